//! Two cameras side by side, rectified as a pair.

use std::ops::RangeInclusive;

use nalgebra::Vector2;

use super::model::PAIR_TOLERANCE;
use super::{CalibrationError, Camera};

/// Plausible baselines in metres. Any real one written in millimetres falls above this.
const BASELINES: RangeInclusive<f64> = 0.001..=5.0;
/// Vertical offset that is overlooked, as a share of the baseline. Published P matrices of rectified
/// pairs carry up to 1 %.
const MAX_RISE: f64 = 0.02;

/// What ties disparity to depth on a rectified stereo rig.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rig {
    baseline: f64,
    disparity_at_infinity: f64,
}

/// Whether cameras this far apart, right and down, stand side by side.
pub(super) fn is_level(offset: Vector2<f64>) -> bool {
    offset.y.abs() <= MAX_RISE * offset.x.abs()
}

impl Rig {
    /// Checks that the two cameras share their rows and have a plausible baseline.
    pub fn new(left: &Camera, right: &Camera) -> Result<Self, CalibrationError> {
        let offset = right.position() - left.position();
        let baseline = offset.x;
        if !is_level(offset) {
            return Err(CalibrationError::VerticalRig);
        } else if baseline == 0.0 {
            return Err(CalibrationError::ZeroBaseline);
        } else if baseline < 0.0 {
            return Err(CalibrationError::NegativeBaseline(baseline));
        } else if !BASELINES.contains(&baseline) {
            return Err(CalibrationError::ImplausibleBaseline(baseline));
        }
        let (l, r) = (left.intrinsics(), right.intrinsics());
        for (what, left, right) in [("fx", l.fx, r.fx), ("fy", l.fy, r.fy), ("cy", l.cy, r.cy)] {
            if (left - right).abs() > PAIR_TOLERANCE {
                return Err(CalibrationError::NotAPair { what, left, right });
            }
        }
        Ok(Self {
            baseline,
            disparity_at_infinity: l.cx - r.cx,
        })
    }

    /// The distance between the cameras, in metres.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// `x1 - x2` of a point at infinity: the left principal column less the right one.
    pub fn disparity_at_infinity(&self) -> f64 {
        self.disparity_at_infinity
    }
}
