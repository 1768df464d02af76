mod choices;
mod samples;

use proptest::prelude::*;

use super::*;
use crate::files::damage::{self, Damage};
use samples::{
    D, cam_to_cam, camchain, camera, depthai, ini, kalibr, opencv_xml, opencv_yaml, orb_slam2,
    orb_slam3, projection, rig, right_in_left, rows, sensor, zed,
};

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

fn sized(width: u32, height: u32) -> Subject {
    Subject {
        size: Some((width, height)),
        ..Subject::default()
    }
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
