//! A rigid motion in metres, with its uncertainty.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Matrix3, Matrix6, SMatrix, SVector, UnitQuaternion, Vector3, Vector6};

use super::reprojection::{OFFSET, Reprojection};
use super::se3::{Rigid, StereoCamera};
use crate::motion::bodies::model::weight;
use crate::motion::flow::Flow;
use crate::motion::movement::Twist;
use crate::motion::quantile;

/// The share of a distance that a rig's calibration leaves uncertain, along it and across. That is
/// the same in every step, so it does not average out.
pub const SCALE_ERROR: f64 = 0.005;
/// The same for a turn, as a share of the angle that the view sweeps through.
pub const TURN_ERROR: f64 = 0.003;
/// Errors are taken to be shared within blocks of the image, this many to a focal length.
const BLOCKS: f64 = 6.0;
/// Pixels. They are also shared along strips of rows this high, which have one exposure.
const STRIP: f64 = 8.0;

/// The camera's motion from one frame to a later one.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The later camera in the earlier one's frame.
    pub pose: Isometry3<f64>,
    /// Of a small motion in the earlier frame that follows it: its translation, then its turn.
    pub covariance: Matrix6<f64>,
    /// The small motion that an error in all disparities leads to. At first it is that for one
    /// pixel, and then for the error's standard deviation.
    pub bias: Vector6<f64>,
    /// Radians. How far the usual point moves through the view.
    pub sweep: f64,
}

/// Neighbouring flows err alike. This sums the pulls that they exert on a fit of `N` parameters, by
/// blocks and by strips of the image.
#[derive(Default)]
pub(super) struct Scatter<const N: usize>(BTreeMap<(Option<i32>, i32), SVector<f64, N>>);

impl<const N: usize> Scatter<N> {
    #[inline(always)]
    pub fn add(&mut self, camera: &StereoCamera, flow: &Flow, pull: &SVector<f64, N>) {
        let block = camera.ray(flow.at).map(|at| (at * BLOCKS).floor() as i32);
        for part in [(Some(block.x), block.y), (None, (flow.at.y / STRIP) as i32)] {
            *self.0.entry(part).or_insert_with(SVector::zeros) += pull;
        }
    }

    /// The covariance of the total pull.
    pub fn total(&self) -> SMatrix<f64, N, N> {
        self.0.values().map(|pull| pull * pull.transpose()).sum()
    }
}

impl Step {
    /// Of a motion and its flows, by their own noise and their [`Scatter`]. `None` if they leave it
    /// open.
    pub fn new(motion: &Rigid, flows: &[Flow]) -> Option<Self> {
        let (camera, mut scatter) = (&motion.stereo, Scatter::<8>::default());
        let mut normal = motion.prior::<8>().0;
        Reprojection::each(
            motion,
            flows,
            #[inline(always)]
            |flow, terms| {
                let pull = terms.add_to(&mut normal, &terms.derivatives(), weight(terms.misfit()));
                scatter.add(camera, flow, &pull);
            },
        );
        let inverse = normal.fixed_resize::<6, 6>(0.0).cholesky()?.inverse();
        let scatter = scatter.total().fixed_resize::<6, 6>(0.0);
        let mut units = Matrix6::identity();
        (units.fixed_view_mut::<3, 3>(0, 0)).fill_diagonal(camera.baseline);
        let shift = quantile(flows.iter().map(|flow| flow.shift().norm()), 0.5);
        Some(Self {
            pose: motion.isometry(),
            covariance: units * (inverse + inverse * scatter * inverse) * units,
            bias: units * inverse * normal.fixed_view::<1, 6>(OFFSET, 0).transpose(),
            sweep: shift / camera.intrinsics.fx,
        })
    }

    /// The same step in axes that are turned by `turn`.
    pub fn turned(&self, turn: &UnitQuaternion<f64>) -> Self {
        let both = in_both(turn);
        Self {
            pose: turn * self.pose * turn.inverse(),
            covariance: both * self.covariance * both.transpose(),
            bias: both * self.bias,
            ..*self
        }
    }

    /// The mean velocity, if it took these seconds.
    pub fn twist(&self, seconds: f64) -> Twist {
        // On an arc, the chord lies along the axes of halfway.
        let back = self.pose.rotation.powf(-0.5);
        let linear = back * self.pose.translation.vector / seconds;
        let map = in_both(&back) * about(&self.pose.translation.vector) / seconds;
        let covariance = self.covariance + self.bias * self.bias.transpose();
        Twist {
            linear,
            angular: self.pose.rotation.scaled_axis() / seconds,
            covariance: with_calibration_error(
                map * covariance * map.transpose(),
                SCALE_ERROR * linear.norm(),
                TURN_ERROR * self.sweep / seconds,
            ),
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
pub fn in_both(turn: &UnitQuaternion<f64>) -> Matrix6<f64> {
    let (mut both, turn) = (Matrix6::zeros(), Matrix3::from(*turn));
    both.fixed_view_mut::<3, 3>(0, 0).copy_from(&turn);
    both.fixed_view_mut::<3, 3>(3, 3).copy_from(&turn);
    both
}

/// Adds these standard deviations, and makes it symmetric to the bit, as filters expect.
pub fn with_calibration_error(covariance: Matrix6<f64>, shift: f64, turn: f64) -> Matrix6<f64> {
    let variances = Vector6::from_fn(|i, _| if i < 3 { shift * shift } else { turn * turn });
    covariance.symmetric_part() + Matrix6::from_diagonal(&variances)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::bodies::model::MotionModel;
    use crate::motion::testing::{CAMERA, flows, travel};

    /// The step that flows with this error in all disparities give, and its own error.
    fn fitted(seed: u32, offset: f64) -> (Step, Vector6<f64>) {
        let mut flows = flows(400, seed, |_| travel());
        let disparities = flows.iter_mut().flat_map(|flow| &mut flow.disparities);
        disparities.for_each(|disparity| disparity.value += offset);
        let motion = Rigid::rest(CAMERA)
            .updated(&flows, &[1e6, 1e3, 10.0, 1.0, 1.0])
            .unwrap();
        let error = travel() * motion.isometry().inverse();
        let error = Vector6::from_iterator(
            error
                .translation
                .vector
                .iter()
                .chain(&error.rotation.scaled_axis())
                .copied(),
        );
        (Step::new(&motion, &flows).unwrap(), error)
    }

    #[test]
    fn the_covariance_holds_the_error() {
        for (step, error) in (0..8).map(|seed| fitted(seed, 0.0)) {
            assert!(error.dot(&(step.covariance.try_inverse().unwrap() * error)) < 12.0);
            assert!(step.covariance.diagonal().amax() < 1e-6);
        }
    }

    #[test]
    fn the_bias_is_what_an_error_in_all_disparities_does() {
        let (step, error) = fitted(0, 1.5);
        assert!(
            error.z > 0.005 && (1.5 * step.bias - error).norm() < 0.4 * error.norm(),
            "{error}{}",
            step.bias
        );
    }
}
