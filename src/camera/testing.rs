//! Synthetic cameras and planes for tests.

use nalgebra::{Isometry3, Matrix3, Vector3};

use super::{Calibration, Camera, Rig, matrix_of};
use crate::fit::{Match, Support};
use crate::vision::testing::hash;

pub const SIZE: (u32, u32) = (640, 480);
pub const FOCAL: f64 = 350.0;
pub const BASELINE: f64 = 0.2;

/// A distortion-free camera that stands `right` metres to the right of the rig's origin.
pub fn calibration(right: f64) -> Calibration {
    Calibration {
        width: SIZE.0,
        height: SIZE.1,
        distortion_model: "plumb_bob".into(),
        k: [FOCAL, 0.0, 320.0, 0.0, FOCAL, 240.0, 0.0, 0.0, 1.0],
        p: [
            FOCAL,
            0.0,
            320.0,
            -FOCAL * right,
            0.0,
            FOCAL,
            240.0,
            0.0,
            0.0,
            0.0,
            1.0,
            0.0,
        ],
        ..Calibration::default()
    }
}

/// The left camera, with a lens and turned by about 1.5 degrees.
pub fn distorted(model: &str, d: &[f64]) -> Calibration {
    let turn = nalgebra::Rotation3::new(Vector3::new(0.01, -0.02, 0.015));
    Calibration {
        distortion_model: model.into(),
        d: d.to_vec(),
        k: [400.0, 0.0, 330.0, 0.0, 410.0, 235.0, 0.0, 0.0, 1.0],
        r: std::array::from_fn(|i| turn[(i / 3, i % 3)]),
        ..calibration(0.0)
    }
}

pub fn camera(right: f64) -> Camera {
    Camera::new(&calibration(right), SIZE, true).unwrap()
}

pub fn rig() -> Rig {
    Rig::new(&camera(0.0), &camera(BASELINE)).unwrap()
}

/// From the left camera's frame to the right one's.
pub fn stereo() -> Isometry3<f64> {
    Isometry3::translation(-BASELINE, 0.0, 0.0)
}

/// The homography that a plane induces when `motion` takes points to the second camera.
pub fn homography(normal: Vector3<f64>, distance: f64, motion: Isometry3<f64>) -> Matrix3<f64> {
    let k = matrix_of(&camera(0.0).intrinsics());
    let slide = motion.translation.vector * normal.normalize().transpose() / distance;
    k * (motion.rotation.to_rotation_matrix().matrix() - slide) * k.try_inverse().unwrap()
}

/// 100 exact matches of `homography`, scattered over a window: left, top, right, bottom.
pub fn support(homography: Matrix3<f64>, [left, top, right, bottom]: [f64; 4]) -> Support {
    let mut support = Support {
        homography,
        inliers: Vec::new(),
        scale: 0.2,
        degenerate: false,
    };
    for i in 0..100 {
        let x1 = left + (right - left) * hash(i, 0, 1);
        let y1 = top + (bottom - top) * hash(i, 1, 1);
        let [x2, y2] = support.transfer([x1, y1]);
        support.inliers.push(Match {
            x1,
            y1,
            x2,
            y2,
            score: 0.0,
        });
    }
    support
}
