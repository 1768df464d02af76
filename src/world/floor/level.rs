//! The level frame: at the camera, with z up and x ahead along the floor.

use nalgebra::{Matrix3, Rotation3, Vector2, Vector3};

use crate::camera::matrix_of;
use crate::surface::{Epipolar, Slant};

/// The rotation from the level frame to an optical frame in which `up` is given. For a camera that
/// looks straight down, ahead is the top of its image.
pub fn level_frame(up: &Vector3<f64>) -> Rotation3<f64> {
    let left = up.cross(&Vector3::z()).try_normalize(1e-3);
    let left = left.unwrap_or_else(|| (up * up.x - Vector3::x()).normalize());
    Rotation3::from_basis_unchecked(&[left.cross(up), left, *up])
}

/// How far the robot's own body reaches from the camera along the level frame's axes, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Body {
    pub front: f64,
    pub left: f64,
    pub right: f64,
}

impl Body {
    /// Whether a point of the level frame is within its outline, as seen from above.
    #[inline(always)]
    pub fn holds(&self, point: &Vector3<f32>) -> bool {
        point.x < self.front as f32 && -self.right as f32 <= point.y && point.y < self.left as f32
    }
}

/// Converts between the rectified image's pixels and points of the level frame.
#[derive(Clone, Copy, Debug)]
pub struct LevelView {
    /// Takes a pixel to its point at a disparity of 1.
    to_point: Matrix3<f32>,
    to_pixel: Matrix3<f32>,
    baseline: f32,
    /// Of the camera over the floor, in metres.
    pub height: f32,
    /// The floor's disparity.
    pub floor: Slant,
}

impl LevelView {
    /// `to_rectified` turns the level frame into the rectified camera's.
    pub fn new(geometry: &Epipolar, to_rectified: &Rotation3<f64>, height: f64) -> Self {
        let focal_baseline = geometry.intrinsics.fx * geometry.baseline;
        let to_pixel = matrix_of(&geometry.intrinsics) * to_rectified.matrix();
        let to_point = to_pixel.try_inverse().unwrap_or_default() * focal_baseline;
        let floor = (to_point.row(2) / -height).cast();
        Self {
            to_point: to_point.cast(),
            to_pixel: to_pixel.cast(),
            baseline: geometry.baseline as f32,
            height: height as f32,
            floor: Slant {
                slope: Vector2::new(floor[0], floor[1]),
                offset: floor[2],
            },
        }
    }

    #[inline(always)]
    pub fn point(&self, pixel: Vector2<f32>, disparity: f32) -> Vector3<f32> {
        self.to_point * pixel.push(1.0) * disparity.recip()
    }

    /// Where a point is seen, unless it is behind the camera.
    pub fn pixel(&self, point: &Vector3<f32>) -> Option<Vector2<f32>> {
        let seen = self.to_pixel * point;
        (seen.z > 0.0).then(|| seen.xy() / seen.z)
    }

    /// The metres that so many pixels span at a disparity.
    #[inline(always)]
    pub fn width_of(&self, pixels: f32, disparity: f32) -> f32 {
        pixels * self.baseline / disparity
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ahead_is_along_the_view_or_for_a_camera_that_looks_straight_down_its_top() {
        let (level, down) = (level_frame(&-Vector3::y()), level_frame(&-Vector3::z()));
        assert_eq!(
            [level * Vector3::x(), level * Vector3::y()],
            [Vector3::z(), -Vector3::x()]
        );
        assert_eq!(
            [down * Vector3::x(), down * Vector3::y()],
            [-Vector3::y(), -Vector3::x()]
        );
    }
}
