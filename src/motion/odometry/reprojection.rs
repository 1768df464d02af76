//! A flow against a rigid motion's prediction: its error in column, row and disparity.
//!
//! This is the inner loop of every fit, so it is written out in plain numbers.

use nalgebra::{SMatrix, SVector};

use super::se3::{DISPARITY_BIAS, LEAST_DEPTH, Rigid, yaw_factor};
use crate::motion::flow::Flow;
use crate::simd::vectorised;

/// Pixels. What a calibration adds to the bias 45 degrees off the axis, where its lens model is worst.
const BIAS_ASIDE: f64 = 0.7;
/// Pixels. The least error in the change of a disparity.
const CHANGE_NOISE: f64 = 0.08;
/// A wrong disparity explains at most these pixels, and this share of a flow, for each standard
/// deviation. Otherwise a wild translation would explain everything.
const MOST_SLACK: (f64, f64) = (0.5, 0.25);

/// Column, row and disparity.
pub type Triple = [f64; 3];

/// The indices of the parameters after the translation's three and the turn's three.
pub const FLEX: usize = 6;
pub const OFFSET: usize = 7;

/// A flow's error, and what it takes to differentiate that.
pub struct Reprojection {
    /// Measured less predicted.
    pub error: Triple,
    /// The inverse of its covariance.
    information: [Triple; 3],
    /// The prediction: its ray's x and y, and its disparity.
    predicted: Triple,
    focal: [f64; 2],
    /// The two [`yaw_factor`]s, in the shown frame and in the other.
    factors: [f64; 2],
    /// Of the prediction, by the disparity in the shown frame.
    pub slope: Triple,
}

impl Reprojection {
    /// `None` if the point goes behind the camera.
    #[inline(always)]
    pub fn new(motion: &Rigid, flow: &Flow) -> Option<Self> {
        let ([here, there], k) = (&flow.disparities, &motion.stereo.intrinsics);
        let (moved, disparity, factor) = motion.moved(flow.at, here.value);
        let nearing = (moved.z > LEAST_DEPTH).then(|| 1.0 / moved.z)?;
        let (x, y, disparity) = (moved.x * nearing, moved.y * nearing, disparity * nearing);
        let t = motion.translation * (nearing / k.fx);
        let slope = [
            k.fx * (t.x - x * t.z),
            k.fy * (t.y - y * t.z),
            nearing - disparity * t.z,
        ];
        let shared = [slope[0], slope[1], slope[2] - 1.0];
        let bias = (DISPARITY_BIAS + BIAS_ASIDE * (x * x + y * y)).powi(2);
        let slack = (slope[0] * slope[0] + slope[1] * slope[1]) * (bias + here.variance);
        let most = MOST_SLACK.0.powi(2) + MOST_SLACK.1.powi(2) * flow.shift().norm_squared();
        let share = (most / slack).min(1.0);
        let (own, bias) = (here.variance * share, bias * share);
        let of_depth =
            |i: usize, j: usize| slope[i] * slope[j] * own + shared[i] * shared[j] * bias;
        let (xx, xy) = (
            of_depth(0, 0) + flow.covariance.m11,
            of_depth(0, 1) + flow.covariance.m12,
        );
        let (yy, xz, yz) = (
            of_depth(1, 1) + flow.covariance.m22,
            of_depth(0, 2),
            of_depth(1, 2),
        );
        let zz = of_depth(2, 2) + there.variance + CHANGE_NOISE.powi(2);
        let [a, b, c] = [yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy];
        let [d, e, f] = [xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy];
        let scale = Some(1.0 / (xx * a + xy * b + xz * c)).filter(|scale| scale.is_finite())?;
        let row = |a: f64, b: f64, c: f64| [a * scale, b * scale, c * scale];
        Some(Self {
            error: [
                flow.to.x - k.fx * x - k.cx,
                flow.to.y - k.fy * y - k.cy,
                there.value - motion.as_measured(disparity, x),
            ],
            information: [row(a, b, c), row(b, d, e), row(c, e, f)],
            predicted: [x, y, disparity],
            focal: [k.fx, k.fy],
            factors: [factor, yaw_factor(x)],
            slope,
        })
    }

