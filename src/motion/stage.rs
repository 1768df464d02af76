//! The stage that finds motions between frames.

use std::sync::Arc;

use image::GenericImageView;
use nalgebra::Matrix3;

use super::flow::projector::are_dotted;
use super::flow::tracker::{ImageSet, PointTracker, RightImage};
use super::frames::{Frames, in_view, is_free, realignment};
use super::movement::Movement;
use super::observer::{Found, Metric, Observer, search_matches};
use super::odometry::trajectory::interval;
use crate::camera::Camera;
use crate::context::Context;
use crate::error::Error;
use crate::fit::{Find, Match};
use crate::frame::{Extracted, Keyframe, Keyframes, Matches, Reference, Structures, ViewPair};
use crate::mask::on_superpixels;
use crate::surface::Disparity;
use crate::timings::timed;
use crate::vision;
use crate::warning::{Fault, Lost, Warning};

/// A lost rig tries for this many frames to find the last one that it had tracked.
const RETRIES: u32 = 5;
/// A rig's usual drift is the mean over about this many frames.
const DRIFT_FRAMES: f64 = 20.0;

/// The motions of one frame.
#[derive(Debug, Default)]
pub struct Motions {
    pub structures: Structures,
    pub movement: Movement,
    /// Radians a second. How fast the static world moves through a rig's view, if that is known.
    pub turn_rate: Option<f64>,
    /// Pixels that the rig's motion shows all its disparities to be off by.
    pub disparity_offset: f64,
}

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub struct MotionStage {
    observer: Observer,
    keyframes: Keyframes,
    /// The frame of a rig that the camera's path ends at, and the frames that have been lost since.
    tracked: Option<(Arc<Extracted>, u32)>,
    /// The mean of the latest realignments of the right image, and their number.
    drift: Option<(Matrix3<f64>, f64)>,
    /// The path has a step.
    begun: bool,
}

impl MotionStage {
    /// `None` if motions are not sought, or the frame has nothing to be paired with.
    pub fn find(
        &mut self,
        frame: &Arc<Extracted>,
        _disparity: Option<&Disparity>,
        _fault: Option<Fault>,
        context: &mut Context,
    ) -> Result<Option<Motions>, Error> {
        if !context.config.finds(Find::Motions) {
            self.forget();
            return Ok(None);
        }
        let previous = (self.keyframes.previous.as_ref()).map(|previous| previous.frame.clone());
        let on_rig = |previous: &Arc<Extracted>| frame.has_the_rig_of(previous);
        if let Some(previous) = previous.clone().filter(on_rig) {
            self.keyframes.keep_newest(0);
            self.keyframes.previous = Some(Keyframe::of(frame));
            return self.with_rig(&previous, frame, context).map(Some);
        }
        (self.tracked, self.drift) = (None, None);
        let choice = Reference::choose(
            &mut self.keyframes,
            frame,
            Find::Motions,
            &mut context.timings,
        )?;
        let Some(mut choice) = choice else {
            self.observer.forget();
            return Ok(None);
        };
        // Dots never show parallax, so the reference frame would stay for ever.
        if let Some(previous) = previous.filter(|_| !choice.is_previous)
            && are_dotted([&frame.left.gray, &previous.left.gray])
        {
            choice = Reference::new(frame, &previous, true, &mut context.timings);
        }
        self.with_one_camera(&choice, frame, context).map(Some)
    }

    /// Forgets earlier frames. The camera's path goes on from where it is.
    pub fn forget(&mut self) {
        (self.keyframes, self.tracked, self.drift) = Default::default();
        self.observer.forget();
    }

    /// Makes the last frame's pose the odometry's origin.
    pub fn restart_odometry(&mut self) {
        self.observer.restart();
    }

    /// The motions of a frame that is not looked at. `None` if they are not sought.
    pub fn withhold(
        &mut self,
        frame: &Extracted,
        fault: Fault,
        context: &Context,
    ) -> Option<Motions> {
        context.config.finds(Find::Motions).then(|| {
            let mut motions = Motions {
                structures: Structures::none(frame),
                ..Motions::default()
            };
            let lost = |_| self.observer.lose(Lost::Fault(fault));
            motions.movement.odometry = frame.optics.rig.map(lost);
            motions
        })
    }

    /// Pairs a rig's frame with the last one tracked or, failing that, with the one before it.
    fn with_rig(
        &mut self,
        previous: &Arc<Extracted>,
        frame: &Arc<Extracted>,
        context: &mut Context,
    ) -> Result<Motions, Error> {
        let (tracked, lost) = self.tracked.take().unzip();
        let mut earlier = Vec::from_iter(tracked.iter().map(|tracked| (tracked, true)));
        if lost != Some(0) {
            earlier.push((previous, !self.begun));
        }
        let mut reason = Lost::FewMatches;
        for (earlier, joins) in earlier {
            let frames = timed(&mut context.timings.motions, || Frames::new(frame, earlier))?;
            match timed(&mut context.timings.motions, || self.step(&frames, joins)) {
                Ok(found) => {
                    (self.tracked, self.begun) = (Some((frame.clone(), 0)), true);
                    let matches = frames.as_given(&found);
                    return Ok(motions(found, matches, &frames, context));
                }
                Err(lost) => reason = lost,
            }
        }
        let lost = lost.unwrap_or(0) + 1;
        self.tracked = tracked.zip(Some(lost)).filter(|_| lost < RETRIES);
        let choice = Reference::new(frame, previous, true, &mut context.timings);
        let mut output = self.with_one_camera(&choice, frame, context)?;
        context.warnings.push(Warning::TrackingLost(reason));
        output.movement.odometry = Some(self.observer.lose(reason));
        Ok(output)
    }

