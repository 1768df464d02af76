//! Which earlier frame a frame is paired with, where there are no poses.
//!
//! The keyframe stays until a frame has `min_parallax` against it, and that frame becomes the
//! next. While parallax builds up again, frames are paired with the keyframe before, so a slow
//! camera has a baseline in every result.

use std::sync::Arc;

use super::extracted::{Extracted, Origin};
use super::keyframes::{Keyframe, Keyframes};
use super::parallax::has_parallax;
use super::view::View;
use super::view_pair::{Matches, ViewPair};
use crate::error::{Error, system};
use crate::fit::Find;
use crate::timings::Timings;

/// A keyframe with fewer matches than this gives too poor a fit to be worth its baseline.
const FEWEST_MATCHES: usize = 30;

/// A keyframe that keeps less than this share of its first matches no longer shows what the
/// camera sees.
const LEAST_OVERLAP: f64 = 0.6;

/// Another frame of the same camera, and the matches from the present one to it.
pub struct Reference {
    pub frame: Arc<Extracted>,
    pub matches: Matches,
    pub is_previous: bool,
}

impl Reference {
    pub fn new(
        present: &Extracted,
        other: &Arc<Extracted>,
        is_previous: bool,
        timings: &mut Timings,
    ) -> Self {
        Self {
            frame: other.clone(),
            matches: Matches::between(present, &other.left, &present.left_optics, timings),
            is_previous,
        }
    }

    /// Pairs `frame` for structures of this kind, and keeps it for those to come. `None` if it is
    /// the first frame, or the first to show its part of the sensor.
    pub fn choose<T: Clone + Default>(
        kept: &mut Keyframes<T>,
        frame: &Arc<Extracted>,
        find: Find,
        timings: &mut Timings,
    ) -> Result<Option<Self>, Error> {
        if let Origin::Pair { second, .. } = &frame.origin {
            return Ok((second.as_ref()).map(|second| Self::new(frame, second, false, timings)));
        }
        let previous = kept.previous.replace(Keyframe::of(frame));
        let Some(mut previous) = previous.filter(|last| last.frame.shows_the_same_as(frame)) else {
            kept.keep_newest(0);
            return Ok(None);
        };
        if !previous.frame.is_made_like(frame) {
            previous = Keyframe::of(&made_like(&previous.frame, frame, timings)?);
            kept.keep_newest(0);
        }
        Ok(Some(Self::by_parallax(
            kept, &previous, frame, find, timings,
        )))
    }

    /// The left image of `present`, which this was chosen for, and that of the other frame.
    pub fn pair<'a>(&'a self, present: &'a Extracted) -> ViewPair<'a> {
        let views = [&present.left, &self.frame.left];
        ViewPair {
            views,
            keypoints: views.map(|view| view.features.len()),
            optics: &present.left_optics,
            matches: &self.matches,
            earlier_stamp: present.is_in_stream().then_some(self.frame.stamp),
            follows_last: self.is_previous,
        }
    }

    fn by_parallax<T: Clone + Default>(
        kept: &mut Keyframes<T>,
        previous: &Keyframe<T>,
        frame: &Arc<Extracted>,
        find: Find,
        timings: &mut Timings,
    ) -> Self {
        let mut pair = |earlier: &Keyframe<T>| {
            Self::new(
                frame,
                &earlier.frame,
                Arc::ptr_eq(&earlier.frame, &previous.frame),
                timings,
            )
        };
        let key = kept
            .newest_first()
            .next()
            .filter(|_| frame.config.min_parallax > 0.0);
        let mut choice = pair(key.unwrap_or(previous));
        // An object that has just come into view has no matches in the keyframe.
        let may_miss = |choice: &Self| find == Find::Motions && !choice.has_parallax(frame, find);
        if !choice.is_previous && (!choice.overlaps(kept) || may_miss(&choice)) {
            let recent = pair(previous);
            if !choice.overlaps(kept) || recent.has_parallax(frame, find) {
                choice = recent;
            }
        }
        if choice.is_previous {
            kept.replace_newest(previous.clone());
            kept.first_matches = choice.matches.rectified.len();
        }
        kept.age += 1;
        if choice.has_parallax(frame, find) {
            kept.push(Keyframe::of(frame));
            kept.keep_newest(2);
            return choice;
        }
        // Once parallax takes half as long again as last time, the camera has slowed or stopped,
        // and the result should say so.
        if kept.age >= kept.span + kept.span / 2 {
            kept.keep_newest(1);
        }
        let older = kept.newest_first().nth(1).map(pair);
        older.filter(|older| older.overlaps(kept)).unwrap_or(choice)
    }

    fn overlaps<T>(&self, kept: &Keyframes<T>) -> bool {
        let matches = self.matches.rectified.len();
        matches >= FEWEST_MATCHES && matches as f64 >= LEAST_OVERLAP * kept.first_matches as f64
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

/// `earlier` extracted anew, so that a change of settings or of calibration applies to both images
/// of the next pair.
fn made_like(
    earlier: &Extracted,
    frame: &Extracted,
    timings: &mut Timings,
) -> Result<Arc<Extracted>, Error> {
    let images = vec![earlier.left.given.clone()];
    let views = View::of(images, &frame.left_optics, frame.recipe(), timings).map_err(system)?;
    Ok(Arc::new(Extracted {
        stamp: earlier.stamp,
        pose: earlier.pose,
        ..Extracted::new(views, frame.lenses(), &frame.config)
    }))
}
