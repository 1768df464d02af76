//! The built-in scene: a stereo rig drives around a room with a doorway, a mat, a step and a
//! moving box.
//!
//! It is rendered, so its planes and motions are known exactly; tests get them from `truth`.

mod patterns;
mod render;
mod rig;
mod room;
mod round;
mod texture;
#[cfg(test)]
pub mod truth;

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion};

use crate::frame::Frame;
use rig::Eye;
#[cfg(any(feature = "ros", test))]
pub use round::ROUND;

/// Nanoseconds from one frame to the next: 10 Hz.
const FRAME_INTERVAL: i64 = 100_000_000;

/// Renders a rectified colour pair, with both calibrations. Any index will do.
pub fn frame(index: usize) -> Frame {
    Frame {
        stamp: (index as i64 + 1) * FRAME_INTERVAL,
        left: render::image(index, Eye::Left).into(),
        right: Some(render::image(index, Eye::Right).into()),
        left_calibration: Some(Eye::Left.calibration()),
        right_calibration: Some(Eye::Right.calibration()),
        ..Frame::default()
    }
}

/// The left optical frame in a fixed one whose origin is on the floor, with x forward and z up.
#[cfg_attr(not(any(feature = "ros", test)), allow(dead_code))]
pub fn pose(index: usize) -> Isometry3<f64> {
    let z_up = Matrix3::new(0.0, 0.0, 1.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0);
    UnitQuaternion::from(Rotation3::from_matrix_unchecked(z_up)) * Eye::Left.pose(index)
}

/// The centre of the moving box in the frame of [`pose`].
#[cfg(feature = "ros")]
pub fn box_pose(index: usize) -> Isometry3<f64> {
    let body = Eye::Left.pose(index).inverse() * room::Surface::BoxTop.body_pose(index);
    pose(index) * body * nalgebra::Translation3::new(0.0, -room::BOX_HEIGHT / 2.0, 0.0)
}
