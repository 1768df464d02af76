//! The camera's path: its steps chained, with their uncertainty.

use nalgebra::{Isometry3, Matrix6, UnitQuaternion, Vector6};

use super::step::{SCALE_ERROR, Step, TURN_ERROR, about, in_both, with_calibration_error};
use crate::motion::movement::{Odometry, Twist};
use crate::warning::Lost;

/// Metres and radians. What a stretch that was missed adds to the pose's standard deviations.
const GAP_ERROR: f64 = 1.0;
/// Seconds. Stamps that are closer or further apart are not those of consecutive frames.
const INTERVALS: std::ops::RangeInclusive<f64> = 1e-4..=2.0;

/// The steps so far.
#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    /// The rectified camera, in the frame that results were given in at the start.
    pose: Isometry3<f64>,
    /// From the rectified frame to the one that results are given in now. `None` before the start.
    axes: Option<UnitQuaternion<f64>>,
    /// Of a small motion in the first frame that follows `pose`.
    covariance: Matrix6<f64>,
    /// The sum of the steps' biases, as such a motion.
    bias: Vector6<f64>,
    /// The sum of the steps' sweeps.
    sweep: f64,
    gaps: u32,
}

/// The seconds between two stamps in nanoseconds, unless they repeat, run backwards or jump.
pub fn interval(earlier: i64, later: i64) -> Option<f64> {
    Some(later.checked_sub(earlier)? as f64 / 1e9).filter(|seconds| INTERVALS.contains(seconds))
}

impl Trajectory {
    /// Puts the camera at the origin, unless it has begun. `axes` is the turn from its rectified
    /// frame to that of its results.
    pub fn begin(&mut self, axes: UnitQuaternion<f64>) {
        if !self.has_begun() {
            (self.pose.rotation, self.axes) = (axes, Some(axes));
        }
    }

    /// Whether it has a step.
    pub fn has_begun(&self) -> bool {
        self.axes.is_some()
    }

    /// Goes on by a step in the rectified frame.
    pub fn advance(&mut self, step: &Step, axes: UnitQuaternion<f64>) {
        let map = about(&-self.pose.translation.vector) * in_both(&self.pose.rotation);
        self.covariance += map * step.covariance * map.transpose();
        self.bias += map * step.bias;
        self.pose *= step.pose;
        self.sweep += step.sweep;
        self.pose.rotation.renormalize();
        self.axes = Some(axes);
    }

    /// The step from its end to that of `later`.
    pub fn step_to(&self, later: &Self) -> Isometry3<f64> {
        self.pose.inv_mul(&later.pose)
    }

    /// Returns to the origin. Poses from here on are unrelated to those before.
    pub fn restart(&mut self) {
        *self = Self {
            gaps: self.gaps.wrapping_add(1),
            ..Self::default()
        };
    }

    /// Stays where it is.
    pub fn lost(&self, reason: Lost) -> Odometry {
        Odometry {
            lost: Some(reason),
            ..self.with_gap().odometry(None)
        }
    }

    /// Notes that the next step does not begin where the last one ended, if there was one.
    pub fn miss_a_stretch(&mut self) {
        if self.has_begun() {
            *self = self.with_gap();
            self.gaps = self.gaps.wrapping_add(1);
        }
    }

    /// Where it ends.
    pub fn odometry(&self, twist: Option<Twist>) -> Odometry {
        let position = self.pose.translation.vector;
        let covariance = self.covariance + self.bias * self.bias.transpose();
        let covariance = about(&position) * covariance * about(&position).transpose();
        // An error of heading that grows evenly swings the end of the path by half of it.
        let turn = (TURN_ERROR * self.sweep).min(GAP_ERROR);
        let shift = position.norm() * SCALE_ERROR.hypot(turn / 2.0);
        Odometry {
            pose: self.pose * self.axes.unwrap_or_default().inverse(),
            covariance: with_calibration_error(covariance, shift, turn),
            twist,
            lost: None,
            gaps: self.gaps,
        }
    }

    fn with_gap(&self) -> Self {
        let map = about(&-self.pose.translation.vector);
        Self {
            covariance: self.covariance + map * map.transpose() * GAP_ERROR.powi(2),
            ..*self
        }
    }
}
