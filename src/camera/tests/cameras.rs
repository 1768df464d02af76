use super::*;
use crate::camera::Roi;

fn assert_near(found: Option<[f64; 2]>, expected: [f64; 2]) {
    let [x, y] = found.unwrap();
    let error = (x - expected[0]).hypot(y - expected[1]);
    assert!(error < 2e-3, "{found:?} is not {expected:?}");
}

/// The raw pixels are from OpenCV 4.6's `initUndistortRectifyMap`, and its fisheye twin.
#[test]
fn each_lens_model_maps_pixels_as_opencv_does() {
    let rational = [0.5, -0.1, 0.001, -0.002, 0.02, 0.8, 0.05, 0.01];
    let tilted = [&rational[..], &[0.003, -0.001, 0.002, 0.004, 0.02, -0.03]].concat();
    let cases: [(_, &[f64], _); 4] = [
        (
            "rational_polynomial",
            &tilted,
            [[83.572, 65.334], [524.047, 404.898]],
        ),
        (
            "plumb_bob",
            &[-0.28, 0.07, 0.001, -0.002, 0.01],
            [[63.972, 49.903], [521.550, 402.207]],
        ),
        (
            "rational_polynomial",
            &rational,
            [[76.112, 58.394], [519.114, 400.087]],
        ),
        (
            "equidistant",
            &[-0.01, 0.04, -0.03, 0.005],
            [[69.632, 52.890], [520.506, 400.724]],
        ),
    ];
    for (model, d, raws) in cases {
        let camera = Camera::new(&distorted(model, d), SIZE, false).unwrap();
        for (rectified, raw) in [[20.0, 30.0], [500.0, 400.0]].into_iter().zip(raws) {
            assert_near(camera.to_raw(rectified), raw);
            assert_near(camera.to_rectified(raw), rectified);
        }
    }
}

#[test]
fn a_pixel_that_no_ray_reaches_has_no_rectified_position() {
    for (model, d) in [("plumb_bob", [-0.5]), ("equidistant", [0.0])] {
        let camera = Camera::new(&distorted(model, &d), SIZE, false).unwrap();
        assert_eq!(camera.to_rectified([1100.0, 235.0]), None, "{model}");
    }
}

#[test]
fn only_raw_images_that_differ_from_rectified_ones_are_rectified() {
    let needs = |calibration, rectified| {
        Camera::new(&calibration, SIZE, rectified)
            .unwrap()
            .needs_rectifying()
    };
    assert!(needs(distorted("plumb_bob", &[0.1]), false));
    assert!(!needs(distorted("never read", &[0.1]), true));
    assert!(!needs(calibration(0.0), false));
}

#[test]
fn binning_and_roi_move_pixels_and_keep_the_baseline() {
    let window = |calibration| Calibration {
        binning: [2, 4],
        roi: Roi {
            x_offset: 100,
            y_offset: 40,
            width: 500,
            height: 400,
        },
        ..calibration
    };
    let full = distorted("plumb_bob", &[-0.28, 0.07]);
    let left = Camera::new(&window(full.clone()), (250, 100), false).unwrap();
    let [x, y] = Camera::new(&full, SIZE, false)
        .unwrap()
        .to_raw([500.0, 400.0])
        .unwrap();
    assert_near(
        left.to_raw([200.0, 90.0]),
        [(x - 100.0) / 2.0, (y - 40.0) / 4.0],
    );
    let right = Camera::new(&window(calibration(BASELINE)), (250, 100), true).unwrap();
    assert_eq!(Rig::new(&left, &right).unwrap().baseline(), BASELINE);
}

#[test]
fn a_rig_may_have_differing_principal_points_and_no_camera_at_its_origin() {
    let mut shifted = calibration(0.5);
    (shifted.p[2], shifted.p[6]) = (300.0, 250.0);
    let (left, right) = (camera(0.1), Camera::new(&shifted, SIZE, true).unwrap());
    assert!(Rig::new(&left, &right).is_err());
    let right = right.on_rows_of(&left);
    assert_near(right.to_raw([50.0, 60.0]), [50.0, 70.0]);
    let rig = Rig::new(&left, &right).unwrap();
    assert_eq!((rig.baseline(), rig.disparity_at_infinity()), (0.4, 20.0));
}

#[test]
fn each_fault_of_a_calibration_is_named() {
    type Spoil = fn(&mut Calibration);
    let faults: [(Spoil, &str); 13] = [
        (|c| *c = Calibration::default(), "uncalibrated"),
        (|c| c.p[0] = f64::NAN, "P holds a value that is not finite"),
        (|c| c.k[0] = 3.6, "K is implausible"),
        (|c| c.r = [1.0; 9], "not a rotation"),
        (|c| c.distortion_model = "omni".into(), "`omni` is unknown"),
        (|c| c.d = vec![0.1; 15], "15 coefficients"),
        (|c| c.binning = [2, 2], "describes 320x240"),
        (
            |c| (c.roi.x_offset, c.roi.width) = (10, 640),
            "ROI reaches beyond",
        ),
        (|c| c.p[3] = 0.0, "baseline is zero"),
        (|c| c.p[3] *= -1.0, "baseline is negative"),
        (|c| c.p[3] *= 1000.0, "millimetres"),
        (|c| c.p.swap(3, 7), "one above the other"),
        (|c| c.p[0] += 5.0, "differ in fx"),
    ];
    for (spoil, reason) in faults {
        let mut right = calibration(BASELINE);
        spoil(&mut right);
        let result =
            Camera::new(&right, SIZE, false).and_then(|right| Rig::new(&camera(0.0), &right));
        let message = result.unwrap_err().to_string();
        assert!(message.contains(reason), "`{message}` lacks `{reason}`");
    }
}
