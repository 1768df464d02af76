use nalgebra::{Isometry3, Matrix4, Vector3};
use proptest::prelude::*;

use super::*;
use crate::files::damage::{self, Damage};

fn read_for(texts: &[&str], subject: Subject) -> Result<Calibrations, FileError> {
    let folder = tempfile::tempdir().unwrap();
    let write = |(index, text)| {
        let path = folder.path().join(format!("{index}"));
        std::fs::write(&path, text).map(|()| path).unwrap()
    };
    read_calibrations(
        &texts.iter().enumerate().map(write).collect::<Vec<_>>(),
        &subject,
    )
}

fn read(texts: &[&str]) -> Result<Calibrations, FileError> {
    read_for(texts, Subject::default())
}

fn parse(text: &str) -> Result<Calibration, Fault> {
    Ok(read(&[text])
        .map_err(|error| error.fault)?
        .cameras
        .remove(0))
}

const LOST: &str = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n";

const CLEAN: &str = "\
image_width: 640
image_height: 480
camera_matrix:
  rows: 3
  cols: 3
  data: [500.5, 0.0, 320.0, 0.0, 501.0, 240.0, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 4
  data: [-0.25, 1e-05, 0.0, 0.0]
projection_matrix:
  data: [450.0, 0.0, 320.0, -45.0, 0.0, 450.0, 240.0, 0.0, 0.0, 0.0, 1.0, 0.0]
";

#[test]
fn every_way_of_saving_gives_the_same_calibration() {
    let expected = Calibration {
        width: 640,
        height: 480,
        distortion_model: "plumb_bob".into(),
        d: vec![-0.25, 1e-5, 0.0, 0.0],
        k: [500.5, 0.0, 320.0, 0.0, 501.0, 240.0, 0.0, 0.0, 1.0],
        p: [
            450.0, 0.0, 320.0, -45.0, 0.0, 450.0, 240.0, 0.0, 0.0, 0.0, 1.0, 0.0,
        ],
        ..Calibration::default()
    };
    let opencv = CLEAN
        .replace("matrix:", "matrix: !!opencv-matrix\n  dt: d")
        .replace(".0,", ".,");
    let echo = CLEAN
        .replace("image_", "")
        .replace("camera_matrix", "k")
        .replace("projection_matrix", "p");
    for text in [
        CLEAN.to_owned(),
        format!("%YAML:1.0\n---\n{opencv}"),
        format!("{echo}---\n{echo}---\n"),
        format!("{LOST}{echo}---\n"),
        format!("{echo}---\n{LOST}{echo}"),
        format!("WARNING: no messages received\nIs /clock being published?\n{echo}"),
        CLEAN
            .replace("distortion_coefficients", "distCoeffs")
            .replace("camera_m", "cameraM"),
        format!("```yaml\n{CLEAN}```\n"),
        format!("Left camera\n\n{CLEAN}"),
        CLEAN.to_uppercase(),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace("640", "'640.0'"),
        CLEAN.replace("distortion_model: plumb_bob\n", ""),
    ] {
        assert_eq!(parse(&text).unwrap(), expected, "{text}");
    }
}

#[test]
fn binning_and_roi_are_read() {
    let text = format!("{CLEAN}binning_x: 2\nroi:\n  y_offset: 8\n  width: 100\n");
    let Calibration { binning, roi, .. } = parse(&text).unwrap();
    assert_eq!((binning, roi.y_offset, roi.width), ([2, 0], 8, 100));
}

#[test]
fn faults_name_their_line_and_cause() {
    for (from, to, line, cause) in [
        (
            "500.5",
            "500,5",
            Some(3),
            "camera_matrix is 3x3 but has 10 numbers",
        ),
        (
            "-45.0, ",
            "",
            Some(12),
            "projection_matrix has 11 numbers, not 12",
        ),
        ("-0.25", ".nan", Some(8), "finite number"),
        ("480", "-480", Some(2), "not a number of pixels"),
        (
            "coefficients",
            "coeficients",
            Some(8),
            "is distortion_coefficients meant?",
        ),
        ("  cols: 4", " cols: 4", Some(10), "not valid YAML"),
        (CLEAN, "x1,y1\n", None, "not a ROS camera calibration"),
    ] {
        let fault = parse(&CLEAN.replace(from, to)).unwrap_err();
        assert!(
            fault.line == line && fault.cause.contains(cause),
            "{fault:?}"
        );
    }
}

const INTRINSICS: [[f64; 4]; 2] = [[450.5, 451.0, 370.0, 250.0], [455.0, 454.5, 380.0, 245.0]];
const D: [f64; 5] = [-0.28, 0.07, 0.0002, -1e-5, 0.0];

/// Camera 0 or 1 of the rig that every format below describes.
fn camera(index: usize) -> Calibration {
    let [fx, fy, cx, cy] = INTRINSICS[index];
    Calibration {
        width: 752,
        height: 480,
        distortion_model: "plumb_bob".into(),
        d: D.into(),
        k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        ..Calibration::default()
    }
}

fn right_in_left() -> Isometry3<f64> {
    Isometry3::new(
        Vector3::new(0.11, -0.002, 0.004),
        Vector3::new(0.014, -0.02, 0.003),
    )
}

fn rig() -> [Calibration; 2] {
    rectify_pair([&camera(0), &camera(1)], &right_in_left()).unwrap()
}

fn rows(transform: Isometry3<f64>) -> [[f64; 4]; 4] {
    Matrix4::from(transform).transpose().into()
}

fn spaced(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:e} ")).collect()
}

