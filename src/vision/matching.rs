//! Mutual, ratio-tested matches between two images' keypoints.

use std::ops::Range;

use super::features::Features;
use super::keypoints::Keypoint;
use super::nearest::{self, Gate, Nearest, Open};

/// Lowe's ratio. It is looser than his 0.8 because alignment checks every match afterwards.
const MOST_RATIO: f32 = 0.85;

/// How far from its row a rig's match may lie, as a share of the image's width. That leaves room
/// for a rig that has drifted by 10 rows and more than a degree.
const ROW_SLACK: f32 = 0.012;

/// Pixels, added to that.
const ROW_DRIFT: f32 = 12.0;

/// Where a keypoint's match may lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Search {
    /// Anywhere in image 2.
    Anywhere,
    /// On a rectified rig: near the same row, and not beyond infinity.
    Rows {
        /// `x1 - x2` of a point at infinity, in pixels.
        disparity_at_infinity: f64,
    },
}

/// Two keypoints that chose each other, by their indices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate {
    pub(super) first: usize,
    pub(super) second: usize,
    /// One less the ratio of their distance to that of the nearest rival of either.
    pub(super) score: f32,
}

/// The pairs of keypoints that are each other's nearest neighbour by a clear margin.
pub fn match_features(first: &Features, second: &Features, search: Search) -> Vec<Candidate> {
    let ((left, queries), (right, targets)) = (first.keypoints(), second.keypoints());
    let neighbours = match search {
        Search::Anywhere => nearest::search(queries, targets, &Open),
        Search::Rows {
            disparity_at_infinity,
        } => {
            let band = Band {
                left,
                right,
                slack: ROW_DRIFT
                    + ROW_SLACK
                        * first
                            .pyramid
                            .levels
                            .first()
                            .map_or(0, |image| image.width()) as f32,
                disparity_at_infinity: disparity_at_infinity as f32,
            };
            nearest::search(queries, targets, &band)
        }
    };
    let candidate = |([first, second], [forward, backward]): ([usize; 2], [Nearest; 2])| {
        let second_best = forward.second.min(backward.second);
        let ratio = Nearest {
            second: second_best,
            ..forward
        }
        .ratio();
        let score = 1.0 - ratio;
        (ratio < MOST_RATIO).then_some(Candidate {
            first,
            second,
            score,
        })
    };
    neighbours.mutual().filter_map(candidate).collect()
}

/// The epipolar band of a rectified rig. Keypoints are sorted by row, so it is a range of them.
struct Band<'a> {
    left: &'a [Keypoint],
    right: &'a [Keypoint],
    slack: f32,
    disparity_at_infinity: f32,
}

impl Gate for Band<'_> {
    fn targets(&self, queries: Range<usize>) -> Range<usize> {
        let top = self.left[queries.start].y - self.slack;
        let bottom = self.left[queries.end - 1].y + self.slack;
        self.right.partition_point(|p| p.y < top)..self.right.partition_point(|p| p.y <= bottom)
    }

    #[inline(always)]
    fn exclude(&self, query: usize, first: usize, distances: &mut [u16]) {
        let left = self.left[query];
        let (top, bottom) = (left.y - self.slack, left.y + self.slack);
        let rightmost = left.x - self.disparity_at_infinity + self.slack;
        for (distance, right) in distances.iter_mut().zip(&self.right[first..]) {
            let admitted = (right.y >= top) & (right.y <= bottom) & (right.x <= rightmost);
            *distance = if admitted { *distance } else { u16::MAX };
        }
    }
}
