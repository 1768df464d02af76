//! The stage that finds motions between frames.

mod faces;
mod frames;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use image::GenericImageView;
use nalgebra::Matrix3;

use super::describe::Describer;
use super::reference::{Choice, References};
use super::timings::timed;
use super::work::{Matches, Work};
use super::{Error, Extracted, Output};
use crate::fit::{Find, Match};
use crate::motion::{self, Follower, Footage, Found, Lost, Metric, Observer, RightImage, Warning};
use crate::scene::mask::Painter;
use crate::scene::{self, Camera};
use crate::vision;
pub(super) use faces::mark_moving_planes;
use frames::{Frames, in_view, is_free, realignment};

/// A lost rig tries for this many frames to find the last one that it had tracked.
const RETRIES: u32 = 5;
/// A rig's usual drift is the mean over about this many frames.
const DRIFT_FRAMES: f64 = 20.0;

const NOT_METRIC: &str = "with a count or the paper's method, motions come from the left camera \
                          alone, so there is no odometry and there are no objects";

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub(super) struct Motions {
    observer: Observer,
    /// For one camera.
    references: References,
    /// The last frame was paired as a rig's, so `references` have not seen it.
    was_rig: bool,
    previous: Option<Arc<Extracted>>,
    /// The frame of a rig that the camera's path ends at, and the frames that have been lost since.
    tracked: Option<(Arc<Extracted>, u32)>,
    /// The mean of the latest realignments of the right image, and their number.
    drift: Option<(Matrix3<f64>, f64)>,
    /// The path has a step.
    begun: bool,
    painter: Option<Painter>,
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
        let previous = self.previous.replace(frame.clone());
        let on_rig = |previous: &Arc<Extracted>| {
            frame.optics.rig.is_some() && previous.optics.setup == frame.optics.setup
        };
        if let Some(previous) = previous.clone().filter(on_rig).filter(|_| is_free(frame)) {
            (self.references, self.was_rig) = (References::default(), true);
            return self.with_rig(&previous, frame, work).map(Some);
        }
        (self.tracked, self.drift) = (None, None);
        // A rig that has just become one camera goes on from its last frame.
        if let Some(previous) = previous
            .as_ref()
            .filter(|_| std::mem::take(&mut self.was_rig))
        {
            self.references.choose(previous, Find::Motions, work)?;
        }
        let Some(choice) = self.references.choose(frame, Find::Motions, work)? else {
            self.observer.forget();
            return Ok(None);
        };
        // Dots never show parallax, so the reference frame would stay for ever.
        if let Some(previous) = previous.filter(|_| !choice.is_previous)
            && motion::are_dotted([&frame.left.gray, &previous.left.gray])
        {
            let choice = Choice::new(&previous, frame, true, work);
            return self.with_one_camera(&choice, frame, work).map(Some);
        }
        let mut output = self.with_one_camera(&choice, frame, work)?;
        if work.config.also_motions && frame.optics.rig.is_some() && !is_free(frame) {
            output.notes.push(NOT_METRIC.into());
        }
        Ok(Some(output))
    }

    /// Forgets earlier frames. The camera's path goes on from where it is.
    pub fn reset(&mut self) {
        self.references = References::default();
        (self.previous, self.tracked) = (None, None);
        self.observer.forget();
    }

    /// Pairs a rig's frame with the last one tracked or, failing that, with the one before it.
    fn with_rig(
        &mut self,
        previous: &Arc<Extracted>,
        frame: &Arc<Extracted>,
        work: &mut Work,
    ) -> Result<Output, Error> {
        let (tracked, lost) = self.tracked.take().unzip();
        let mut earlier = Vec::from_iter(tracked.iter().map(|tracked| (tracked, true)));
        if lost != Some(0) {
            earlier.push((previous, !self.begun));
        }
        let mut reason = Lost::FewMatches;
        for (earlier, joins) in earlier {
            let frames = timed(&mut work.timings.motions, || Frames::new(earlier, frame))?;
            match timed(&mut work.timings.motions, || self.step(&frames, joins)) {
                Ok(found) => {
                    (self.tracked, self.begun) = (Some((frame.clone(), 0)), true);
                    let matches = frames.as_given(&found);
                    return Ok(self.describe(found, matches, &frames, work));
                }
                Err(lost) => reason = lost,
            }
        }
        let lost = lost.unwrap_or(0) + 1;
        self.tracked = tracked.zip(Some(lost)).filter(|_| lost < RETRIES);
        let choice = Choice::new(previous, frame, true, work);
        let mut output = self.with_one_camera(&choice, frame, work)?;
        output.movement.odometry = Some(self.observer.lose(reason));
        Ok(output)
    }

    fn step(&mut self, frames: &Frames, joins: bool) -> Result<Found, Lost> {
        let Frames { earlier, later, .. } = *frames;
        let optics = &later.optics;
        let (Some(camera), Some(rig), Some(right), Some(earlier_right)) =
            (optics.camera(), optics.rig, &later.right, &earlier.right)
        else {
            return Err(Lost::FewMatches);
        };
        let in_view = in_view(Some(camera), later);
        let [now, before] = [later, earlier].map(realignment);
        let (mean, count) = self.drift.get_or_insert((before, 1.0));
        *count = DRIFT_FRAMES.min(*count + 1.0);
        *mean += (now - *mean) / *count;
        let rights = [(right, now), (earlier_right, before)].map(|(view, own)| RightImage {
            halvings: view.features.halvings(),
            infinity: rig.disparity_at_infinity(),
            from_usual: own.try_inverse().unwrap_or(own) * *mean,
        });
        let footage = Footage {
            rights: Some(rights),
            ..frames.footage(&in_view)
        };
        let seeds = match frames.undotted {
            Some(_) => Vec::new(),
            None => vision::rough_matches(&later.left.features, &earlier.left.features),
        };
        let metric = Metric {
            intrinsics: camera.intrinsics(),
            baseline: rig.baseline(),
            to_optical: camera.to_optical().into(),
            seconds: motion::interval(earlier.stamp, later.stamp),
        };
        let follower = Follower::new(footage).ok_or(Lost::FewMatches)?;
        self.observer.with_rig(&follower, &seeds, &metric, joins)
    }

    fn with_one_camera(
        &mut self,
        choice: &Choice,
        frame: &Extracted,
        work: &mut Work,
    ) -> Result<Output, Error> {
        let (mut paired, later) = (choice.paired(frame), frame.lone.is_none());
        let outlined = work.wants.mask || work.wants.overlay || work.config.also_motions;
        if frame.given_matches().is_some() && !outlined {
            return Ok(work.segment(Find::Motions, &paired, &mut Describer::default()));
        }
        let frames = timed(&mut work.timings.motions, || {
            Frames::new(&choice.earlier, frame)
        })?;
        let in_view = in_view(frame.left_optics.camera(), frame);
        let Some(follower) = Follower::new(frames.footage(&in_view)) else {
            return Ok(work.segment(Find::Motions, &paired, &mut Describer::default()));
        };
        let searched = (frames.undotted.as_ref()).map(|_| {
            Matches::of_rectified(motion::search_matches(&follower, later), paired.optics)
        });
        paired.matches = searched.as_ref().unwrap_or(paired.matches);
        let rectified = &paired.matches.rectified;
        let watched = timed(&mut work.timings.motions, || {
            let intrinsics = paired.optics.camera().map(Camera::intrinsics);
            is_free(frame).then(|| {
                self.observer
                    .in_one_place(&follower, intrinsics, rectified, later)
            })?
        });
        if let Some(found) = watched {
            let matches = frames.as_given(&found);
            return Ok(self.describe(found, matches, &frames, work));
        }
        let segmentation = work.fit(Find::Motions, &paired);
        let found = timed(&mut work.timings.motions, || {
            (self.observer).as_fitted(
                &follower,
                rectified.clone(),
                segmentation,
                later,
                is_free(frame),
            )
        });
        Ok(self.describe(found, paired.matches.given.clone(), &frames, work))
    }

    /// The result, with the pictures that are wanted. `matches` are in the pixels as given.
    fn describe(
        &mut self,
        mut found: Found,
        matches: Vec<Match>,
        frames: &Frames,
        work: &mut Work,
    ) -> Output {
        let (frame, wants) = (frames.later, work.wants);
        let (shown, later) = (&frames.shown_first()[0].left.given, frame.lone.is_none());
        if frames.undotted.is_some() {
            found.movement.warning = Some(Warning::Projector);
        }
        let (mut mask, mut overlay) = (None, None);
        timed(&mut work.timings.description, || {
            if wants.mask || wants.overlay {
                let (size, camera) = (shown.dimensions(), frame.left_optics.camera());
                self.painter.take_if(|old| !old.suits(size, camera));
                let painter = (self.painter).get_or_insert_with(|| Painter::new(size, camera));
                mask = Some(painter.paint(&found.cells));
            }
            if let Some(mask) = mask.as_ref().filter(|_| wants.overlay) {
                let points =
                    (matches.iter()).map(|m| [[m.x1, m.y1], [m.x2, m.y2]][usize::from(later)]);
                let keypoints = points.zip(found.segmentation.labels.iter().copied());
                overlay = Some(scene::overlay(shown, mask, keypoints, &found.ids));
            }
        });
        let background = (found.segmentation.structures.iter()).find(|motion| motion.background);
        let background = background.map(|motion| motion.label);
        (found.cells.labels.iter_mut())
            .filter(|label| Some(u32::from(**label)) == background)
            .for_each(|label| *label = 0);
        found.movement.moving = Some(found.cells);
        Output {
            earlier_stamp: later.then_some(frames.earlier.stamp),
            find: Find::Motions,
            matches,
            segmentation: found.segmentation,
            ids: found.ids,
            mask: mask.filter(|_| wants.mask),
            overlay,
            notes: Vec::from_iter(found.movement.warning.map(|warning| warning.to_string())),
            movement: found.movement,
            calibration: frame.optics.state.clone(),
            keypoints: [frames.earlier, frame].map(|frame| frame.left.features.len()),
            ..Output::default()
        }
    }
}
