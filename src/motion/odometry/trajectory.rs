//! The camera's path: its steps chained, with their uncertainty.

use nalgebra::{Isometry3, Matrix3, Matrix6, UnitQuaternion, Vector3, Vector6};

use crate::motion::movement::{Lost, Odometry, Twist};

/// The share of a distance that a rig's calibration leaves uncertain, along it and across. That is
/// the same in every step, so it does not average out.
pub const SCALE_ERROR: f64 = 0.005;
/// The same for a turn, as a share of the angle that the view sweeps through.
const TURN_ERROR: f64 = 0.003;
/// Metres and radians. What a stretch that was missed adds to the pose's standard deviations.
const GAP_ERROR: f64 = 1.0;
/// Seconds. Stamps that are closer or further apart are not those of consecutive frames.
const INTERVALS: std::ops::RangeInclusive<f64> = 1e-4..=2.0;

/// The camera's motion from one frame to a later one.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The later camera in the earlier one's frame.
    pub pose: Isometry3<f64>,
    /// Of a small motion in the earlier frame that follows it: its translation, then its turn.
    pub covariance: Matrix6<f64>,
    /// Radians. How far the usual point moves through the view.
    pub sweep: f64,
}

/// The steps so far.
#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    pose: Isometry3<f64>,
    /// Of a small motion in the first frame that follows `pose`.
    covariance: Matrix6<f64>,
    /// The sum of the steps' sweeps.
    sweep: f64,
    gaps: u32,
}

/// The seconds between two stamps in nanoseconds, unless they repeat, run backwards or jump.
pub fn interval(earlier: i64, later: i64) -> Option<f64> {
    Some(later.checked_sub(earlier)? as f64 / 1e9).filter(|seconds| INTERVALS.contains(seconds))
}

impl Step {
    /// The same step in axes that are turned by `turn`.
    pub fn turned(&self, turn: &UnitQuaternion<f64>) -> Self {
        let both = in_both(turn);
        Self {
            pose: turn * self.pose * turn.inverse(),
            covariance: both * self.covariance * both.transpose(),
            ..*self
        }
    }

    fn twist(&self, seconds: f64) -> Twist {
        // On an arc, the chord lies along the axes of halfway.
        let back = self.pose.rotation.powf(-0.5);
        let linear = back * self.pose.translation.vector / seconds;
        let map = in_both(&back) * about(&self.pose.translation.vector) / seconds;
        Twist {
            linear,
            angular: self.pose.rotation.scaled_axis() / seconds,
            covariance: with_calibration_error(
                map * self.covariance * map.transpose(),
                SCALE_ERROR * linear.norm(),
                TURN_ERROR * self.sweep / seconds,
            ),
        }
    }
}

impl Trajectory {
    /// Goes on by a step that took these seconds.
    pub fn advance(&mut self, step: &Step, seconds: Option<f64>) -> Odometry {
        let map = about(&-self.pose.translation.vector) * in_both(&self.pose.rotation);
        self.covariance += map * step.covariance * map.transpose();
        self.pose *= step.pose;
        self.sweep += step.sweep;
        self.pose.rotation.renormalize();
        self.odometry(seconds.map(|seconds| step.twist(seconds)), None)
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
        let mut doubtful = self.clone();
        doubtful.miss_a_stretch();
        Odometry {
            gaps: self.gaps,
            ..doubtful.odometry(None, Some(reason))
        }
    }

    /// Notes that the next step does not begin where the last one ended.
    pub fn miss_a_stretch(&mut self) {
        let map = about(&-self.pose.translation.vector);
        self.covariance += map * map.transpose() * GAP_ERROR.powi(2);
        self.gaps = self.gaps.wrapping_add(1);
    }

    fn odometry(&self, twist: Option<Twist>, lost: Option<Lost>) -> Odometry {
        let position = self.pose.translation.vector;
        let covariance = about(&position) * self.covariance * about(&position).transpose();
        // An error of heading that grows evenly swings the end of the path by half of it.
        let turn = (TURN_ERROR * self.sweep).min(GAP_ERROR);
        let shift = position.norm() * SCALE_ERROR.hypot(turn / 2.0);
        Odometry {
            pose: self.pose,
            covariance: with_calibration_error(covariance, shift, turn),
            twist,
            lost,
            gaps: self.gaps,
        }
    }
}

/// Takes a small motion about the origin to the same one about `point`.
pub fn about(point: &Vector3<f64>) -> Matrix6<f64> {
    let mut map = Matrix6::identity();
    (map.fixed_view_mut::<3, 3>(0, 3)).copy_from(&-point.cross_matrix());
    map
}

/// Turns both halves of a small motion.
fn in_both(turn: &UnitQuaternion<f64>) -> Matrix6<f64> {
    let (mut both, turn) = (Matrix6::zeros(), Matrix3::from(*turn));
    both.fixed_view_mut::<3, 3>(0, 0).copy_from(&turn);
    both.fixed_view_mut::<3, 3>(3, 3).copy_from(&turn);
    both
}

/// Adds these standard deviations, and makes it symmetric to the bit, as filters expect.
fn with_calibration_error(covariance: Matrix6<f64>, shift: f64, turn: f64) -> Matrix6<f64> {
    let variances = Vector6::from_fn(|i, _| if i < 3 { shift * shift } else { turn * turn });
    covariance.symmetric_part() + Matrix6::from_diagonal(&variances)
}