/// OpenCV's R and T, which take points from the left camera to the right one.
fn r_and_t() -> (Vec<f64>, Vec<f64>) {
    let rows = rows(right_in_left().inverse());
    (
        rows[..3].iter().flat_map(|row| row[..3].to_vec()).collect(),
        rows[..3].iter().map(|row| row[3]).collect(),
    )
}

fn kalibr(index: usize, indent: &str) -> String {
    [
        "camera_model: pinhole".to_owned(),
        format!("intrinsics: {:?}", INTRINSICS[index]),
        "distortion_model: radtan".to_owned(),
        format!("distortion_coeffs: {D:?}"),
        "resolution: [752, 480]".to_owned(),
    ]
    .map(|line| format!("{indent}{line}\n"))
    .concat()
}

fn camchain() -> String {
    let pose = rows(right_in_left().inverse());
    format!(
        "cam0:\n{}cam1:\n  T_cn_cnm1: {pose:?}\n{}",
        kalibr(0, "  "),
        kalibr(1, "  ")
    )
}

fn sensor(index: usize) -> String {
    let left = Isometry3::new(
        Vector3::new(-0.02, -0.06, 0.01),
        Vector3::new(0.1, 0.0, 1.55),
    );
    let data = rows([left, left * right_in_left()][index]).concat();
    let own = kalibr(index, "")
        .replace("radtan", "radial-tangential")
        .replace("coeffs", "coefficients");
    format!(
        "%YAML:1.0\n# General.\nsensor_type: camera\nT_BS:\n  cols: 4\n  rows: 4\n  data: {data:?}\n{own}"
    )
}

fn opencv_entries() -> Vec<(&'static str, Vec<f64>)> {
    let (r, t) = r_and_t();
    let [left, right] = rig();
    vec![
        ("M1", left.k.into()),
        ("D1", left.d),
        ("M2", right.k.into()),
        ("D2", right.d),
        ("imageSize", vec![752.0, 480.0]),
        ("R", r),
        ("T", t),
        ("R1", left.r.into()),
        ("R2", right.r.into()),
        ("P1", left.p.into()),
        ("P2", right.p.into()),
    ]
}

fn opencv_yaml(part: std::ops::Range<usize>) -> String {
    let entry = |(name, data): &(&str, _)| {
        format!("{name}: !!opencv-matrix\n   dt: d\n   data: {data:?}\n")
    };
    format!(
        "%YAML:1.0\n---\n{}",
        opencv_entries()[part].iter().map(entry).collect::<String>()
    )
}

fn opencv_xml() -> String {
    let entry = |(name, data): &(&str, Vec<f64>)| {
        format!(
            "<{name} type_id=\"opencv-matrix\"><dt>d</dt><data>\n{}</data></{name}>\n",
            spaced(data)
        )
    };
    let entries: String = opencv_entries()[..7].iter().map(entry).collect();
    format!("<?xml version=\"1.0\"?>\n<opencv_storage>\n{entries}</opencv_storage>\n")
}

