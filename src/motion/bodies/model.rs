//! What a motion must be able to do for flows to be fitted to it.

use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, Guess};

/// The misfit up to which a flow belongs to a motion: 99 % of Gaussian noise in three dimensions.
pub const BAND: f64 = 11.0;

/// A motion that says where each point of the shown frame is in the other.
pub trait MotionModel: Copy + Send + Sync {
    /// Where a point with this disparity goes, unless that is behind the camera.
    fn predict(&self, at: Pixel, disparity: f64) -> Option<Guess>;

    /// The squared distance of a flow from its prediction, in standard deviations.
    fn misfit(&self, flow: &Flow) -> f64;

    /// One Gauss-Newton step, in which each flow counts by the `weight` of its misfit.
    fn improved(&self, flows: &[Flow], weight: impl Fn(f64) -> f64) -> Option<Self>;

    /// The disparity that would best explain a flow's shift, if disparity matters.
    fn implied_disparity(&self, _flow: &Flow) -> Option<f64> {
        None
    }

    /// Refits once for each band, given in multiples of [`BAND`].
    fn updated(self, flows: &[Flow], bands: &[f64]) -> Option<Self> {
        bands.iter().try_fold(self, |motion, band| {
            motion.improved(flows, |misfit| weight(misfit / band))
        })
    }
}

/// How much a flow counts in a fit (Geman and McClure).
pub fn weight(misfit: f64) -> f64 {
    (BAND / (BAND + misfit)).powi(2)
}
