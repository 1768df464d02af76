//! A rigid motion as a rig sees it: six parameters, and a residual in column, row and disparity.
//!
//! Points are kept as a ray and an inverse depth, so those at infinity count like any other.

use nalgebra::{
    Isometry3, Matrix2, Matrix3, Matrix3x6, Matrix6, Point3, Rotation3, Vector3, Vector6,
};

use crate::camera::matrix_of;
use crate::fit::Intrinsics;
use crate::motion::bodies::hypotheses::{self, BAND, MotionModel};
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, Guess, PointDisparity};

/// Pixels. The error that a point's disparity has in both frames alike, as its patch spans depths.
pub const DISPARITY_BIAS: f64 = 0.25;
/// Pixels. What a calibration adds to that 45 degrees off the axis, where its lens model is worst.
const BIAS_ASIDE: f64 = 0.7;
/// Pixels. The least error in the change of a disparity.
const CHANGE_NOISE: f64 = 0.08;
/// Radians. How much an object is expected to turn between frames. It decides only for those too
/// small to show their turning.
const USUAL_TURN: f64 = 0.02;
/// A point that keeps less than this share of its depth has passed the camera.
const LEAST_DEPTH: f64 = 0.05;
/// What keeps a step finite where the flows leave the motion open.
const DAMPING: f64 = 1e-3;
/// Errors are taken to be shared within blocks of the image, this many to a focal length.
const BLOCKS: f64 = 6.0;

/// What ties a rig's pixels to space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StereoCamera {
    pub intrinsics: Intrinsics,
    /// Metres.
    pub baseline: f64,
}

/// Takes points from the shown frame to the other.
#[derive(Clone, Copy, Debug)]
pub struct Rigid {
    pub stereo: StereoCamera,
    rotation: Rotation3<f64>,
    /// In baselines, so that nothing depends on the rig's size.
    translation: Vector3<f64>,
    /// For a moving object, the static world's rotation, which its own is expected to be near.
    anchor: Option<Rotation3<f64>>,
}

/// A flow against its prediction.
struct Residual {
    /// Measured less predicted: column, row and disparity.
    error: Vector3<f64>,
    /// The inverse of its covariance.
    information: Matrix3<f64>,
    /// The moved point, over its depth in the shown frame.
    moved: Vector3<f64>,
    /// Of the prediction, by `moved`.
    projection: Matrix3<f64>,
    /// Of the prediction, by the disparity in the shown frame.
    slope: Vector3<f64>,
}

impl StereoCamera {
    fn ray(&self, at: Pixel) -> Vector3<f64> {
        let k = &self.intrinsics;
        Vector3::new((at.x - k.cx) / k.fx, (at.y - k.cy) / k.fy, 1.0)
    }

    fn pixel(&self, point: &Vector3<f64>) -> Pixel {
        let k = &self.intrinsics;
        Pixel::new(k.fx * point.x, k.fy * point.y) / point.z + Pixel::new(k.cx, k.cy)
    }

    /// The point in metres. One that is as good as at infinity is put where that begins.
    pub fn point(&self, at: Pixel, disparity: f64) -> Point3<f64> {
        let depth = self.intrinsics.fx * self.baseline / disparity.max(DISPARITY_BIAS);
        (self.ray(at) * depth).into()
    }
}

impl Rigid {
    /// No motion at all.
    pub fn rest(stereo: StereoCamera) -> Self {
        Self {
            stereo,
            rotation: Rotation3::identity(),
            translation: Vector3::zeros(),
            anchor: None,
        }
    }

    /// Where the fit of a moving object starts, if this is the static world's motion.
    pub fn for_an_object(self) -> Self {
        Self {
            anchor: Some(self.rotation),
            ..self
        }
    }

    /// In metres.
    pub fn isometry(&self) -> Isometry3<f64> {
        let translation = self.translation * self.stereo.baseline;
        Isometry3::from_parts(translation.into(), self.rotation.into())
    }

