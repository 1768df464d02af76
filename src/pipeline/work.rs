//! The steps that planes and motions share: matching two views, fitting and describing.

use super::describe::{Describer, Fitted, Images, Measured, Pairing};
use super::optics::Optics;
use super::timings::{Timings, timed};
use super::view::View;
use super::{Config, Output, Wants};
use crate::fit::{self, Find, FitOptions, Match, Partition, Segmentation};
use crate::vision::{self, Growth};

/// The same matches in both kinds of pixels.
#[derive(Clone, Debug, Default)]
pub(super) struct Matches {
    pub given: Vec<Match>,
    pub rectified: Vec<Match>,
}

impl Matches {
    /// Those of `rectified` that lie within both images as given.
    pub fn of_rectified(rectified: impl IntoIterator<Item = Match>, optics: &Optics) -> Self {
        let both = (rectified.into_iter()).filter_map(|m| Some((optics.to_given(&m)?, m)));
        let (given, rectified) = both.unzip();
        Self { given, rectified }
    }
}

/// Two views and their matches.
pub(super) struct Paired<'a> {
    /// The left or earlier one first.
    pub views: [&'a View; 2],
    pub optics: &'a Optics,
    pub matches: &'a Matches,
    pub pairing: Pairing,
    pub earlier_stamp: Option<i64>,
}

impl Paired<'_> {
    /// The views, unless only matches were given.
    fn pictured(&self) -> Option<[&View; 2]> {
        Some(self.views).filter(|[first, _]| first.has_pixels())
    }

    /// A result that holds this pair's matches and `segmentation`, and no description yet.
    pub fn output(&self, find: Find, segmentation: Segmentation) -> Output {
        Output {
            earlier_stamp: self.earlier_stamp,
            find,
            matches: self.matches.given.clone(),
            segmentation,
            calibration: self.optics.state.clone(),
            keypoints: self.views.map(|view| view.features.len()),
            ..Output::default()
        }
    }
}

/// The work on one frame.
pub(super) struct Work<'a> {
    pub config: &'a Config,
    pub wants: Wants,
    pub timings: Timings,
}

impl Work<'_> {
    /// Matches keypoints and refines the matches at full size.
    pub fn find_matches(&mut self, views: [&View; 2], optics: &Optics) -> Matches {
        self.grow_matches(views, optics, Growth::Full)
    }

    /// The same, spread as far as `growth` says.
    pub fn grow_matches(&mut self, views: [&View; 2], optics: &Optics, growth: Growth) -> Matches {
        let ([first, second], search) = (views.map(|view| &view.features), optics.search());
        let candidates = timed(&mut self.timings.matching, || {
            vision::match_features(first, second, search)
        });
        timed(&mut self.timings.refinement, || {
            let refined = vision::refine_matches(first, second, &candidates, search, growth);
            Matches::of_rectified(refined, optics)
        })
    }

    /// Brings the caller's matches to rectified pixels.
    pub fn adopt_matches(&mut self, given: &[Match], optics: &Optics) -> Matches {
        timed(&mut self.timings.rectification, || Matches {
            rectified: given.iter().map(|m| optics.to_rectified(m)).collect(),
            given: given.to_vec(),
        })
    }

    /// Divides a pair's matches among structures with SDF.
    pub fn fit(&mut self, find: Find, paired: &Paired) -> Segmentation {
        let matches = &paired.matches.rectified;
        let partitions = timed(&mut self.timings.superpixels, || {
            (paired.pictured()).map_or_else(Vec::new, |views| partitions(views, matches))
        });
        let options = FitOptions {
            find,
            method: self.config.method,
            count: self.config.count,
            geometry: paired.optics.geometry(),
        };
        timed(&mut self.timings.fitting, || {
            fit::segment(matches, &partitions, &options)
        })
    }

    /// Fits structures to a pair's matches and describes them.
    pub fn segment(&mut self, find: Find, paired: &Paired, describer: &mut Describer) -> Output {
        let segmentation = self.fit(find, paired);
        self.describe(find, paired, segmentation, None, describer)
    }

    /// The result for a pair's structures, with what is wanted of them.
    pub fn describe(
        &mut self,
        find: Find,
        paired: &Paired,
        segmentation: Segmentation,
        measured: Option<&Measured>,
        describer: &mut Describer,
    ) -> Output {
        let description = timed(&mut self.timings.description, || {
            let fitted = Fitted {
                find,
                images: (paired.pictured()).map(|views| images(views, &paired.pairing)),
                matches: &paired.matches.rectified,
                segmentation: &segmentation,
                camera: paired.optics.camera(),
                rig: paired.optics.rig,
                pairing: paired.pairing,
                measured,
            };
            describer.describe(&fitted, self.config, self.wants)
        });
        Output {
            ids: description.ids,
            planes: description.planes,
            mask: description.mask,
            overlay: description.overlay,
            ..paired.output(find, segmentation)
        }
    }
}

/// The fine divisions of images 1 and 2, then the coarse ones if they were made.
fn partitions([first, second]: [&View; 2], matches: &[Match]) -> Vec<Partition> {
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

fn images<'a>(views: [&'a View; 2], pairing: &Pairing) -> Images<'a> {
    let shown = views[usize::from(!matches!(pairing, Pairing::Single))];
    Images {
        given: &shown.given,
        gray: views.map(|view| &view.gray),
        superpixels: &shown.superpixels[0],
    }
}
