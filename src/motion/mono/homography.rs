//! The static world as a camera sees it that stands still, turns or zooms: one homography.

use nalgebra::{Matrix2, Matrix3, SMatrix, SVector, Vector3};

use crate::fit::{Intrinsics, rotation_between};
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, Guess};

/// Pixels. A rotation explains a homography that it follows this closely.
const ROTATION_TOLERANCE: f64 = 0.3;
/// Usual focal lengths, in half diagonals: the shortest, the ratio to the next, and their number.
/// They span 127 to 37 degrees. Through a longer lens a turn looks like any shift.
const FOCAL_LENGTHS: (f64, f64, i32) = (0.5, 1.05, 38);
/// How firmly a step is held to a shift: a few flows side by side settle no more than that.
const STIFFNESS: f64 = 1.0;

/// Takes points from the shown frame to the other.
#[derive(Clone, Copy, Debug)]
pub struct Homography {
    /// In units of `radius` from `centre`, with its last entry 1.
    matrix: Matrix3<f64>,
    centre: Pixel,
    radius: f64,
}

impl Homography {
    /// No motion at all, in an image of this size.
    pub fn rest((width, height): (u32, u32)) -> Self {
        let centre = Pixel::new(width.into(), height.into()) / 2.0;
        Self {
            matrix: Matrix3::identity(),
            centre,
            radius: centre.norm(),
        }
    }

    /// In pixels.
    pub fn homography(&self) -> Matrix3<f64> {
        let to_pixels = Matrix3::new_scaling(self.radius).append_translation(&self.centre);
        let to_units = Matrix3::new_translation(&-self.centre).append_scaling(1.0 / self.radius);
        to_pixels * self.matrix * to_units
    }

    /// Where a point goes.
    pub fn map(&self, at: Pixel) -> Pixel {
        let moved = self.matrix * ((at - self.centre) / self.radius).push(1.0);
        moved.xy() * (self.radius / moved.z) + self.centre
    }

    /// Whether a mere turn of the camera does the same. Without `intrinsics`, any usual lens may.
    pub fn is_a_rotation(&self, intrinsics: Option<Intrinsics>) -> bool {
        let lens = |focal: f64| Intrinsics {
            fx: focal * self.radius,
            fy: focal * self.radius,
            cx: self.centre.x,
            cy: self.centre.y,
        };
        let (shortest, step, count) = FOCAL_LENGTHS;
        let mut usual = (0..count).map(|i| lens(shortest * step.powi(i)));
        match intrinsics {
            Some(intrinsics) => self.is_a_rotation_of(intrinsics),
            None => usual.any(|intrinsics| self.is_a_rotation_of(intrinsics)),
        }
    }

    fn is_a_rotation_of(&self, Intrinsics { fx, fy, cx, cy }: Intrinsics) -> bool {
        let ray = |at: Pixel| Vector3::new((at.x - cx) / fx, (at.y - cy) / fy, 1.0).normalize();
        let place = |i: i32| Pixel::new(f64::from(i % 3), f64::from(i / 3)).add_scalar(-1.0);
        let grid = (0..9).map(|i| self.centre + self.centre.component_mul(&place(i)) * 0.8);
        let rays = grid.map(|at| (ray(at), ray(self.map(at)), 1.0));
        rotation_between(rays.clone()).is_some_and(|rotation| {
            (rays.into_iter())
                .all(|(from, to, _)| (rotation * from - to).norm() * fx < ROTATION_TOLERANCE)
        })
    }

    /// Pixels. What is left of a flow.
    pub fn residual(&self, flow: &Flow) -> Pixel {
        flow.to - self.map(flow.at)
    }
}

impl MotionModel for Homography {
    fn predict(&self, at: Pixel, _disparity: f64) -> Option<Guess> {
        let to = self.map(at);
        let beside = [Pixel::x(), Pixel::y()].map(|step| self.map(at + step) - to);
        let linear = Matrix2::from_columns(&beside);
        (linear.determinant() > 0.0).then_some(Guess {
            linear,
            ..Guess::shift(to)
        })
    }

    fn misfit(&self, flow: &Flow) -> f64 {
        let (error, information) = (self.residual(flow), flow.covariance.try_inverse());
        let misfit = information.map(|information| error.dot(&(information * error)));
        misfit.unwrap_or(f64::MAX).min(1e6 * BAND)
    }

    fn improved(&self, flows: &[Flow], weight: impl Fn(f64) -> f64) -> Option<Self> {
        let mut normal = SMatrix::<f64, 8, 8>::identity() * (STIFFNESS * self.radius);
        let mut pull = SVector::<f64, 8>::zeros();
        for flow in flows {
            let weight = weight(self.misfit(flow));
            if weight < 1e-3 {
                continue;
            }
            let from = ((flow.at - self.centre) / self.radius).push(1.0);
            let moved = self.matrix * from;
            let ([x, y], [u, v]) = ([from.x, from.y], [moved.x / moved.z, moved.y / moved.z]);
            let jacobian = SMatrix::<f64, 8, 2>::from([
                [x, y, 1.0, 0.0, 0.0, 0.0, -u * x, -u * y],
                [0.0, 0.0, 0.0, x, y, 1.0, -v * x, -v * y],
            ]) * (self.radius / moved.z);
            let weighted = jacobian * (flow.covariance.try_inverse()? * weight);
            normal += weighted * jacobian.transpose();
            pull += weighted * self.residual(flow);
        }
        let step = normal.cholesky()?.solve(&pull);
        let change = Matrix3::from_row_iterator(step.iter().copied().chain([0.0]));
        step.sum().is_finite().then(|| Self {
            matrix: self.matrix + change,
            ..*self
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::testing::{CAMERA, flows};
    use nalgebra::Isometry3;

    #[test]
    fn a_turn_of_the_camera_is_fitted_and_told_from_a_stretch() {
        let fitted = |flows: &[Flow]| {
            Homography::rest((640, 480))
                .updated(flows, &[1e6, 1e4, 100.0, 10.0, 1.0])
                .unwrap()
        };
        let mut flows = flows(200, 4, |_| {
            Isometry3::rotation(Vector3::new(0.01, 0.04, 0.02))
        });
        let turn = fitted(&flows);
        assert!(flows.iter().all(|flow| turn.residual(flow).norm() < 0.3));
        assert!(turn.is_a_rotation(Some(CAMERA.intrinsics)));
        flows.iter_mut().for_each(|flow| flow.to.x *= 1.02);
        assert!(!fitted(&flows).is_a_rotation(None));
    }
}
