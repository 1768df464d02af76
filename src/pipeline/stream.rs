//! The second half of a stream's work: pairs each frame with its right image or an earlier frame.

use std::sync::Arc;

use super::describe::{Describer, Pairing};
use super::reference::References;
use super::stages::{Output, Stages};
use super::view::View;
use super::{Error, Extracted, Wants, threads};

/// Turns extracted frames into results, in order.
#[derive(Default)]
pub struct Pipeline {
    /// `None` until a stream of consecutive frames has begun.
    references: Option<References>,
    describer: Describer,
}

impl Pipeline {
    /// The result for a frame, or `None` if it has nothing to be paired with: it is the first of a
    /// stream of consecutive frames, or the first to show its part of the sensor.
    pub fn process(&mut self, frame: Extracted, wants: Wants) -> Result<Option<Output>, Error> {
        let (config, optics, stamp) = (frame.config.clone(), frame.optics.clone(), frame.stamp);
        let output = threads::run(&config, || {
            let stages = Stages {
                config: &config,
                optics: &optics,
                wants,
                timings: frame.timings,
            };
            match &frame.right {
                Some(right) => Ok(Some(self.pair_with_right([&frame.left, right], stages))),
                None => self.pair_with_earlier(frame, stages),
            }
        })?;
        Ok(output.map(|output| Output { stamp, ..output }))
    }

    /// Forgets earlier frames and their structures, as when time jumps back. Ids are not reused.
    pub fn reset(&mut self) {
        self.references = None;
        self.describer.reset();
    }

    fn pair_with_right(&mut self, views: [&View; 2], mut stages: Stages) -> Output {
        self.references = None;
        let matches = stages.find_matches(views);
        stages.segment(Some(views), matches, Pairing::Single, &mut self.describer)
    }

    fn pair_with_earlier(
        &mut self,
        frame: Extracted,
        mut stages: Stages,
    ) -> Result<Option<Output>, Error> {
        let frame = Arc::new(frame);
        let Some(references) = self.references.take().filter(|known| known.suit(&frame)) else {
            self.references = Some(References::new(frame));
            return Ok(None);
        };
        let references = self
            .references
            .insert(references.brought_up_to_date(&frame, &mut stages.timings)?);
        let choice = references.choose(&frame, &mut stages);
        let pairing = Pairing::Consecutive {
            follows_last: choice.is_previous,
        };
        let views = [&choice.earlier.left, &frame.left];
        let output = stages.segment(Some(views), choice.matches, pairing, &mut self.describer);
        Ok(Some(Output {
            earlier_stamp: Some(choice.earlier.stamp),
            ..output
        }))
    }
}