fn ini() -> String {
    let section = |c: Calibration| {
        let [k, d, r, p] = [&c.k[..], &c.d, &c.r, &c.p].map(spaced);
        format!(
            "# oST version 5.0 parameters\n\n[image]\n\nwidth\n752\n\nheight\n480\n\n[narrow_stereo/left]\n\n\
             camera matrix\n{k}\n\ndistortion\n{d}\n\nrectification\n{r}\n\nprojection\n{p}\n\n"
        )
    };
    rig().map(section).concat()
}

fn projection(camera: usize) -> String {
    spaced(&[
        700.0,
        0.0,
        600.0,
        [0.0, -350.0, 42.0, -315.0][camera],
        0.0,
        700.0,
        180.0,
        0.0,
        0.0,
        0.0,
        1.0,
        0.0,
    ])
}

fn cam_to_cam() -> String {
    let still = (
        vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        vec![0.0; 3],
    );
    let section = |n: usize| {
        let (r, t) = [still.clone(), r_and_t()][n % 2].clone();
        let [k, d, r, t] = [&camera(n % 2).k[..], &D, &r, &t].map(spaced);
        format!(
            "S_0{n}: 7.52e+02 4.8e+02\nK_0{n}: {k}\nD_0{n}: {d}\nR_0{n}: {r}\nT_0{n}: {t}\n\
             S_rect_0{n}: 1.242e+03 3.75e+02\nP_rect_0{n}: {}\n",
            projection(n)
        )
    };
    format!(
        "calib_time: 09-Jan-2012 13:57:47\n{}",
        [0, 1, 2, 3].map(section).concat()
    )
}

fn orb_slam3() -> String {
    let camera = |index: usize| -> String {
        let names = ["fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"];
        let line = |(name, value)| format!("Camera{}.{name}: {value}\n", index + 1);
        names
            .iter()
            .zip(INTRINSICS[index].iter().chain(&D))
            .map(line)
            .collect()
    };
    format!(
        "%YAML:1.0\nFile.version: \"1.0\"\nCamera.type: \"PinHole\"\n{}{}Camera.width: 752\n\
         Camera.height: 480\nStereo.T_c1_c2: !!opencv-matrix\n  rows: 4\n  cols: 4\n  data: {:?}\n",
        camera(0),
        camera(1),
        rows(right_in_left()).concat()
    )
}

/// Its keys for the rectified camera are beside those for the raw ones.
fn orb_slam2() -> String {
    let side = |(name, c): (&str, Calibration)| {
        let matrices = [("D", &c.d[..]), ("K", &c.k), ("R", &c.r), ("P", &c.p)];
        let matrix =
            |(key, data)| format!("{name}.{key}: !!opencv-matrix\n   dt: d\n   data:{data:?}\n");
        format!(
            "{name}.height: 480\n{name}.width:752\n{}",
            matrices.map(matrix).concat()
        )
    };
    let sides: String = ["LEFT", "RIGHT"].into_iter().zip(rig()).map(side).collect();
    format!("%YAML:1.0\nCamera.fx: 435.2\nCamera.bf: 47.9\n{sides}Viewer.PointSize:2\n")
}

/// The rig at 672x376, and another resolution that must not be taken.
fn zed() -> String {
    let section = |(side, [fx, fy, cx, cy]): (&str, [f64; 4])| {
        let [k1, k2, p1, p2, k3] = D;
        format!(
            "[{side}_CAM_HD]\nfx=700\nfy=700\ncx=640\ncy=360\nk1=0\nk2=0\n\n[{side}_CAM_VGA]\n\
             fx={fx}\nfy={fy}\ncx={cx}\ncy={cy}\nk1={k1}\nk2={k2}\np1={p1}\np2={p2}\nk3={k3}\n\n"
        )
    };
    let to_right = right_in_left().inverse();
    let [rx, cv, rz] = to_right.rotation.scaled_axis().into();
    let [tx, ty, tz] = (to_right.translation.vector * 1000.0).into();
    let cameras = [("LEFT", INTRINSICS[0]), ("RIGHT", INTRINSICS[1])]
        .map(section)
        .concat();
    format!(
        "{cameras}[STEREO]\nBaseline={}\nTY={ty}\nTZ={tz}\nCV_HD=0.1\nCV_VGA={cv}\nRX_VGA={rx}\nRZ_VGA={rz}\n",
        -tx
    )
}