    /// Calls `visit`, which should be inlined, with each flow that has one.
    #[inline(always)]
    pub fn each(motion: &Rigid, flows: &[Flow], mut visit: impl FnMut(&Flow, Self)) {
        vectorised(
            #[inline(always)]
            || {
                for flow in flows {
                    if let Some(terms) = Self::new(motion, flow) {
                        visit(flow, terms);
                    }
                }
            },
        );
    }

    /// The squared error, in standard deviations.
    #[inline(always)]
    pub fn misfit(&self) -> f64 {
        dot(&self.error, &self.weighed(&self.error, 1.0))
    }

    /// The prediction's derivatives by a translation in baselines and a turn that follow the motion,
    /// by the rig's flex, and by its offset.
    #[inline(always)]
    pub fn derivatives(&self) -> [Triple; 8] {
        let ([x, y, d], [fx, fy], [here, there]) = (self.predicted, self.focal, self.factors);
        let (near, slope) = (d / fx, self.slope);
        [
            [d, 0.0, 0.0],
            [0.0, fy * near, 0.0],
            [-d * x, -fy * y * near, -d * near],
            [-fx * x * y, -fy * (1.0 + y * y), -d * y],
            [fx * (1.0 + x * x), fy * x * y, d * x],
            [-fx * y, fy * x, 0.0],
            [0.0, 0.0, there],
            [slope[0] * here, slope[1] * here, slope[2] * here - there],
        ]
    }

    /// Adds to the normal equations of `N` parameters, whose derivatives are
    /// the first of `columns`, and returns the flow's pull on them.
    #[inline(always)]
    pub fn add_to<const N: usize>(
        &self,
        normal: &mut SMatrix<f64, N, N>,
        columns: &[Triple],
        weight: f64,
    ) -> SVector<f64, N> {
        // Axis by axis, so that each sum is of whole vectors.
        let [mut axes, mut weighed] = [[[0.0; N]; 3]; 2];
        for (i, column) in columns[..N].iter().enumerate() {
            [axes[0][i], axes[1][i], axes[2][i]] = *column;
        }
        let column = |axes: &[[f64; N]; 3], i: usize| [axes[0][i], axes[1][i], axes[2][i]];
        let mut pull = [0.0; N];
        for i in 0..N {
            let own = self.weighed(&column(&axes, i), weight);
            [weighed[0][i], weighed[1][i], weighed[2][i]] = own;
            pull[i] = dot(&own, &self.error);
        }
        for (i, sums) in normal.data.0.iter_mut().enumerate() {
            let own = column(&weighed, i);
            for (j, sum) in sums.iter_mut().enumerate() {
                *sum += dot(&own, &column(&axes, j));
            }
        }
        pull.into()
    }

    #[inline(always)]
    fn weighed(&self, vector: &Triple, weight: f64) -> Triple {
        let [a, b, c] = &self.information;
        [
            weight * dot(a, vector),
            weight * dot(b, vector),
            weight * dot(c, vector),
        ]
    }
}

#[inline(always)]
fn dot(a: &Triple, b: &Triple) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::testing::{CAMERA, flows, travel};

    #[test]
    fn the_derivatives_are_those_of_the_error() {
        let motion = Rigid::new(CAMERA, &travel());
        for flow in flows(5, 1, |_| travel()) {
            let before = Reprojection::new(&motion, &flow).unwrap();
            for (parameter, derivative) in before.derivatives().into_iter().enumerate() {
                let stepped = motion.stepped(SVector::<f64, 8>::ith(parameter, 1e-6).as_slice());
                let after = Reprojection::new(&stepped.unwrap(), &flow).unwrap();
                for (axis, derivative) in derivative.into_iter().enumerate() {
                    let change = (before.error[axis] - after.error[axis]) / 1e-6;
                    assert!((change - derivative).abs() < 0.01, "{parameter}, {axis}");
                }
            }
        }
    }
}
