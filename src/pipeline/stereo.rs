//! The stage that relates a frame's two images.

use super::work::{Matches, Work};
use super::{Error, Extracted};
use crate::scene::Drift;

/// What a frame's right image adds to its left one.
#[derive(Debug)]
pub(super) struct Stereo {
    /// From the left image to the right one.
    pub matches: Matches,
    pub drift: Option<Drift>,
}

/// Fills in `frame.stereo`, if it has a right image.
pub(super) fn match_across_rig(mut frame: Extracted, work: &mut Work) -> Result<Extracted, Error> {
    if let Some(right) = &frame.right {
        let matches = match frame.given_matches() {
            Some(given) => work.adopt_matches(given, &frame.optics),
            None => work.find_matches([&frame.left, right], &frame.optics),
        };
        frame.stereo = Some(Stereo {
            matches,
            drift: None,
        });
    }
    Ok(frame)
}
