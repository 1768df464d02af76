//! The stage that finds planes, across the rig or across time.

use std::sync::Arc;

use super::describe::{Describer, Pairing};
use super::reference::References;
use super::work::{Paired, Work};
use super::{Error, Extracted, Output};
use crate::fit::Find;

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub(super) struct Planes {
    references: References,
    describer: Describer,
}

impl Planes {
    /// `None` if planes are not sought, or the frame has nothing to be paired with.
    pub fn find(
        &mut self,
        frame: &Arc<Extracted>,
        work: &mut Work,
    ) -> Result<Option<Output>, Error> {
        if !work.config.finds(Find::Planes) {
            self.reset();
            return Ok(None);
        }
        if let Some((right, stereo)) = frame.right.as_ref().zip(frame.stereo.as_ref()) {
            self.references = References::default();
            let paired = Paired {
                views: [&frame.left, right],
                optics: &frame.optics,
                matches: &stereo.matches,
                pairing: Pairing::Single,
                earlier_stamp: None,
            };
            return Ok(Some(work.segment(
                Find::Planes,
                &paired,
                &mut self.describer,
            )));
        }
        let choice = self.references.choose(frame, Find::Planes, work)?;
        Ok(choice
            .map(|choice| work.segment(Find::Planes, &choice.paired(frame), &mut self.describer)))
    }

    pub fn reset(&mut self) {
        self.references = References::default();
        self.describer.reset();
    }
}
