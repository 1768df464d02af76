//! The stage that finds motions between frames.

mod rig;

use std::sync::Arc;

use image::GenericImageView;

use super::flow::Guess;
use super::flow::field::Corners;
use super::flow::projector::are_dotted;
use super::flow::tracker::PointTracker;
use super::frames::{Frames, is_free};
use super::movement::Movement;
use super::observer::{Found, Observer};
use super::odometry::odometer::Odometer;
use crate::camera::Camera;
use crate::context::Context;
use crate::error::Error;
use crate::fit::{Find, Match};
use crate::frame::{Extracted, Keyframe, Keyframes, Matches, Reference, Structures, ViewPair};
use crate::mask::on_superpixels;
use crate::surface::Disparity;
use crate::timings::timed;
use crate::warning::{Fault, Lost, Warning};

/// The corners that are matched in place of keypoints, where those lie on a projector's dots.
const SEARCHED_CORNERS: usize = 300;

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
    odometer: Odometer,
}

impl MotionStage {
    /// `None` if motions are not sought, or the frame has nothing to be paired with.
    pub fn find(
        &mut self,
        frame: &Arc<Extracted>,
        disparity: Option<&Disparity>,
        fault: Option<Fault>,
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
            return self
                .with_rig([frame, &previous], disparity, fault, context)
                .map(Some);
        }
        self.odometer.forget();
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
        self.keyframes = Keyframes::default();
        self.odometer.forget();
        self.observer.forget();
    }

    /// Makes the last frame's pose the odometry's origin.
    pub fn restart_odometry(&mut self) {
        self.odometer.restart();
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
            let lost = |_| self.odometer.lose(Lost::Fault(fault));
            motions.movement.odometry = frame.optics.rig.map(lost);
            motions
        })
    }

    fn with_one_camera(
        &mut self,
        choice: &Reference,
        frame: &Arc<Extracted>,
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
        let Some(tracker) = frames.tracker() else {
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
            (self.observer).as_fitted(&tracker, rectified.clone(), segmentation, frame)
        });
        Ok(motions(found, pair.matches.given.clone(), &frames, context))
    }
}

/// Matches that cover the image, found with no keypoints.
fn search_matches(tracker: &PointTracker) -> Vec<Match> {
    let flows = Corners::new(tracker).seeds(SEARCHED_CORNERS, |at, _| Some(Guess::shift(at)));
    flows
        .iter()
        .map(|flow| flow.as_match(tracker.pitch))
        .collect()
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
        keypoints: [frames.present, frames.other].map(|frame| frame.keypoints()[0]),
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
