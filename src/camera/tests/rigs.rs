use nalgebra::{Isometry3, Point3, Rotation3, Vector2, Vector3};

use super::{BASELINE, SIZE, calibration, distorted};
use crate::camera::lens::Lens;
use crate::camera::{
    Calibration, Camera, ResultFrame, lacks_baseline, rectify_pair, rig_cameras, with_baseline,
};

/// A camera that is calibrated by itself: R is the identity and P is K.
fn alone(model: &str, d: &[f64], [fx, fy, cx, cy]: [f64; 4]) -> Calibration {
    Calibration {
        distortion_model: model.into(),
        d: d.to_vec(),
        k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        p: [fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
        ..calibration(0.0)
    }
}

fn fisheyes() -> [Calibration; 2] {
    [
        alone("equidistant", &[-0.01, 0.05], [286.6, 286.5, 329.0, 233.0]),
        alone("equidistant", &[-0.02, 0.04], [284.1, 284.0, 315.0, 247.0]),
    ]
}

fn pixel(camera: &Calibration, point: Point3<f64>) -> [f64; 2] {
    let lens = Lens::new(&camera.distortion_model, &camera.d).unwrap();
    let [x, y] = lens
        .distort(Vector2::new(point.x, point.y) / point.z)
        .into();
    [camera.k[0] * x + camera.k[2], camera.k[4] * y + camera.k[5]]
}

/// Points seen by the two cameras land on one row, within both images, and are found again.
fn assert_measures(pair: &[Calibration; 2], rectified: bool, right_in_left: Isometry3<f64>) {
    let ([left, right], rig) = rig_cameras(pair.each_ref(), [SIZE; 2], rectified).unwrap();
    for point in [[0.0, 0.0, 2.0], [-1.0, 0.7, 3.0], [1.9, -1.2, 5.0]].map(Point3::from) {
        let seen = [
            pixel(&pair[0], point),
            pixel(&pair[1], right_in_left.inverse() * point),
        ];
        let [x1, y1] = left.to_rectified(seen[0]).unwrap();
        let [x2, y2] = right.to_rectified(seen[1]).unwrap();
        let (k, (width, height)) = (left.intrinsics(), left.size());
        assert!((y1 - y2).abs() < 1e-6, "{y1} {y2} {right_in_left}");
        assert!([x1, x2].iter().all(|x| (0.0..width.into()).contains(x)));
        assert!((0.0..height.into()).contains(&y1));
        let depth = k.fx * rig.baseline() / (x1 - x2 - rig.disparity_at_infinity());
        let ray = Vector3::new((x1 - k.cx) / k.fx, (y1 - k.cy) / k.fy, 1.0);
        let error = left.to_optical() * ray * depth - point.coords;
        assert!(error.norm() < 1e-6, "{error} {right_in_left}");
    }
}

#[test]
fn cameras_in_any_arrangement_are_rectified_from_their_extrinsics() {
    for offset in [
        [0.1, 0.004, -0.003],
        [0.003, 0.1, 0.002],
        [-0.01, -0.1, 0.0],
        [-0.1, 0.0, 0.01],
        [0.1, 0.05, 0.0],
    ] {
        let pose = Isometry3::new(offset.into(), Vector3::new(0.02, -0.1, 0.03));
        let pair = rectify_pair(fisheyes().each_ref(), &pose).unwrap();
        assert_measures(&pair, false, pose);
    }
}

#[test]
fn cameras_that_each_have_their_own_k_as_p_are_rectified_as_a_pair() {
    let mut pair = fisheyes();
    (pair[1].p[3], pair[1].p[7]) = (-0.064 * pair[1].k[0], -0.001 * pair[1].k[4]);
    assert_measures(&pair, false, Isometry3::translation(0.064, 0.001, 0.0));
    let refusal = |pair: &[Calibration; 2], rectified| {
        let result = rig_cameras(pair.each_ref(), [SIZE; 2], rectified);
        result.unwrap_err().to_string()
    };
    assert!(refusal(&pair, true).contains("differ in fx"));
    pair[0].r = distorted("", &[]).r;
    assert!(refusal(&pair, false).contains("differ in fx"));
    pair.swap(0, 1);
    assert!(refusal(&pair, false).contains("swapped"));
}

#[test]
fn a_vertical_rig_is_turned_on_its_side() {
    for (down, rectified) in [(0.2, true), (-0.2, true), (0.2, false)] {
        let mut pair = [calibration(0.0), calibration(0.0)];
        pair[1].p[7] = -down * pair[1].p[5];
        assert_measures(&pair, rectified, Isometry3::translation(0.0, down, 0.0));
        let ([left, _], _) = rig_cameras(pair.each_ref(), [SIZE; 2], rectified).unwrap();
        assert_eq!((left.size(), left.given_size()), ((SIZE.1, SIZE.0), SIZE));
        let corner = left.to_raw([0.0, 0.0]).unwrap().map(f64::round);
        assert_eq!(
            corner,
            if down > 0.0 {
                [639.0, 0.0]
            } else {
                [0.0, 479.0]
            }
        );
    }
}

#[test]
fn a_missing_baseline_is_taken_from_a_pose() {
    let (plain, fisheyes) = ([calibration(0.0), calibration(0.0)], fisheyes());
    assert!(lacks_baseline(&plain[0], &plain[1]));
    assert!(!lacks_baseline(&plain[0], &calibration(BASELINE)));
    assert!(!lacks_baseline(
        &Calibration::default(),
        &Calibration::default()
    ));
    let beside = Isometry3::translation(0.12, 0.0, 0.0);
    let verged = Isometry3::new(Vector3::x() * 0.12, Vector3::y() * -0.05);
    for ([left, right], pose, rectified) in [
        (&plain, beside, true),
        (&plain, Isometry3::translation(0.12, 0.0, 0.01), true),
        (&plain, Isometry3::translation(0.0, 0.12, 0.0), true),
        (&plain, beside, false),
        (&fisheyes, verged, false),
    ] {
        let (pair, said) = with_baseline(left, right, &pose, rectified).unwrap();
        assert!(said.contains("from TF: 0.120"), "{said}");
        assert_measures(&pair, rectified, pose);
    }
    for (pose, rectified, reason) in [
        (verged, true, "turned"),
        (Isometry3::identity(), true, "baseline is zero"),
        (Isometry3::translation(0.0, 0.0, 0.1), false, "ahead of"),
    ] {
        let error = with_baseline(&plain[0], &plain[1], &pose, rectified).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn raw_and_rectified_images_give_the_same_frame_once_it_is_chosen() {
    let calibration = distorted("plumb_bob", &[-0.2]);
    let turn = |rectified, frame| {
        let camera = Camera::new(&calibration, SIZE, rectified).unwrap();
        let camera = camera.with_results_in(frame, &calibration, rectified);
        camera.unwrap().to_optical()
    };
    let undone = Rotation3::new(-Vector3::new(0.01, -0.02, 0.015));
    for (rectified, frame, expected) in [
        (false, ResultFrame::Images, undone),
        (true, ResultFrame::Images, Rotation3::identity()),
        (false, ResultFrame::Raw, undone),
        (true, ResultFrame::Raw, undone),
        (false, ResultFrame::Rectified, Rotation3::identity()),
        (true, ResultFrame::Rectified, Rotation3::identity()),
    ] {
        assert!((turn(rectified, frame).matrix() - expected.matrix()).norm() < 1e-9);
    }
}
