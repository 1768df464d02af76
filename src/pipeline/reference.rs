//! Which earlier frame a frame is paired with.
//!
//! The key frame stays until a frame has `min_parallax` against it, and that frame becomes the
//! next. While parallax builds up again, frames are paired with the key frame before, so a slow
//! camera has a baseline in every result.

use std::sync::Arc;

use super::describe::Pairing;
use super::error::system;
use super::parallax::has_parallax;
use super::view::View;
use super::work::{Matches, Paired, Work};
use super::{Error, Extracted, Timings};
use crate::fit::Find;

/// A key frame with fewer matches than this gives too poor a fit to be worth its baseline.
const FEWEST_MATCHES: usize = 30;

/// A key frame that keeps less than this share of its first matches no longer shows what the
/// camera sees.
const LEAST_OVERLAP: f64 = 0.6;

/// The earlier frames that a stream keeps, once it has begun.
#[derive(Default)]
pub(super) struct References(Option<Kept>);

impl References {
    /// Pairs `frame` for structures of this kind, and keeps it for those to come. `None` if it is
    /// the first frame, or the first to show its part of the sensor.
    pub fn choose(
        &mut self,
        frame: &Arc<Extracted>,
        find: Find,
        work: &mut Work,
    ) -> Result<Option<Choice>, Error> {
        if let Some(lone) = &frame.lone {
            return Ok(lone
                .earlier
                .as_ref()
                .map(|earlier| Choice::new(earlier, frame, false, work)));
        }
        let Some(kept) = self
            .0
            .take()
            .filter(|kept| kept.previous.shows_the_same_as(frame))
        else {
            self.0 = Some(Kept::new(frame.clone()));
            return Ok(None);
        };
        let kept = self
            .0
            .insert(kept.brought_up_to_date(frame, &mut work.timings)?);
        Ok(Some(kept.choose(frame, find, work)))
    }
}

struct Kept {
    previous: Arc<Extracted>,
    key: Arc<Extracted>,
    /// Frames since the key frame.
    age: usize,
    /// The key frame's matches with the frame after it.
    first_matches: usize,
    /// The key frame before, and the frames that it took to gain parallax. Once the present one
    /// has taken half as long again, the camera has slowed or stopped, and the result should say so.
    older: Option<(Arc<Extracted>, usize)>,
}

/// An earlier frame and its matches with the present one.
pub(super) struct Choice {
    pub earlier: Arc<Extracted>,
    pub matches: Matches,
    pub is_previous: bool,
}

impl Kept {
    fn new(frame: Arc<Extracted>) -> Self {
        Self {
            previous: frame.clone(),
            key: frame,
            age: 0,
            first_matches: 0,
            older: None,
        }
    }

    /// If the settings or the calibration have changed, starts over from the previous frame
    /// extracted anew, so that the change applies to both images of the next pair.
    fn brought_up_to_date(self, frame: &Extracted, timings: &mut Timings) -> Result<Self, Error> {
        let [before, recipe] = [&*self.previous, frame].map(Extracted::recipe);
        if Arc::ptr_eq(&self.previous.optics, &frame.optics) && before == recipe {
            return Ok(self);
        }
        let images = vec![self.previous.left.given.clone()];
        let views = View::of(images, &frame.left_optics, recipe, timings).map_err(system)?;
        Ok(Self::new(Arc::new(Extracted {
            stamp: self.previous.stamp,
            pose: self.previous.pose,
            ..Extracted::new(views, frame.lenses(), &frame.config)
        })))
    }

    /// Pairs `frame`, and keeps it for those to come.
    fn choose(&mut self, frame: &Arc<Extracted>, find: Find, work: &mut Work) -> Choice {
        let previous = std::mem::replace(&mut self.previous, frame.clone());
        let mut pair = |earlier: &Arc<Extracted>| {
            Choice::new(earlier, frame, Arc::ptr_eq(earlier, &previous), work)
        };
        let mut choice = pair(if frame.config.min_parallax > 0.0 {
            &self.key
        } else {
            &previous
        });
        // An object that has just come into view has no matches in the key frame.
        let may_miss = |choice: &Choice| find == Find::Motions && !choice.has_parallax(frame, find);
        if !choice.is_previous && (!self.overlaps(&choice) || may_miss(&choice)) {
            let recent = pair(&previous);
            if !self.overlaps(&choice) || recent.has_parallax(frame, find) {
                choice = recent;
            }
        }
        if choice.is_previous {
            (self.key, self.age) = (previous.clone(), 0);
            self.first_matches = choice.matches.rectified.len();
        }
        self.age += 1;
        if choice.has_parallax(frame, find) {
            let key = std::mem::replace(&mut self.key, frame.clone());
            self.older = Some((key, std::mem::take(&mut self.age)));
            return choice;
        }
        self.older
            .take_if(|(_, span)| self.age >= *span + *span / 2);
        let older = self.older.as_ref().map(|(older, _)| pair(older));
        older.filter(|older| self.overlaps(older)).unwrap_or(choice)
    }

    fn overlaps(&self, choice: &Choice) -> bool {
        let matches = choice.matches.rectified.len();
        matches >= FEWEST_MATCHES && matches as f64 >= LEAST_OVERLAP * self.first_matches as f64
    }
}

impl Choice {
    pub fn new(
        earlier: &Arc<Extracted>,
        frame: &Extracted,
        is_previous: bool,
        work: &mut Work,
    ) -> Self {
        let matches = match frame.given_matches() {
            Some(given) => work.adopt_matches(given, &frame.left_optics),
            None => work.find_matches([&earlier.left, &frame.left], &frame.left_optics),
        };
        Self {
            earlier: earlier.clone(),
            matches,
            is_previous,
        }
    }

    /// The earlier frame's left image and that of `frame`, which it was chosen for.
    pub fn paired<'a>(&'a self, frame: &'a Extracted) -> Paired<'a> {
        let in_stream = frame.lone.is_none();
        let follows_last = self.is_previous;
        Paired {
            views: [&self.earlier.left, &frame.left],
            optics: &frame.left_optics,
            matches: &self.matches,
            pairing: match in_stream {
                true => Pairing::Consecutive { follows_last },
                false => Pairing::Single,
            },
            earlier_stamp: in_stream.then_some(self.earlier.stamp),
        }
    }

    fn has_parallax(&self, frame: &Extracted, find: Find) -> bool {
        let intrinsics = frame.optics.camera().map(|camera| camera.intrinsics());
        has_parallax(
            &self.matches.rectified,
            intrinsics,
            frame.config.min_parallax,
            find,
        )
    }
}
