//! An unbounded plane in space, with its uncertainty, and how a stereo rig measures one.

use nalgebra::{Matrix3, Vector3};

use crate::camera::{Rig, ray};
use crate::fit::{Intrinsics, Support};

/// The least noise assumed for a match, in pixels: interpolation alone errs by this much.
const MIN_NOISE: f64 = 0.05;

/// A plane in the rectified frame of the shown camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    /// The plane is `inverse_depth . X = 1`. Images measure this vector linearly.
    pub inverse_depth: Vector3<f64>,
    /// The covariance of `inverse_depth`.
    pub covariance: Matrix3<f64>,
    /// The mean of its matches in space.
    pub centre: Vector3<f64>,
    /// Lengths are in metres, not in units of the camera's travel.
    pub metric: bool,
}

impl Plane {
    /// The plane behind a homography between the images of a rig, where disparity is
    /// `fx * baseline * inverse depth`. `None` if its matches are collinear or at infinity.
    pub fn on_rig(support: &Support, k: &Intrinsics, rig: &Rig) -> Option<Self> {
        let gain = k.fx * rig.baseline();
        let (mut information, mut moment) = (Matrix3::zeros(), Vector3::zeros());
        let mut squares = 0.0;
        for m in &support.inliers {
            let row = ray(k, [m.x1, m.y1]) * gain;
            let [x2, _] = support.transfer([m.x1, m.y1]);
            information += row * row.transpose();
            moment += row * (m.x1 - x2 - rig.disparity_at_infinity());
            squares += (m.x2 - x2).powi(2);
        }
        let inverse = information.cholesky()?.inverse();
        let variance = noise_variance(squares, support.inliers.len(), 3);
        Self::new(inverse * moment, inverse * variance, true, support, k)
    }

    /// `None` unless it is finite and most of its matches lie in front of the camera.
    pub(super) fn new(
        inverse_depth: Vector3<f64>,
        covariance: Matrix3<f64>,
        metric: bool,
        support: &Support,
        k: &Intrinsics,
    ) -> Option<Self> {
        let rays = support.inliers.iter().map(|m| ray(k, [m.x1, m.y1]));
        // The point on the mean ray, which a few matches near the horizon cannot drag away.
        let direction = rays.sum::<Vector3<f64>>();
        let nearness = inverse_depth.dot(&direction);
        let plane = Self {
            inverse_depth,
            covariance,
            centre: direction / nearness,
            metric,
        };
        let finite = (plane.distance() + plane.normal_sigma() + plane.distance_sigma()).is_finite();
        (!support.degenerate && nearness > 0.0 && finite).then_some(plane)
    }

    /// The unit normal, facing the camera.
    pub fn normal(&self) -> Vector3<f64> {
        -self.inverse_depth.normalize()
    }

    /// From the camera to the plane.
    pub fn distance(&self) -> f64 {
        self.inverse_depth.norm().recip()
    }

    /// Standard deviation of the angle between the normal and the true one, in radians.
    pub fn normal_sigma(&self) -> f64 {
        let across = self.covariance.trace() - self.variance_along_normal();
        across.abs().sqrt() * self.distance()
    }

    /// Standard deviation of the distance.
    pub fn distance_sigma(&self) -> f64 {
        self.variance_along_normal().sqrt() * self.distance().powi(2)
    }

    /// The point of the plane seen at a rectified pixel, or `None` beyond its horizon.
    pub fn point_at(&self, k: &Intrinsics, pixel: [f64; 2]) -> Option<Vector3<f64>> {
        let direction = ray(k, pixel);
        let nearness = self.inverse_depth.dot(&direction);
        (nearness > 0.0).then(|| direction / nearness)
    }

    fn variance_along_normal(&self) -> f64 {
        let normal = self.normal();
        normal.dot(&(self.covariance * normal))
    }
}

/// The variance of one measurement, from the squared residuals of a fit with `parameters`.
pub(super) fn noise_variance(squares: f64, measurements: usize, parameters: usize) -> f64 {
    let freedom = measurements.saturating_sub(parameters).max(1);
    (squares / freedom as f64).max(MIN_NOISE.powi(2))
}
