//! The stage that sees to it that a rig's images are matched and in line.

use std::sync::Arc;

use super::optics::Optics;
use super::work::Work;
use super::{Error, Extracted, Output};
use crate::scene::Drift;

const UNCHECKED: &str = "too few points are matched to check the rig's alignment, so these planes \
                         are only as good as its calibration";

/// A rig drifts slowly, so a frame too bare to show its drift takes the last one measured.
#[derive(Default)]
pub(super) struct Alignment {
    last: Option<(Arc<Optics>, Drift)>,
}

impl Alignment {
    /// A stream's frame comes matched already, as that was done while the one before was in work.
    pub fn match_rig(&mut self, mut frame: Extracted, work: &mut Work) -> Result<Extracted, Error> {
        if frame.stereo.is_none() {
            frame.match_rig(None, work)?;
        }
        let Some(stereo) = &mut frame.stereo else {
            return Ok(frame);
        };
        (self.last).take_if(|(optics, _)| optics.setup != frame.optics.setup);
        match (stereo.drift, &self.last) {
            (Some(drift), _) => self.last = Some((frame.optics.clone(), drift)),
            (None, &Some((_, last))) if last.homography.is_none() => stereo.drift = Some(last),
            (None, &Some((_, last))) => frame.match_rig(Some(last), work)?,
            (None, None) => {}
        }
        Ok(frame)
    }
}

/// Adds the frame's drift to its result, with what the user should know of it.
pub(super) fn report(output: &mut Output, frame: &Extracted) {
    let Some(stereo) = &frame.stereo else {
        return;
    };
    output.drift = stereo.drift;
    output.notes.extend(match stereo.drift {
        Some(drift) => drift.warning(),
        None => (stereo.field.is_some() && !output.planes.is_empty()).then(|| UNCHECKED.into()),
    });
}