    /// The matrix with `to' F at = 0`. Without a translation it is one of many.
    pub fn fundamental(&self) -> Matrix3<f64> {
        let to_ray = (matrix_of(&self.stereo.intrinsics).try_inverse()).unwrap_or_default();
        let direction = self.translation.try_normalize(1e-12);
        let essential = direction.unwrap_or(Vector3::x()).cross_matrix() * self.rotation;
        to_ray.transpose() * essential * to_ray
    }

    /// Where a point with this disparity goes, unless that is behind the camera.
    pub fn carry(&self, at: Pixel, disparity: f64) -> Option<Pixel> {
        let moved = self.moved(at, disparity);
        (moved.z > LEAST_DEPTH).then(|| self.stereo.pixel(&moved))
    }

    /// Where a flow's point goes next if the motion repeats, as a flow of the frame to come.
    pub fn continued(&self, flow: &Flow) -> Option<Flow> {
        let rotation = self.rotation.inverse();
        let onward = Self {
            rotation,
            translation: -(rotation * self.translation),
            ..*self
        };
        let (guess, now) = (
            onward.predict(flow.at, flow.disparity())?,
            flow.disparities[0],
        );
        let value = now.value * guess.nearing;
        Some(Flow {
            at: guess.to,
            to: flow.at,
            linear: guess.linear.try_inverse()?,
            disparities: [PointDisparity { value, ..now }, now],
            ..*flow
        })
    }

    /// Pixels. How far the translation alone moves a flow's point.
    pub fn parallax(&self, flow: &Flow) -> f64 {
        let [near, far] = [flow.disparity(), 0.0].map(|disparity| self.moved(flow.at, disparity));
        (self.stereo.pixel(&near) - self.stereo.pixel(&far)).norm()
    }

    /// Of a small motion that follows this one: its translation in metres, then its turn.
    ///
    /// Neighbouring flows err alike, so to what their own noise implies is added the scatter of
    /// the pulls that whole blocks of the image exert on the fit.
    pub fn covariance(&self, flows: &[Flow]) -> Option<Matrix6<f64>> {
        let (mut normal, mut blocks) = (self.prior().0, std::collections::BTreeMap::new());
        for flow in flows {
            if let Some((products, pull)) = self.terms(flow, hypotheses::weight) {
                let block = self
                    .stereo
                    .ray(flow.at)
                    .map(|at| (at * BLOCKS).floor() as i64);
                *blocks.entry((block.x, block.y)).or_insert(Vector6::zeros()) += pull;
                normal += products;
            }
        }
        let scatter: Matrix6<f64> = blocks.values().map(|pull| pull * pull.transpose()).sum();
        let inverse = normal.cholesky()?.inverse();
        let mut units = Matrix6::identity();
        (units.fixed_view_mut::<3, 3>(0, 0)).fill_diagonal(self.stereo.baseline);
        Some(units * (inverse + inverse * scatter * inverse) * units)
    }

    fn moved(&self, at: Pixel, disparity: f64) -> Vector3<f64> {
        self.rotation * self.stereo.ray(at)
            + self.translation * (disparity / self.stereo.intrinsics.fx)
    }

    fn residual(&self, flow: &Flow) -> Option<Residual> {
        let ([here, there], k) = (flow.disparities, &self.stereo.intrinsics);
        let moved = Some(self.moved(flow.at, here.value)).filter(|moved| moved.z > LEAST_DEPTH)?;
        let nearing = 1.0 / moved.z;
        let [x, y, disparity] = [moved.x, moved.y, here.value].map(|value| value * nearing);
        let projection = Matrix3::new(
            k.fx,
            0.0,
            -k.fx * x,
            0.0,
            k.fy,
            -k.fy * y,
            0.0,
            0.0,
            -disparity,
        ) * nearing;
        let slope = projection * self.translation / k.fx + Vector3::z() * nearing;
        let shared = slope - Vector3::z();
        let aside = x * x + y * y;
        let bias = DISPARITY_BIAS + BIAS_ASIDE * aside;
        let mut covariance =
            slope * slope.transpose() * here.variance + shared * shared.transpose() * bias.powi(2);
        covariance += flow.covariance.fixed_resize::<3, 3>(0.0);
        covariance.m33 += there.variance + CHANGE_NOISE.powi(2);
        let error = flow.to - Pixel::new(k.fx * x + k.cx, k.fy * y + k.cy);
        Some(Residual {
            error: error.push(there.value - disparity),
            information: covariance.try_inverse()?,
            moved,
            projection,
            slope,
        })
    }

