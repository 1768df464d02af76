//! The stage that finds planes, across the rig or across time.

use std::sync::Arc;

use super::baseline::{Baselines, Partner};
use super::describe::{Describer, Pairing};
use super::measured::Measuring;
use super::reference::{Choice, References};
use super::stereo::Stereo;
use super::view::View;
use super::work::{Paired, Work};
use super::{Error, Extracted, Output};
use crate::fit::Find;

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub(super) struct Planes {
    /// For one camera without poses...
    references: References,
    /// ...and with them.
    baselines: Baselines,
    /// The last frame of one camera, and whether it was paired by its pose.
    previous: Option<(Arc<Extracted>, bool)>,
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
            self.forget_frames();
            return Ok(Some(self.across_rig(frame, right, stereo, work)));
        }
        let posed = frame.optics.camera().filter(|_| frame.pose.is_some());
        let previous = self.previous.replace((frame.clone(), posed.is_some()));
        if let Some(camera) = posed {
            self.references = References::default();
            let partner = self.baselines.pair(frame, camera, work);
            let previous = previous.filter(|(previous, _)| previous.shows_the_same_as(frame));
            return Ok(previous.map(|(previous, _)| self.by_poses(frame, partner, &previous, work)));
        }
        self.baselines = Baselines::default();
        if let Some((previous, true)) = previous {
            self.references.choose(&previous, Find::Planes, work)?;
        }
        let choice = self.references.choose(frame, Find::Planes, work)?;
        Ok(choice
            .map(|choice| work.segment(Find::Planes, &choice.paired(frame), &mut self.describer)))
    }

    pub fn reset(&mut self) {
        self.forget_frames();
        self.describer.reset();
    }

    fn forget_frames(&mut self) {
        (self.references, self.baselines, self.previous) = Default::default();
    }

    fn across_rig(
        &mut self,
        frame: &Extracted,
        right: &View,
        stereo: &Stereo,
        work: &mut Work,
    ) -> Output {
        let paired = Paired {
            views: [&frame.left, right],
            optics: &frame.optics,
            matches: &stereo.matches,
            pairing: Pairing::Single,
            earlier_stamp: None,
        };
        let Some(field) = &stereo.field else {
            let mut output = work.segment(Find::Planes, &paired, &mut self.describer);
            if let Some(drift) = stereo.drift.and_then(|drift| drift.homography) {
                for structure in &mut output.segmentation.structures {
                    let matrix = drift * structure.matrix;
                    structure.matrix = matrix / matrix.norm();
                }
            }
            return output;
        };
        let measuring = Measuring {
            field,
            paired: &paired,
            superpixels: &frame.left.superpixels[0],
            drift: stereo.drift.and_then(|drift| drift.homography),
            sigmas: [0.0; 2],
        };
        let (segmentation, measured) = measuring.planes(frame.given_matches().is_some(), work);
        work.describe(
            Find::Planes,
            &paired,
            segmentation,
            Some(&measured),
            &mut self.describer,
        )
    }

    fn by_poses(
        &mut self,
        frame: &Extracted,
        partner: Partner,
        previous: &Arc<Extracted>,
        work: &mut Work,
    ) -> Output {
        match partner {
            Partner::Apart(choice, scaled) => {
                let paired = choice.paired(frame);
                let measuring = Measuring {
                    field: &scaled.field,
                    paired: &paired,
                    superpixels: &frame.left.superpixels[0],
                    drift: None,
                    sigmas: [scaled.sigma, scaled.tilt],
                };
                let (segmentation, measured) = measuring.planes(false, work);
                work.describe(
                    Find::Planes,
                    &paired,
                    segmentation,
                    Some(&measured),
                    &mut self.describer,
                )
            }
            Partner::None(note) => {
                let choice = Choice::new(previous, frame, true, work);
                // Whoever gives poses expects metres, so planes of unknown scale are left out.
                let wanted = std::mem::take(&mut work.wants.planes);
                let mut output =
                    work.segment(Find::Planes, &choice.paired(frame), &mut self.describer);
                work.wants.planes = wanted;
                output.notes.extend(note.map(String::from));
                output
            }
        }
    }
}
