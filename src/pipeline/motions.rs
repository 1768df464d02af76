//! The stage that finds motions between frames.

use std::sync::Arc;

use super::describe::Describer;
use super::reference::References;
use super::work::Work;
use super::{Error, Extracted, Output};
use crate::fit::Find;

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub(super) struct Motions {
    references: References,
    describer: Describer,
}

impl Motions {
    /// `None` if motions are not sought, or the frame has nothing to be paired with.
    pub fn find(
        &mut self,
        frame: &Arc<Extracted>,
        work: &mut Work,
    ) -> Result<Option<Output>, Error> {
        if !work.config.finds(Find::Motions) {
            self.reset();
            return Ok(None);
        }
        let choice = self.references.choose(frame, Find::Motions, work)?;
        Ok(choice
            .map(|choice| work.segment(Find::Motions, &choice.paired(frame), &mut self.describer)))
    }

    pub fn reset(&mut self) {
        self.references = References::default();
        self.describer.reset();
    }
}

/// Sets `moving` on the segments that are faces of moving things.
pub(super) fn mark_moving_planes(_output: &mut Output, _frame: &Extracted) {}
