//! Flows whose true motion is known.

use nalgebra::{Isometry3, Vector3};

use super::bodies::model::MotionModel;
use super::flow::klt::Pixel;
use super::flow::{Flow, PointDisparity};
use super::odometry::se3::{Rigid, StereoCamera};
use crate::fit::Intrinsics;
use crate::vision::testing::hash;

/// Its images are 640 by 480.
pub const CAMERA: StereoCamera = StereoCamera {
    intrinsics: Intrinsics {
        fx: 400.0,
        fy: 400.0,
        cx: 319.5,
        cy: 239.5,
    },
    baseline: 0.1,
};

/// Mostly ahead, on a curve.
pub fn travel() -> Isometry3<f64> {
    Isometry3::new(
        Vector3::new(0.02, -0.01, 0.2),
        Vector3::new(0.004, 0.03, -0.01),
    )
}

/// Points 1 to 10 m away all over the image, each with the `motion` of its pixel, and with noise of
/// up to a tenth of a pixel.
pub fn flows(count: i32, seed: u32, motion: impl Fn(Pixel) -> Isometry3<f64>) -> Vec<Flow> {
    let flow = |index: i32| {
        let random = |which: i32| hash(index, which, seed);
        let (at, value) = (
            Pixel::new(640.0 * random(0), 480.0 * random(1)),
            4.0 + 36.0 * random(2),
        );
        let guess = Rigid::new(CAMERA, &motion(at)).predict(at, value).unwrap();
        let noise = Pixel::new(random(3), random(4)).add_scalar(-0.5) * 0.2;
        Flow {
            disparities: [value, value * guess.nearing].map(|value| PointDisparity {
                value,
                variance: 0.01,
                correlation: 1.0,
            }),
            correlation: 0.9 + 0.1 * random(5),
            ..Flow::between(at, guess.to + noise)
        }
    };
    (0..count).map(flow).collect()
}

/// Metres between two motions, at a point 1 m from the camera at worst.
pub fn apart(a: &Isometry3<f64>, b: &Isometry3<f64>) -> f64 {
    let difference = a.inv_mul(b);
    difference.translation.vector.norm() + difference.rotation.angle()
}