    /// A flow's share of the normal equations, unless it is too far off to have any.
    fn terms(
        &self,
        flow: &Flow,
        weight: impl Fn(f64) -> f64,
    ) -> Option<(Matrix6<f64>, Vector6<f64>)> {
        let residual = self.residual(flow)?;
        let weight = Some(weight(residual.misfit())).filter(|&weight| weight > 1e-3)?;
        let by_shift = residual.projection * (flow.disparity() / self.stereo.intrinsics.fx);
        let by_turn = -residual.projection * residual.moved.cross_matrix();
        let mut jacobian = Matrix3x6::zeros();
        jacobian.fixed_columns_mut::<3>(0).copy_from(&by_shift);
        jacobian.fixed_columns_mut::<3>(3).copy_from(&by_turn);
        let weighted = jacobian.transpose() * (residual.information * weight);
        Some((weighted * jacobian, weighted * residual.error))
    }

    /// The normal equations before any flow.
    fn prior(&self) -> (Matrix6<f64>, Vector6<f64>) {
        let (mut normal, mut pull) = (Matrix6::identity() * DAMPING, Vector6::zeros());
        if let Some(anchor) = self.anchor {
            let (firmness, back) = (USUAL_TURN.powi(-2), anchor / self.rotation);
            let turn = nalgebra::UnitQuaternion::from(back).scaled_axis();
            normal.fixed_view_mut::<3, 3>(3, 3).fill_diagonal(firmness);
            pull.fixed_rows_mut::<3>(3).copy_from(&(turn * firmness));
        }
        (normal, pull)
    }
}

impl Residual {
    fn misfit(&self) -> f64 {
        self.error.dot(&(self.information * self.error))
    }
}

impl MotionModel for Rigid {
    fn predict(&self, at: Pixel, disparity: f64) -> Option<Guess> {
        let moved = Some(self.moved(at, disparity)).filter(|moved| moved.z > LEAST_DEPTH)?;
        let to = self.stereo.pixel(&moved);
        let beside = |step: Pixel| self.stereo.pixel(&self.moved(at + step, disparity)) - to;
        Some(Guess {
            to,
            linear: Matrix2::from_columns(&[beside(Pixel::x()), beside(Pixel::y())]),
            nearing: 1.0 / moved.z,
        })
    }

    fn misfit(&self, flow: &Flow) -> f64 {
        (self.residual(flow)).map_or(1e6 * BAND, |residual| residual.misfit())
    }

    fn improved(&self, flows: &[Flow], weight: impl Fn(f64) -> f64) -> Option<Self> {
        let (mut normal, mut pull) = self.prior();
        for terms in flows.iter().filter_map(|flow| self.terms(flow, &weight)) {
            (normal, pull) = (normal + terms.0, pull + terms.1);
        }
        let step = normal.cholesky()?.solve(&pull);
        let turn = Rotation3::new(step.fixed_rows::<3>(3).into_owned());
        step.sum().is_finite().then(|| Self {
            rotation: turn * self.rotation,
            translation: turn * self.translation + step.fixed_rows::<3>(0),
            ..*self
        })
    }

    fn implied_disparity(&self, flow: &Flow) -> Option<f64> {
        let Residual { error, slope, .. } = self.residual(flow)?;
        let change = error.xy().dot(&slope.xy()) / slope.xy().norm_squared();
        Some(flow.disparity() + change).filter(|disparity| *disparity > -1.0)
    }
}