    fn step(&mut self, frames: &Frames, joins: bool) -> Result<Found, Lost> {
        let Frames {
            other: earlier,
            present: later,
            ..
        } = *frames;
        let optics = &later.optics;
        let (Some(camera), Some(rig), Some(right), Some(earlier_right)) =
            (optics.camera(), optics.rig, &later.right, &earlier.right)
        else {
            return Err(Lost::MissingCamera);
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
        let images = ImageSet {
            rights: Some(rights),
            ..frames.images(&in_view)
        };
        let seeds = match frames.undotted {
            Some(_) => Vec::new(),
            None => vision::rough_matches(&later.left.features, &earlier.left.features),
        };
        let metric = Metric {
            intrinsics: camera.intrinsics(),
            baseline: rig.baseline(),
            to_optical: camera.to_optical().into(),
            seconds: interval(earlier.stamp, later.stamp),
        };
        let tracker = PointTracker::new(images).ok_or(Lost::FewMatches)?;
        self.observer.with_rig(&tracker, &seeds, &metric, joins)
    }

    fn with_one_camera(
        &mut self,
        choice: &Reference,
        frame: &Extracted,
        context: &mut Context,
    ) -> Result<Motions, Error> {
        let mut pair = choice.pair(frame);
        let outlined = context.wants.pictures() || context.config.also_motions;
        if frame.given_matches().is_some() && !outlined {
            return Ok(unfollowed(&pair, context));
        }
        let frames = timed(&mut context.timings.motions, || {
            Frames::new(frame, &choice.frame)
        })?;
        let in_view = in_view(frame.left_optics.camera(), frame);
        let Some(tracker) = PointTracker::new(frames.images(&in_view)) else {
            return Ok(unfollowed(&pair, context));
        };
        let searched = (frames.undotted.as_ref())
            .map(|_| Matches::of_rectified(search_matches(&tracker), pair.optics));
        pair.matches = searched.as_ref().unwrap_or(pair.matches);
        let rectified = &pair.matches.rectified;
        let watched = timed(&mut context.timings.motions, || {
            let intrinsics = pair.optics.camera().map(Camera::intrinsics);
            is_free(frame).then(|| self.observer.in_one_place(&tracker, intrinsics, rectified))?
        });
        if let Some(found) = watched {
            let matches = frames.as_given(&found);
            return Ok(motions(found, matches, &frames, context));
        }
        let segmentation = pair.fit(Find::Motions, context);
        let found = timed(&mut context.timings.motions, || {
            (self.observer).as_fitted(&tracker, rectified.clone(), segmentation, is_free(frame))
        });
        Ok(motions(found, pair.matches.given.clone(), &frames, context))
    }
}

/// What was found, with `matches` in the pixels as given.
fn motions(found: Found, matches: Vec<Match>, frames: &Frames, context: &mut Context) -> Motions {
    let Found {
        segmentation,
        ids,
        cells,
        mut movement,
        ..
    } = found;
    if frames.undotted.is_some() {
        movement.warning = Some(Warning::Projector);
    }
    context.warnings.extend(movement.warning.clone());
    let background = (segmentation.structures.iter()).find(|motion| motion.background);
    let (background, mut moving) = (background.map(|motion| motion.label), cells.clone());
    (moving.labels.iter_mut())
        .filter(|label| Some(u32::from(**label)) == background)
        .for_each(|label| *label = 0);
    movement.moving = Some(moving);
    let structures = Structures {
        earlier_stamp: (frames.present.is_in_stream()).then_some(frames.other.stamp),
        matches,
        segmentation,
        ids,
        cells: Some(cells),
        keypoints: [frames.present, frames.other].map(|frame| frame.left.features.len()),
    };
    Motions {
        structures,
        movement,
        ..Motions::default()
    }
}

/// The fitter's motions where no points can be followed: each covers its matches' superpixels.
fn unfollowed(pair: &ViewPair, context: &mut Context) -> Motions {
    let segmentation = pair.fit(Find::Motions, context);
    let [view, _] = pair.views;
    let cells = (context.wants.pictures() && pair.has_pixels()).then(|| {
        on_superpixels(
            view.given.dimensions(),
            &view.superpixels[0],
            &pair.supports(&segmentation),
        )
    });
    let ids = (segmentation.structures.iter())
        .map(|motion| motion.label)
        .collect();
    Motions {
        structures: Structures {
            ids,
            cells,
            ..pair.structures(segmentation)
        },
        ..Motions::default()
    }
}