/// The left camera leads to the right one, and that to the colour camera.
fn depthai() -> String {
    let camera = |socket: i32, index: usize, next: i32| {
        let (r, t) = r_and_t();
        serde_json::json!([socket, {
            "cameraType": 0, "width": 752, "height": 480, "distortionCoeff": D,
            "intrinsicMatrix": camera(index).k.chunks(3).collect::<Vec<_>>(),
            "extrinsics": {
                "toCameraSocket": next, "rotationMatrix": r.chunks(3).collect::<Vec<_>>(),
                "translation": {"x": 100.0 * t[0], "y": 100.0 * t[1], "z": 100.0 * t[2]},
            },
        }])
    };
    let sockets = serde_json::json!({"leftCameraSocket": 1, "rightCameraSocket": 2});
    let cameras = [camera(0, 0, -1), camera(2, 1, 0), camera(1, 0, 2)];
    format!(
        "{:#}",
        serde_json::json!({"cameraData": cameras, "stereoRectificationData": sockets})
    )
}

fn sized(width: u32, height: u32) -> Subject {
    Subject {
        size: Some((width, height)),
        ..Subject::default()
    }
}

fn assert_alike(found: &[Calibration], expected: &[Calibration]) {
    let numbers = |c: &Calibration| [&c.k[..], &c.d[..D.len()], &c.r, &c.p].concat();
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().map(numbers).zip(expected.iter().map(numbers)) {
        let is_near = std::iter::zip(&found, &expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(is_near, "{found:?} is not {expected:?}");
    }
}

#[test]
fn the_size_of_the_image_chooses_the_resolution_of_a_zed() {
    let small = |index| Calibration {
        width: 672,
        height: 376,
        ..camera(index)
    };
    let expected = rectify_pair([&small(0), &small(1)], &right_in_left()).unwrap();
    for text in [zed(), zed().replace('.', ",")] {
        assert_alike(
            &read_for(&[&text], sized(672, 376)).unwrap().cameras,
            &expected,
        );
    }
    let error = read_for(&[&zed()], sized(640, 360))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("672x376, 1280x720, but the image is 640x360"),
        "{error}"
    );
}

#[test]
fn the_finer_lens_models_of_a_zed_are_taken() {
    let lens = |entries: &str| {
        let text = format!("{}[LEFT_DISTO]\n{}", zed(), entries.replace(' ', "\n"));
        let left = read_for(&[&text], sized(672, 376))
            .unwrap()
            .cameras
            .remove(0);
        format!("{} {:?}", left.distortion_model, left.d)
    };
    assert_eq!(
        lens("k1=1 k2=2 k3=3 k4=4 k5=5 k6=6 p1=7 p2=8"),
        "rational_polynomial [1.0, 2.0, 7.0, 8.0, 3.0, 4.0, 5.0, 6.0]"
    );
    assert_eq!(
        lens("k1=1 k2=2 k3=3 k4=4"),
        "equidistant [1.0, 2.0, 3.0, 4.0]"
    );
}

#[test]
fn depthai_is_scaled_and_cropped_to_the_image_and_knows_its_own_rectification() {
    assert_alike(&read(&[&depthai()]).unwrap().cameras, &rig());
    let left = read_for(&[&depthai()], sized(376, 200))
        .unwrap()
        .cameras
        .remove(0);
    assert_eq!(left.k[..6], [225.25, 0.0, 185.0, 0.0, 225.5, 105.0]);
    let subject = Subject {
        rectified: true,
        ..sized(752, 480)
    };
    let found = read_for(&[&depthai()], subject).unwrap();
    let shift = -455.0 * right_in_left().translation.vector.norm();
    assert!(
        !found.raw_only
            && found
                .cameras
                .iter()
                .all(|c| c.k == camera(1).k && c.d.is_empty())
    );
    assert!((found.cameras[1].p[3] - shift).abs() < 1e-9);
}

