//! Two views: matching them, and fitting structures to the matches.

use super::extracted::Extracted;
use super::optics::Optics;
use super::structures::Structures;
use super::view::View;
use crate::context::Context;
use crate::fit::{self, Find, FitOptions, Match, Partition, Segmentation, Support};
use crate::timings::{Timings, timed};
use crate::vision::{self, Growth};

/// The same matches in both kinds of pixels.
#[derive(Clone, Debug, Default)]
pub struct Matches {
    pub given: Vec<Match>,
    pub rectified: Vec<Match>,
}

impl Matches {
    /// From a frame's left image to `other`: the caller's matches, or else SIFT's.
    pub fn between(
        frame: &Extracted,
        other: &View,
        optics: &Optics,
        timings: &mut Timings,
    ) -> Self {
        let Some(given) = frame.given_matches() else {
            return Self::find([&frame.left, other], optics, Growth::Full, timings);
        };
        timed(&mut timings.rectification, || Self {
            rectified: given.iter().map(|m| optics.to_rectified(m)).collect(),
            given: given.to_vec(),
        })
    }

    /// Matches keypoints, refines the matches at full size, and spreads them as `growth` says.
    pub fn find(views: [&View; 2], optics: &Optics, growth: Growth, timings: &mut Timings) -> Self {
        let ([first, second], search) = (views.map(|view| &view.features), optics.search());
        timed(&mut timings.features, || {
            rayon::join(|| first.find_keypoints(), || second.find_keypoints())
        });
        let candidates = timed(&mut timings.matching, || {
            vision::match_features(first, second, search)
        });
        timed(&mut timings.refinement, || {
            let refined = vision::refine_matches(first, second, &candidates, search, growth);
            Self::of_rectified(refined, optics)
        })
    }

    /// Those of `rectified` that lie within both images as given.
    pub fn of_rectified(rectified: impl IntoIterator<Item = Match>, optics: &Optics) -> Self {
        Self::placed(rectified, |m| optics.to_given(m))
    }

    /// Those of `rectified` that `to_given` has a place for.
    pub fn placed(
        rectified: impl IntoIterator<Item = Match>,
        to_given: impl Fn(&Match) -> Option<Match>,
    ) -> Self {
        let both = (rectified.into_iter()).filter_map(|m| Some((to_given(&m)?, m)));
        let (given, rectified) = both.unzip();
        Self { given, rectified }
    }
}

/// A frame's left view, another view, and their matches.
pub struct ViewPair<'a> {
    pub views: [&'a View; 2],
    pub optics: &'a Optics,
    pub matches: &'a Matches,
    /// In each view, the number of points that were matched from.
    pub keypoints: [usize; 2],
    /// Of the other view, if that is an earlier frame of a stream.
    pub earlier_stamp: Option<i64>,
    /// The other view is the frame just before.
    pub follows_last: bool,
}

impl ViewPair<'_> {
    /// False where only matches were given.
    pub fn has_pixels(&self) -> bool {
        self.views[0].has_pixels()
    }

    /// Divides the matches among structures with SDF.
    pub fn fit(&self, find: Find, context: &mut Context) -> Segmentation {
        let partitions = timed(&mut context.timings.superpixels, || self.partitions());
        let options = FitOptions {
            find,
            method: context.config.method,
            count: context.config.count,
            geometry: self.optics.geometry(),
        };
        timed(&mut context.timings.fitting, || {
            fit::segment(&self.matches.rectified, &partitions, &options)
        })
    }

    /// Each structure with its matches.
    pub fn supports(&self, segmentation: &Segmentation) -> Vec<Support> {
        let support =
            |structure| Support::new(structure, &self.matches.rectified, &segmentation.labels);
        segmentation.structures.iter().map(support).collect()
    }

    /// The matches under `segmentation`, with no ids and no cells yet.
    pub fn structures(&self, segmentation: Segmentation) -> Structures {
        Structures {
            earlier_stamp: self.earlier_stamp,
            matches: self.matches.given.clone(),
            segmentation,
            keypoints: self.keypoints,
            ..Structures::default()
        }
    }

    /// The fine superpixels of both views, then the coarse ones, as far as they were made.
    fn partitions(&self) -> Vec<Partition> {
        let ([first, second], matches) = (self.views, &self.matches.rectified);
        let divisions = std::iter::zip(&first.superpixels, &second.superpixels)
            .filter(|(first, second)| first.len() > 0 && second.len() > 0);
        let both = divisions.flat_map(|(first, second)| {
            [
                first.partition(matches.iter().map(|m| (m.x1, m.y1))),
                second.partition(matches.iter().map(|m| (m.x2, m.y2))),
            ]
        });
        both.collect()
    }
}
