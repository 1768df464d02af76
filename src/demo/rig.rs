//! The scene's stereo rig and its path. The world's axes are x right, y down and z forward, and
//! the floor is y = 0.

use nalgebra::{Isometry3, Translation3, UnitQuaternion, Vector3};

use super::round::phase;
use crate::camera::Calibration;

/// Columns and rows of an image.
pub const SIZE: (u32, u32) = (752, 480);
/// Focal length in pixels: 78 degrees across.
pub const FOCAL: f64 = 460.0;
/// The principal point, in pixels.
pub const CENTRE: [f64; 2] = [375.5, 239.5];
/// Metres between the cameras.
pub const BASELINE: f64 = 0.15;
/// Metres above the floor.
const HEIGHT: f64 = 1.2;
/// Radians below the horizon.
const PITCH: f64 = 0.2;

/// One camera of the rig.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Eye {
    Left,
    Right,
}

impl Eye {
    /// Metres to the right of the left camera.
    fn offset(self) -> f64 {
        match self {
            Self::Left => 0.0,
            Self::Right => BASELINE,
        }
    }

    /// An ideal pinhole, so raw and rectified images are the same.
    pub fn calibration(self) -> Calibration {
        let ([cx, cy], f) = (CENTRE, FOCAL);
        let tx = 0.0 - f * self.offset();
        Calibration {
            width: SIZE.0,
            height: SIZE.1,
            distortion_model: "plumb_bob".into(),
            d: vec![0.0; 5],
            k: [f, 0.0, cx, 0.0, f, cy, 0.0, 0.0, 1.0],
            r: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
            p: [f, 0.0, cx, tx, 0.0, f, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
            ..Calibration::default()
        }
    }

    /// The camera in the world. Like a wheeled robot it keeps its height and pitch; it goes round
    /// an ellipse at 3 to 5 cm a frame, turning to keep the room in view.
    pub fn pose(self, index: usize) -> Isometry3<f64> {
        let (sin, cos) = phase(index).sin_cos();
        let position = Translation3::new(0.9 * sin, -HEIGHT, 0.3 - 0.55 * cos);
        let yaw = UnitQuaternion::from_axis_angle(&Vector3::y_axis(), -0.3 * sin);
        let pitch = UnitQuaternion::from_axis_angle(&Vector3::x_axis(), -PITCH);
        position * yaw * pitch * Translation3::new(self.offset(), 0.0, 0.0)
    }
}

/// The direction that a pixel looks in, in its camera's frame, with z = 1.
pub fn ray(x: f64, y: f64) -> Vector3<f64> {
    Vector3::new((x - CENTRE[0]) / FOCAL, (y - CENTRE[1]) / FOCAL, 1.0)
}
