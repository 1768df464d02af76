//! A rigid motion as a rig sees it, with the flaws of the rig that would pass for one.
//!
//! Points are kept as a ray and an inverse depth, so those at infinity count like any other.

use nalgebra::{Isometry3, Matrix2, Matrix3, Point3, Rotation3, SMatrix, SVector, Vector3};

use super::reprojection::{FLEX, OFFSET, Reprojection};
use super::shutter::RowTurns;
use crate::camera::matrix_of;
use crate::fit::Intrinsics;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, Guess, PointDisparity};

/// Pixels. The error that a point's disparity has in both frames alike, as its patch spans depths.
pub const DISPARITY_BIAS: f64 = 0.25;
/// Pixels. How far a rig is expected to flex between two frames, and its offset to reach.
const USUAL_YAWS: [f64; 2] = [1.0, 10.0];
/// Radians. How much an object is expected to turn between frames. It decides only for those too
/// small to show their turning.
const USUAL_TURN: f64 = 0.02;
/// A point that keeps less than this share of its depth has passed the camera.
pub(super) const LEAST_DEPTH: f64 = 0.05;
/// A flow that counts for less is left out of a fit.
const LEAST_WEIGHT: f64 = 1e-3;
/// What keeps a step finite where the flows leave the motion open.
const DAMPING: f64 = 1e-3;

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
    pub(super) translation: Vector3<f64>,
    /// For a moving object, the static world's rotation, which its own is expected to be near.
    anchor: Option<Rotation3<f64>>,
    /// What a rolling shutter adds.
    pub(super) rows: Option<RowTurns>,
    /// Pixels in the middle of the image. The right camera's yaw adds this much more to disparities
    /// in the other frame than in the shown one: the rig flexes, or its timing jitters.
    flex: f64,
    /// The same that disparities in the shown frame lack; see [`super::offset`].
    pub(super) offset: f64,
}

/// What a small yaw of the right camera adds to a disparity on the ray with this x, as a multiple of
/// what it adds in the middle of the image.
pub fn yaw_factor(x: f64) -> f64 {
    1.0 + x * x
}

impl StereoCamera {
    /// The direction of a pixel, with z = 1.
    pub fn ray(&self, at: Pixel) -> Vector3<f64> {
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
        Self::new(stereo, &Isometry3::identity())
    }

    /// From a motion in metres.
    pub fn new(stereo: StereoCamera, motion: &Isometry3<f64>) -> Self {
        Self {
            stereo,
            rotation: motion.rotation.into(),
            translation: motion.translation.vector / stereo.baseline,
            anchor: None,
            rows: None,
            flex: 0.0,
            offset: 0.0,
        }
    }

