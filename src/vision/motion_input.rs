//! What following points through time needs of images: halvings, and rough matches to start from.

use image::GrayImage;
use nalgebra::{Matrix2, Rotation2};
use opencv::core::Size;
use opencv::imgproc;

use super::features::Features;
use super::matching::{Candidate, Search, match_features};
use super::mats::{self, Result};
use super::pyramid::Pyramid;
use crate::fit::Match;

impl Features {
    /// The image and its halvings. Pixel `p` of each lies at `2 p` of the one before.
    pub(crate) fn halvings(&self) -> &[GrayImage] {
        &self.pyramid.levels
    }
}

/// The same of an image that has no features.
pub fn halvings(image: &GrayImage) -> Vec<GrayImage> {
    Pyramid::new(image).levels
}

/// The image without its bright spots of up to this radius: a morphological opening.
pub fn without_dots(image: &GrayImage, radius: usize) -> Result<GrayImage> {
    let side = 2 * radius as i32 + 1;
    let square = imgproc::get_structuring_element_def(imgproc::MORPH_RECT, Size::new(side, side))?;
    let source = mats::borrow(image)?;
    mats::produce(image.dimensions(), |out| {
        imgproc::morphology_ex_def(&source, out, imgproc::MORPH_OPEN, &square)
    })
}

/// Matched keypoints as SIFT placed them, each with the turn and scaling between the two.
pub fn rough_matches(first: &Features, second: &Features) -> Vec<(Match, Matrix2<f64>)> {
    let rough = |candidate: Candidate| {
        let from = first.keypoints().0[candidate.first];
        let to = second.keypoints().0[candidate.second];
        let linear = Rotation2::new(to.angle - from.angle).into_inner() * (to.size / from.size);
        let [x1, y1, x2, y2, score] = [from.x, from.y, to.x, to.y, candidate.score].map(f64::from);
        (
            Match {
                x1,
                y1,
                x2,
                y2,
                score,
            },
            linear.cast(),
        )
    };
    let candidates = match_features(first, second, Search::Anywhere);
    let mut matches: Vec<_> = candidates.into_iter().map(rough).collect();
    // SIFT repeats a keypoint for each of its orientations.
    matches.dedup_by_key(|(m, _)| (m.x1, m.y1));
    matches
}
