//! The second half of a stream's work: pairs each frame with its right image or an earlier frame.

use std::sync::Arc;

use image::GenericImageView;

use super::describe::{Describer, Pairing};
use super::error::system;
use super::parallax::has_parallax;
use super::stages::{Matches, Output, Stages};
use super::view::{Recipe, View};
use super::{Error, Extracted, Timings, Wants, threads};
use crate::fit::Find;

/// A reference frame with fewer matches than this gives too poor a fit to be worth its baseline.
const FEWEST_MATCHES: usize = 30;

/// A reference frame that keeps less than this share of its first matches no longer shows what
/// the camera sees.
const LEAST_OVERLAP: f64 = 0.6;

/// Turns extracted frames into results, in order.
#[derive(Default)]
pub struct Pipeline {
    /// The frame before the next one.
    previous: Option<Extracted>,
    /// An older frame that stays the reference, as the camera has not moved enough since.
    held: Option<Held>,
    describer: Describer,
}

struct Held {
    frame: Extracted,
    first_matches: usize,
}

impl Pipeline {
    /// The result for a frame, or `None` if it has nothing to be paired with: it is the first of a
    /// stream of consecutive frames, or the first of its size.
    pub fn process(&mut self, frame: Extracted, wants: Wants) -> Result<Option<Output>, Error> {
        let (config, stamp) = (frame.config.clone(), frame.stamp);
        let output = threads::run(&config, || {
            let (optics, timings) = (frame.optics.clone(), frame.timings);
            let mut stages = Stages {
                config: &config,
                optics: &optics,
                wants,
                timings,
            };
            let Some(right) = &frame.right else {
                return self.pair_with_earlier(frame, stages);
            };
            (self.previous, self.held) = (None, None);
            let views = [&frame.left, right];
            let matches = stages.find_matches(views);
            Ok(Some(stages.segment(
                Some(views),
                matches,
                Pairing::Single,
                &mut self.describer,
            )))
        })?;
        Ok(output.map(|output| Output { stamp, ..output }))
    }

    /// Forgets earlier frames and their structures, as when time jumps back.
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    fn pair_with_earlier(
        &mut self,
        frame: Extracted,
        mut stages: Stages,
    ) -> Result<Option<Output>, Error> {
        let (previous, held) = (self.previous.take(), self.held.take());
        let size = frame.left.given.dimensions();
        let Some(previous) = previous.filter(|known| known.left.given.dimensions() == size) else {
            self.previous = Some(frame);
            return Ok(None);
        };
        let choice = choose_reference(previous, held, &frame, &mut stages)?;
        let Choice {
            reference,
            matches,
            first_matches,
        } = choice;

        let count = matches.rectified.len();
        let stays = !moved(&matches, &frame) && overlaps(count, first_matches.unwrap_or(count));
        let pairing = Pairing::Consecutive {
            follows_last: first_matches.is_none(),
        };
        let views = [&reference.left, &frame.left];
        let output = stages.segment(Some(views), matches, pairing, &mut self.describer);

        let earlier_stamp = Some(reference.stamp);
        self.held = stays.then(|| Held {
            frame: reference,
            first_matches: first_matches.unwrap_or(count),
        });
        self.previous = Some(frame);
        Ok(Some(Output {
            earlier_stamp,
            ..output
        }))
    }
}

struct Choice {
    reference: Extracted,
    matches: Matches,
    /// `None` if the reference is the previous frame.
    first_matches: Option<usize>,
}

/// The held frame while it serves, else the previous one.
fn choose_reference(
    previous: Extracted,
    held: Option<Held>,
    frame: &Extracted,
    stages: &mut Stages,
) -> Result<Choice, Error> {
    let mut try_frame = |earlier, first_matches| {
        let reference = brought_up_to_date(earlier, frame, &mut stages.timings)?;
        let matches = stages.find_matches([&reference.left, &frame.left]);
        Ok(Choice {
            reference,
            matches,
            first_matches,
        })
    };
    let Some(held) = held.filter(|_| frame.config.min_parallax > 0.0) else {
        return try_frame(previous, None);
    };
    let old = try_frame(held.frame, Some(held.first_matches))?;
    if !overlaps(old.matches.rectified.len(), held.first_matches) {
        return try_frame(previous, None);
    }
    // An object that has just come into view has no matches in the held frame.
    if frame.config.find == Find::Motions && !moved(&old.matches, frame) {
        let recent = try_frame(previous, None)?;
        if moved(&recent.matches, frame) {
            return Ok(recent);
        }
    }
    Ok(old)
}

fn moved(matches: &Matches, frame: &Extracted) -> bool {
    let intrinsics = frame.optics.camera().map(|camera| camera.intrinsics());
    has_parallax(&matches.rectified, intrinsics, &frame.config)
}

fn overlaps(matches: usize, first_matches: usize) -> bool {
    matches >= FEWEST_MATCHES && matches as f64 >= LEAST_OVERLAP * first_matches as f64
}

/// Extracts an earlier frame again if the settings or the calibration have changed since, so that
/// a change applies to both images of the next pair.
fn brought_up_to_date(
    earlier: Extracted,
    frame: &Extracted,
    timings: &mut Timings,
) -> Result<Extracted, Error> {
    let recipe = Recipe::new(&frame.config, false);
    if Arc::ptr_eq(&earlier.optics, &frame.optics) && recipe == Recipe::new(&earlier.config, false)
    {
        return Ok(earlier);
    }
    let mut views =
        View::of(vec![earlier.left.given], &frame.optics, recipe, timings).map_err(system)?;
    Ok(Extracted {
        config: frame.config.clone(),
        optics: frame.optics.clone(),
        left: views.remove(0),
        ..earlier
    })
}
