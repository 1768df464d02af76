//! The stages that work on a pair: matching, refinement, fitting and description.

use image::{GrayImage, RgbImage};

use super::describe::{Describer, Fitted, Images, Pairing};
use super::optics::{CalibrationState, Optics};
use super::timings::{Timings, timed};
use super::view::View;
use super::{Config, Wants};
use crate::fit::{self, Find, FitOptions, Match, Partition, Segmentation};
use crate::scene::PlaneSegment;
use crate::vision;

/// The result for one pair of images. Image 1 is the left or the earlier one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// In a stream, the stamp of the newest frame, in nanoseconds.
    pub(crate) stamp: i64,
    /// In a stream of consecutive frames, the stamp of image 1.
    pub(crate) earlier_stamp: Option<i64>,
    /// What the structures are.
    pub find: Find,
    /// The matches, in the pixels of the images as given.
    pub matches: Vec<Match>,
    /// Their labels, and the structures. With calibration, matrices act on rectified pixels.
    pub segmentation: Segmentation,
    /// For each structure, the name that it keeps from frame to frame.
    pub(crate) ids: Vec<u32>,
    /// The plane segments, if wanted and if the calibration allows.
    pub planes: Vec<PlaneSegment>,
    /// If wanted, a structure's label for each pixel of image 1 as given, 0 for none.
    pub mask: Option<GrayImage>,
    /// If wanted, image 1 with the result drawn on it.
    pub overlay: Option<RgbImage>,
    /// What calibration was used, or why none.
    pub calibration: CalibrationState,
    /// The number of keypoints in each image; 0 where the matches were given.
    pub keypoints: [usize; 2],
    /// Wall time by stage.
    pub timings: Timings,
}

/// The same matches in both kinds of pixels.
pub(super) struct Matches {
    pub given: Vec<Match>,
    pub rectified: Vec<Match>,
}

/// The work on one pair.
pub(super) struct Stages<'a> {
    pub config: &'a Config,
    pub optics: &'a Optics,
    pub wants: Wants,
    pub timings: Timings,
}

impl Stages<'_> {
    /// Matches keypoints and refines the matches at full size.
    pub fn find_matches(&mut self, views: [&View; 2]) -> Matches {
        let ([first, second], search) = (views.map(|view| &view.features), self.optics.search());
        let candidates = timed(&mut self.timings.matching, || {
            vision::match_features(first, second, search)
        });
        timed(&mut self.timings.refinement, || {
            let refined = vision::refine_matches(first, second, &candidates, search);
            let both = refined
                .into_iter()
                .filter_map(|m| Some((self.optics.to_given(&m)?, m)));
            let (given, rectified) = both.unzip();
            Matches { given, rectified }
        })
    }

    /// Brings the caller's matches to rectified pixels.
    pub fn adopt_matches(&mut self, given: Vec<Match>) -> Matches {
        timed(&mut self.timings.rectification, || Matches {
            rectified: given.iter().map(|m| self.optics.to_rectified(m)).collect(),
            given,
        })
    }

    /// Fits structures to the matches and describes them.
    pub fn segment(
        mut self,
        views: Option<[&View; 2]>,
        matches: Matches,
        pairing: Pairing,
        describer: &mut Describer,
    ) -> Output {
        let Config {
            find,
            method,
            count,
            ..
        } = *self.config;
        let partitions = timed(&mut self.timings.superpixels, || {
            views.map_or_else(Vec::new, |views| partitions(views, &matches.rectified))
        });
        let segmentation = timed(&mut self.timings.fitting, || {
            let options = FitOptions {
                find,
                method,
                count,
                geometry: self.optics.geometry(),
            };
            fit::segment(&matches.rectified, &partitions, &options)
        });
        let description = timed(&mut self.timings.description, || {
            let fitted = Fitted {
                images: views.map(|views| images(views, &pairing)),
                matches: &matches.rectified,
                segmentation: &segmentation,
                camera: self.optics.camera(),
                rig: self.optics.rig,
                pairing,
            };
            describer.describe(&fitted, self.config, self.wants)
        });
        Output {
            stamp: 0,
            earlier_stamp: None,
            find,
            matches: matches.given,
            segmentation,
            ids: description.ids,
            planes: description.planes,
            mask: description.mask,
            overlay: description.overlay,
            calibration: self.optics.state.clone(),
            keypoints: views.map_or([0; 2], |views| views.map(|view| view.features.len())),
            timings: self.timings,
        }
    }
}

/// The fine divisions of images 1 and 2, then the coarse ones.
fn partitions([first, second]: [&View; 2], matches: &[Match]) -> Vec<Partition> {
    let divisions = first.superpixels.iter().zip(&second.superpixels);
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