#[test]
fn orb_slam_has_a_baseline_only_for_a_real_pair() {
    let old = "%YAML:1.0\nCamera.fx:500\nCamera.fy: 500\nCamera.cx: 320\nCamera.cy: 240\n";
    let new = old.replace("Camera.", "Camera1.") + "Camera.type: \"Rectified\"\n";
    for (text, shifts) in [
        (old.to_owned(), &[0.0][..]),
        (format!("{old}Camera.bf: 50"), &[0.0, -50.0]),
        (format!("{old}Camera.bf: 50\nDepthMapFactor: 5000"), &[0.0]),
        (format!("{new}Stereo.b: 0.1"), &[0.0, -50.0]),
    ] {
        let found = read(&[&text]).unwrap().cameras;
        assert_eq!(
            Vec::from_iter(found.iter().map(|c| c.p[3])),
            shifts,
            "{text}"
        );
    }
}

#[test]
fn topics_and_names_choose_among_the_cameras_of_kalibr() {
    let section = |number: usize, index, topic: &str, pose: Isometry3<f64>| {
        let own = kalibr(index, "  ");
        format!(
            "cam{number}:\n  rostopic: {topic}\n  T_cn_cnm1: {:?}\n{own}",
            rows(pose)
        )
    };
    let aside = Isometry3::new(Vector3::new(0.3, 0.0, 0.01), Vector3::new(0.0, 0.1, 0.0));
    // The rig's right camera comes first, and its left one last.
    let text = [
        section(0, 1, "/b/image_raw", aside),
        section(1, 1, "/c/image_raw", aside),
        section(2, 0, "/a/image_raw", right_in_left() * aside.inverse()),
    ];
    let of = |text: &str, names: &[&str]| {
        let subject = Subject::of(None, names.iter().map(Path::new));
        read_for(&[text], subject).unwrap()
    };
    for names in [
        ["/a/image_raw", "/b/image_raw"],
        ["/a/image_mono/compressed", "/b/image_mono/compressed"],
        ["/set/cam2/data/1.png", "/set/cam0/data/1.png"],
    ] {
        let found = of(&text.concat(), &names);
        assert_alike(&found.cameras, &rig());
        assert!(found.doubts.is_empty());
    }
    assert_eq!(of(&text.concat(), &["/a/image_raw"]).cameras, [camera(0)]);
    assert!(of(&text.concat(), &["/x", "/y"]).doubts[0].contains("cam0 and cam1 are used"));
    let two = text[0].clone() + &section(1, 0, "/a/image_raw", right_in_left());
    assert_alike(&of(&two, &["/left.png", "/right.png"]).cameras, &rig());
}

#[test]
fn a_baseline_that_may_be_in_squares_is_doubted() {
    let text = opencv_yaml(0..6);
    let doubts = |x: f64| read(&[&format!("{text}T: [{x}, 0, 0]")]).unwrap().doubts;
    assert!(doubts(-0.54).is_empty());
    assert!(doubts(-3.3)[0].contains("baseline of 3.30"));
}

#[test]
fn every_format_gives_the_same_rig() {
    let unrectified = Subject {
        size: Some((752, 480)),
        ..Subject::default()
    };
    let renamed = opencv_yaml(0..7)
        .replace("M1", "cameraMatrixL")
        .replace("M2", "cameraMatrixR");
    for (texts, raw_only) in [
        (vec![camchain()], true),
        (vec![sensor(0), sensor(1)], true),
        (vec![opencv_yaml(0..5), opencv_yaml(5..11)], false),
        (vec![opencv_yaml(5..7), opencv_yaml(0..5)], true),
        (
            vec![renamed.replace("D1", "LEFT.D").replace("D2", "dist_right")],
            true,
        ),
        (vec![opencv_xml()], true),
        (vec![ini()], false),
        (vec![cam_to_cam()], true),
        (vec![orb_slam2()], false),
        (vec![orb_slam3()], true),
    ] {
        let found = read_for(
            &texts.iter().map(String::as_str).collect::<Vec<_>>(),
            unrectified.clone(),
        )
        .unwrap();
        assert_eq!(
            (found.cameras.len(), found.raw_only),
            (2, raw_only),
            "{texts:?}"
        );
        for (found, expected) in found.cameras.into_iter().zip(rig()) {
            let errors = found
                .r
                .iter()
                .chain(&found.p)
                .zip(expected.r.iter().chain(&expected.p));
            assert!(
                errors.into_iter().all(|(a, b)| (a - b).abs() < 1e-9),
                "{texts:?}"
            );
            assert_eq!(
                Calibration {
                    r: expected.r,
                    p: expected.p,
                    ..found
                },
                expected
            );
        }
    }
    assert_eq!(read(&[&sensor(1)]).unwrap().cameras, [camera(1)]);
}