    /// Another motion from the same shown frame.
    pub fn with_motion(&self, motion: &Isometry3<f64>) -> Self {
        Self {
            offset: self.offset,
            ..Self::new(self.stereo, motion)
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
        let (moved, ..) = self.moved(at, disparity);
        (moved.z > LEAST_DEPTH).then(|| self.stereo.pixel(&moved))
    }

    /// Where a flow's point goes next if the motion repeats, as a flow of the frame to come.
    pub fn continued(&self, flow: &Flow) -> Option<Flow> {
        let rotation = self.rotation.inverse();
        let onward = Self {
            rotation,
            translation: -(rotation * self.translation),
            rows: None,
            flex: 0.0,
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
        let [near, far] = [flow.disparity(), 0.0].map(|disparity| self.moved(flow.at, disparity).0);
        (self.stereo.pixel(&near) - self.stereo.pixel(&far)).norm()
    }

    /// The same with a turn for each row.
    pub fn with_rows(self, rows: RowTurns) -> Self {
        Self {
            rows: Some(rows),
            ..self
        }
    }

    /// With the parameters of [`Reprojection::derivatives`] changed by `step`: six or more.
    pub fn stepped(&self, step: &[f64]) -> Option<Self> {
        let (shift, turn) = (Vector3::from_column_slice(step.get(..3)?), step.get(3..6)?);
        let turn = Rotation3::new(Vector3::from_column_slice(turn));
        step.iter().sum::<f64>().is_finite().then(|| Self {
            rotation: turn * self.rotation,
            translation: turn * self.translation + shift,
            flex: self.flex + step.get(FLEX).unwrap_or(&0.0),
            offset: self.offset + step.get(OFFSET).unwrap_or(&0.0),
            ..*self
        })
    }

    /// A point in the other frame over its depth in the shown one, its true disparity in the shown
    /// frame, and its [`yaw_factor`] there.
    #[inline(always)]
    pub(super) fn moved(&self, at: Pixel, disparity: f64) -> (Vector3<f64>, f64, f64) {
        let (ray, r, t) = (
            self.stereo.ray(at),
            self.rotation.matrix(),
            &self.translation,
        );
        let factor = yaw_factor(ray.x);
        let disparity = disparity + self.offset * factor;
        let near = disparity / self.stereo.intrinsics.fx;
        let moved = Vector3::new(
            r.m11 * ray.x + r.m12 * ray.y + r.m13 + t.x * near,
            r.m21 * ray.x + r.m22 * ray.y + r.m23 + t.y * near,
            r.m31 * ray.x + r.m32 * ray.y + r.m33 + t.z * near,
        );
        let bent = (self.rows.as_ref()).map(|rows| moved + rows.at(at.y).cross(&moved));
        (bent.unwrap_or(moved), disparity, factor)
    }

    /// How the other frame shows a true disparity on the ray with this x.
    pub(super) fn as_measured(&self, disparity: f64, x: f64) -> f64 {
        disparity + (self.flex - self.offset) * yaw_factor(x)
    }

    /// The normal equations of the first `N` parameters, before any flow.
    pub(super) fn prior<const N: usize>(&self) -> (SMatrix<f64, N, N>, SVector<f64, N>) {
        let (mut normal, mut pull) = (SMatrix::<f64, N, N>::identity() * DAMPING, SVector::zeros());
        if let Some(anchor) = self.anchor {
            let back = nalgebra::UnitQuaternion::from(anchor / self.rotation).scaled_axis();
            for axis in 0..3 {
                normal[(3 + axis, 3 + axis)] = USUAL_TURN.powi(-2);
                pull[3 + axis] = back[axis] * USUAL_TURN.powi(-2);
            }
        }
        for (index, (value, usual)) in
            (FLEX..N).zip([self.flex, self.offset].into_iter().zip(USUAL_YAWS))
        {
            (normal[(index, index)], pull[index]) = (usual.powi(-2), -value * usual.powi(-2));
        }
        (normal, pull)
    }

    fn improved_in<const N: usize>(
        &self,
        flows: &[Flow],
        weight: impl Fn(f64) -> f64,
    ) -> Option<Self> {
        let (mut normal, mut pull) = self.prior::<N>();
        Reprojection::each(
            self,
            flows,
            #[inline(always)]
            |_, terms| {
                let weight = weight(terms.misfit());
                if weight > LEAST_WEIGHT {
                    pull += terms.add_to(&mut normal, &terms.derivatives(), weight);
                }
            },
        );
        self.stepped(normal.cholesky()?.solve(&pull).as_slice())
    }
}

impl MotionModel for Rigid {
    fn predict(&self, at: Pixel, disparity: f64) -> Option<Guess> {
        let (moved, here, _) =
            Some(self.moved(at, disparity)).filter(|moved| moved.0.z > LEAST_DEPTH)?;
        let to = self.stereo.pixel(&moved);
        let beside = |step: Pixel| self.stereo.pixel(&self.moved(at + step, disparity).0) - to;
        Some(Guess {
            to,
            linear: Matrix2::from_columns(&[beside(Pixel::x()), beside(Pixel::y())]),
            nearing: match disparity > DISPARITY_BIAS {
                true => self.as_measured(here / moved.z, moved.x / moved.z) / disparity,
                false => 1.0 / moved.z,
            },
        })
    }

    fn misfit(&self, flow: &Flow) -> f64 {
        Reprojection::new(self, flow).map_or(1e6 * BAND, |terms| terms.misfit())
    }

    /// The rig's flex is fitted with the static world's motion, and holds for objects too.
    fn improved(&self, flows: &[Flow], weight: impl Fn(f64) -> f64) -> Option<Self> {
        match self.anchor {
            Some(_) => self.improved_in::<FLEX>(flows, weight),
            None => self.improved_in::<OFFSET>(flows, weight),
        }
    }

    fn implied_disparity(&self, flow: &Flow) -> Option<f64> {
        let Reprojection { error, slope, .. } = Reprojection::new(self, flow)?;
        let change =
            (error[0] * slope[0] + error[1] * slope[1]) / (slope[0].powi(2) + slope[1].powi(2));
        Some(flow.disparity() + change).filter(|disparity| *disparity > -1.0)
    }
}
