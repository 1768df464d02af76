//! The stage that matches a frame's two images at a few places, from which all else is measured.

use nalgebra::Matrix3;

use super::extracted::Extracted;
use super::stereo::Stereo;
use super::view_pair::Matches;
use crate::timings::{Timings, timed};

/// SIFT matches at least one frame in so many, for what has come into view unexpectedly.
const SIFT_PERIOD: usize = 10;

/// In video the last frame says where a rig's matches are, and aligning them there is enough.
#[derive(Default)]
pub struct SeedStage {
    /// The frames since SIFT last matched one.
    followed: usize,
}

impl SeedStage {
    /// Sets the seeds of a frame that has a right image. `expect` gives the last frame's homography at a left pixel.
    pub fn find(
        &mut self,
        frame: &mut Extracted,
        expect: impl Fn([f64; 2]) -> Option<Matrix3<f64>>,
        timings: &mut Timings,
    ) {
        let (Some(right), optics) = (&frame.right, &frame.optics) else {
            return;
        };
        let may_follow = optics.rig.is_some() && self.followed + 1 < SIFT_PERIOD;
        let followed = timed(&mut timings.refinement, || {
            let follow =
                || (frame.left.features).followed(&right.features, optics.search(), expect);
            Some(Matches::of_rectified(may_follow.then(follow)??, optics))
        });
        let is_followed = followed.is_some();
        self.followed = if is_followed { self.followed + 1 } else { 0 };
        frame.stereo = Some(Stereo {
            seeds: followed.unwrap_or_else(|| Matches::between(frame, right, optics, timings)),
            is_followed,
            drift: None,
        });
    }
}
