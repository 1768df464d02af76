//! The matches between a frame's two images, and the stage that takes a rig's drift out of them.

use std::sync::Arc;

use super::extracted::Extracted;
use super::optics::Optics;
use super::view_pair::{Matches, ViewPair};
use crate::camera::{Drift, is_rectified_already, transfer};
use crate::context::Context;
use crate::fit::{Find, Match};
use crate::timings::timed;
use crate::vision;
use crate::warning::Warning;

/// What a frame's right image adds to its left one.
#[derive(Debug)]
pub struct Stereo {
    /// SIFT's or the caller's. After the [`DriftStage`], the rectified ones are free of the drift.
    pub seeds: Matches,
    /// The seeds were followed from the last frame, and took no keypoints.
    pub is_followed: bool,
    /// Once it has been taken out, if it is known.
    pub drift: Option<Drift>,
}

impl Stereo {
    /// Matches that are free of the drift, with their places in the images as given.
    pub fn located(&self, matches: Vec<Match>, optics: &Optics) -> Matches {
        let drifted = self.drift.and_then(|drift| drift.homography);
        Matches::placed(matches, |m| {
            let [x2, y2] = drifted.map_or([m.x2, m.y2], |h| transfer(&h, [m.x2, m.y2]));
            optics.to_given(&Match { x2, y2, ..*m })
        })
    }
}

impl Extracted {
    /// The frame's own two images with these matches, if it has two.
    pub fn across_rig<'a>(&'a self, matches: &'a Matches) -> Option<ViewPair<'a>> {
        Some(ViewPair {
            views: [&self.left, self.right.as_ref()?],
            optics: &self.optics,
            matches,
            keypoints: self.keypoints(),
            earlier_stamp: None,
            follows_last: false,
        })
    }

    /// The number of keypoints in the left and the right image, or of the seeds followed in their place.
    pub fn keypoints(&self) -> [usize; 2] {
        match self.followed_seeds() {
            Some(seeds) => [seeds.given.len(); 2],
            None => [Some(&self.left), self.right.as_ref()]
                .map(|view| view.map_or(0, |view| view.features.len())),
        }
    }

    /// A rig's seeds, if the last frame said where they are.
    pub fn followed_seeds(&self) -> Option<&Matches> {
        let stereo = self.stereo.as_ref()?;
        stereo.is_followed.then_some(&stereo.seeds)
    }

    /// How far the rig's images were out of line, if that is known.
    pub fn drift(&self) -> Option<Drift> {
        self.stereo.as_ref()?.drift
    }
}

/// A rig drifts slowly, so a frame too bare to show its drift takes the last one measured.
#[derive(Default)]
pub struct DriftStage {
    last: Option<(Arc<Optics>, Drift)>,
}

impl DriftStage {
    /// The frame with the drift taken out of its seeds and of its right image.
    pub fn correct(&mut self, mut frame: Extracted, context: &mut Context) -> Extracted {
        let optics = &frame.optics;
        context.warnings.extend(optics.doubt());
        let (Some(stereo), Some(right), Some(rig), Some(camera)) = (
            &mut frame.stereo,
            &mut frame.right,
            optics.rig,
            optics.camera(),
        ) else {
            return frame;
        };
        let is_rectified_twice = !optics.setup.rectified
            && is_rectified_already(&stereo.seeds.given, &stereo.seeds.rectified);
        let seeds = &mut stereo.seeds.rectified;
        let measured = timed(&mut context.timings.refinement, || {
            Drift::measure(seeds, &camera.intrinsics(), &rig, camera.size())
        });
        (self.last).take_if(|(last, _)| !last.is_the_rig_of(optics));
        if let Some(drift) = measured {
            self.last = Some((optics.clone(), drift));
        }
        stereo.drift = self.last.as_ref().map(|&(_, drift)| drift);
        context.warnings.extend(match is_rectified_twice {
            true => Some(Warning::RectifiedAlready),
            false => stereo.drift.and_then(|drift| drift.warning()),
        });

        let Some(drifted) = stereo.drift.and_then(|drift| drift.homography) else {
            return frame;
        };
        let back = drifted.try_inverse().unwrap_or(drifted);
        for m in seeds {
            [m.x2, m.y2] = transfer(&back, [m.x2, m.y2]);
        }
        timed(&mut context.timings.rectification, || {
            right.gray = vision::realigned(&right.gray, &drifted);
            if context.config.finds(Find::Motions) {
                right.features.halve_anew(&right.gray);
            }
        });
        frame
    }
}
