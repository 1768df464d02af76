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
    ] {
        let found = read_for(
            &texts.iter().map(String::as_str).collect::<Vec<_>>(),
            unrectified,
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
                camera,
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
    fn a_damaged_file_gives_cameras_or_an_error_that_names_it(kind in 0..7usize, damage in Damage::any()) {
        let formats = [|| CLEAN.to_owned(), camchain, || sensor(0), || opencv_yaml(0..11), opencv_xml, ini, cam_to_cam];
        let file = damage.file(formats[kind]().as_bytes());
        match damage::frugally(|| read_calibrations(&[file.path().into()], &Subject::default())) {
            Ok(Calibrations { cameras, .. }) => {
                prop_assert!((1..=2).contains(&cameras.len()));
                // Whatever numbers came of it, checking them must not panic either.
                drop(crate::camera::rig_cameras([&cameras[0], &cameras[cameras.len() - 1]], [(752, 480); 2], false));
            }
            Err(error) => prop_assert_eq!(error.path, file.path()),
        }
    }
}
