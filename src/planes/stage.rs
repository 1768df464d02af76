//! The stage that finds planes, across the rig or across time.

use std::sync::Arc;

use super::describe::Describer;
use super::extraction::History;
use super::homography::fit_guided;
use super::measured::Measuring;
use super::mono::{BaselineSelector, Partner, Scaled};
use super::segment::PlaneSegment;
use crate::context::Context;
use crate::error::Error;
use crate::fit::Find;
use crate::frame::{Extracted, Keyframes, Reference, Structures, ViewPair};
use crate::surface::Disparity;
use crate::timings::timed;
use crate::warning::Warning;

/// The planes of one frame.
#[derive(Debug, Default)]
pub struct Planes {
    pub structures: Structures,
    /// If they are wanted and the calibration allows.
    pub segments: Vec<PlaneSegment>,
    /// The labels of the structures whose surface was measured and is not flat.
    pub not_flat: Vec<u32>,
}

impl Planes {
    /// Flags the segments whose labels come first in `faces`.
    pub fn mark_moving(&mut self, faces: &[(u32, u32)]) {
        for segment in &mut self.segments {
            segment.moving = faces.iter().any(|&(label, _)| label == segment.label);
        }
    }
}

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub struct PlaneStage {
    /// Of one camera, with their depths where it has poses.
    keyframes: Keyframes<Option<Scaled>>,
    baselines: BaselineSelector,
    history: History,
    describer: Describer,
}

impl PlaneStage {
    /// `None` if planes are not sought, or the frame has nothing to be paired with.
    pub fn find(
        &mut self,
        frame: &Arc<Extracted>,
        disparity: Option<&Disparity>,
        context: &mut Context,
    ) -> Result<Option<Planes>, Error> {
        if !context.config.finds(Find::Planes) {
            self.reset();
            return Ok(None);
        }
        if frame.right.is_some() {
            self.forget_frames();
            return Ok(self.across_rig(frame, disparity, context));
        }
        let is_posed = |frame: &Extracted| frame.pose.is_some() && frame.optics.camera().is_some();
        let previous = (self.keyframes.previous.as_ref()).map(|previous| previous.frame.clone());
        // Keyframes that were chosen by parallax do not serve a choice by pose, nor the reverse.
        if previous.as_deref().is_some_and(is_posed) != is_posed(frame) {
            self.keyframes.keep_newest(0);
            self.baselines = BaselineSelector::default();
        }
        if let Some(camera) = frame.optics.camera().filter(|_| is_posed(frame)) {
            let partner = (self.baselines).pair(&mut self.keyframes, frame, camera, context);
            let previous = previous.filter(|previous| previous.shows_the_same_as(frame));
            return Ok(previous.map(|previous| self.by_poses(frame, partner, &previous, context)));
        }
        let reference = Reference::choose(
            &mut self.keyframes,
            frame,
            Find::Planes,
            &mut context.timings,
        )?;
        Ok(reference.map(|reference| {
            // In a stream growth leaves few gaps, and a second fit would cost the frame rate.
            match frame.is_in_stream() || frame.given_matches().is_some() {
                true => self.by_matches(&reference.pair(frame), context),
                false => self.by_guided_matches(&reference.pair(frame), context),
            }
        }))
    }

    pub fn reset(&mut self) {
        self.forget_frames();
        self.history = History::default();
        self.describer.reset();
    }

    fn forget_frames(&mut self) {
        (self.keyframes, self.baselines) = Default::default();
    }

    fn across_rig(
        &mut self,
        frame: &Extracted,
        disparity: Option<&Disparity>,
        context: &mut Context,
    ) -> Option<Planes> {
        let stereo = frame.stereo.as_ref()?;
        let drift = stereo.drift.and_then(|drift| drift.homography);
        let Some(field) = disparity else {
            let mut planes = self.by_matches(&frame.across_rig(&stereo.seeds)?, context);
            if let Some(drift) = drift {
                for structure in &mut planes.structures.segmentation.structures {
                    structure.matrix = (drift * structure.matrix).normalize();
                }
            }
            return Some(planes);
        };
        let are_given = frame.given_matches().is_some();
        let grown = timed(&mut context.timings.refinement, || {
            (!are_given)
                .then(|| stereo.located(field.matches(context.config.max_keypoints), &frame.optics))
        });
        let pair = frame.across_rig(grown.as_ref().unwrap_or(&stereo.seeds))?;
        let measuring = Measuring {
            field,
            pair: &pair,
            drift,
            sigmas: [0.0; 2],
        };
        let planes = self.on_surface(&measuring, are_given, context);
        if stereo.drift.is_none() && !planes.segments.is_empty() {
            context.warnings.push(Warning::DriftUnchecked);
        }
        Some(planes)
    }

    fn by_poses(
        &mut self,
        frame: &Extracted,
        partner: Partner,
        previous: &Arc<Extracted>,
        context: &mut Context,
    ) -> Planes {
        match partner {
            Partner::Apart(reference, scaled) => {
                let measuring = Measuring {
                    field: &scaled.field,
                    pair: &reference.pair(frame),
                    drift: None,
                    sigmas: [scaled.sigma, scaled.tilt],
                };
                self.on_surface(&measuring, false, context)
            }
            Partner::None(warning) => {
                context.warnings.extend(warning);
                let reference = Reference::new(frame, previous, true, &mut context.timings);
                // Whoever gives poses expects metres, so planes of unknown scale are left out.
                let wanted = std::mem::take(&mut context.wants.planes);
                let planes = self.by_matches(&reference.pair(frame), context);
                context.wants.planes = wanted;
                planes
            }
        }
    }

    fn on_surface(
        &mut self,
        measuring: &Measuring,
        are_given: bool,
        context: &mut Context,
    ) -> Planes {
        let (segmentation, measured) = measuring.planes(are_given, &mut self.history, context);
        (self.describer).describe(measuring.pair, segmentation, Some(measured), context)
    }

    fn by_guided_matches(&mut self, pair: &ViewPair, context: &mut Context) -> Planes {
        let (matches, segmentation) = fit_guided(pair, context);
        let pair = ViewPair {
            matches: &matches,
            ..*pair
        };
        self.describer.describe(&pair, segmentation, None, context)
    }

    fn by_matches(&mut self, pair: &ViewPair, context: &mut Context) -> Planes {
        let segmentation = pair.fit(Find::Planes, context);
        self.describer.describe(pair, segmentation, None, context)
    }
}