#[test]
fn the_image_chooses_among_the_cameras_of_kitti() {
    let odometry: String = (0..4)
        .map(|n| format!("P{n}: {}\n", projection(n)))
        .collect();
    for text in [odometry, cam_to_cam()] {
        for (camera, colour, shifts) in [
            (None, false, &[0.0, -350.0][..]),
            (None, true, &[42.0, -315.0]),
            (Some(2), false, &[42.0, -315.0]),
            (Some(1), false, &[-350.0]),
        ] {
            let subject = Subject {
                names: Vec::from_iter(camera.map(|n: u32| format!("/image_0{n}/data/0.png"))),
                rectified: false,
                colour,
                size: Some((1242, 375)),
            };
            let found = read_for(&[&text], subject).unwrap().cameras;
            assert_eq!(
                found.iter().map(|camera| camera.p[3]).collect::<Vec<_>>(),
                shifts
            );
            assert!(
                found
                    .iter()
                    .all(|camera| camera.k[0] == 700.0 && camera.d.is_empty())
            );
        }
    }
}

#[test]
fn what_makes_no_rig_or_could_be_misread_is_refused_by_cause() {
    for (texts, cause) in [
        (vec![opencv_yaml(0..5)], "name the file of extrinsics"),
        (vec![opencv_yaml(5..11)], "name the file of intrinsics"),
        (
            vec![opencv_yaml(0..7).replace("-1e-5, 0.0", "-1e-5")],
            "may be a fisheye's",
        ),
        (vec![camchain(), sensor(0)], "name it alone"),
        (
            vec![camchain().replace("pinhole", "omni")],
            "camera_model is omni",
        ),
        (
            vec![camchain().replace("radtan", "fov")],
            "distortion_model is fov",
        ),
        (
            vec![camchain().replace("T_cn_cnm1", "T")],
            "it takes T_cn_cnm1",
        ),
        (
            vec![camchain().replace("distortion_coeffs", "lens")],
            "distortion_coefficients is missing",
        ),
        (vec![sensor(0), sensor(0)], "baseline is zero"),
        (
            vec![format!("k: {}", "[".repeat(100_000))],
            "deeper than the limit",
        ),
        (vec!["<a>".repeat(50_000)], "more elements than the limit"),
        (
            vec![format!("k: [{}]", "1, ".repeat(400_000))],
            "limit of 1 MiB",
        ),
        (
            vec![format!("a: &a [1]\nk: [{}]", "*a, ".repeat(100))],
            "aliases",
        ),
    ] {
        let error = read(&texts.iter().map(String::as_str).collect::<Vec<_>>()).unwrap_err();
        assert!(
            error.to_string().contains(cause),
            "`{error}` lacks `{cause}`"
        );
    }
}

proptest! {
    #![proptest_config(damage::seeded(3000))]

    #[test]
    fn a_damaged_file_gives_cameras_or_an_error_that_names_it(kind in 0..10usize, damage in Damage::any()) {
        let formats = [|| CLEAN.to_owned(), camchain, || sensor(0), || opencv_yaml(0..11), opencv_xml, ini, cam_to_cam, orb_slam3, zed, depthai];
        let file = damage.file(formats[kind]().as_bytes());
        match damage::frugally(|| read_calibrations(&[file.path().into()], &sized(672, 376))) {
            Ok(Calibrations { cameras, .. }) => {
                prop_assert!((1..=2).contains(&cameras.len()));
                // Whatever numbers came of it, checking them must not panic either.
                drop(crate::camera::rig_cameras([&cameras[0], &cameras[cameras.len() - 1]], [(752, 480); 2], false));
            }
            Err(error) => prop_assert_eq!(error.path, file.path()),
        }
    }
}
