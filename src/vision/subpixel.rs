//! Turns matched keypoints into sub-pixel matches at full size: drops those whose surroundings do
//! not agree, and spreads the rest.

use nalgebra::{Matrix2, Matrix3, Rotation2, Vector2};
use rayon::prelude::*;

use super::features::Features;
use super::grow::grow;
use super::keypoints::Keypoint;
use super::link::{Aligner, Link};
use super::matching::{Candidate, Search};
use crate::fit::Match;

/// The least correlation, and the greatest deviation in units of [`Features::precision`], of a
/// match that descriptors proposed...
const MATCHED: (f32, f32) = (0.8, 0.25);

/// ...and of a grown one, which has only the alignment to vouch for it.
const GROWN: (f32, f32) = (0.85, 0.15);

/// A keypoint's alignment starts on the level where its blob is at least this many pixels wide.
const BLOB_PIXELS: f32 = 5.0;

/// A grown match's starts where a pixel is at most this many of the copy that SIFT saw.
const GROWING_PITCH: f32 = 1.5;

/// An expected match's starts where a pixel is at most this many.
const FOLLOWING_PITCH: f32 = 0.5;

/// No descriptor vouches for an expected match, so it must not be able to slide along an edge.
const FOLLOWED_ROUNDNESS: f32 = 0.05;

/// Expected matches are tried in so many turns. This share of them must be found,
/// until there are enough to tell a drift.
const FOLLOWING_TURNS: usize = 3;
const FOLLOWED_SHARE: f32 = 0.6;
const ENOUGH_FOLLOWED: usize = 44;

/// The cells that matches are spread over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Growth {
    Half,
    Full,
}

/// Refines each candidate and spreads it. The result is sorted by row and has one match
/// for a point of image 1.
pub fn refine_matches(
    first: &Features,
    second: &Features,
    candidates: &[Candidate],
    search: Search,
    growth: Growth,
) -> Vec<Match> {
    let thinned = (growth == Growth::Half).then(|| first.corners.thinned());
    let [lenient, strict] = [MATCHED, GROWN].map(|limits| aligner(first, second, search, limits));
    let mut links = links(first, second, candidates, lenient);
    links.extend(grow(
        &links,
        thinned.as_ref().unwrap_or(&first.corners),
        strict,
        GROWING_PITCH * first.reduction,
    ));
    in_order(links)
}

impl Features {
    /// Matches at the corners of the cells that hold none of `taken`. Each is aligned from the first
    /// of the homographies that `predict` gives for its corner under which the images agree.
    pub fn guided<'a, I: Iterator<Item = Matrix3<f64>>>(
        &self,
        other: &Self,
        taken: impl Iterator<Item = &'a Match>,
        predict: impl Fn([f64; 2]) -> I + Sync,
    ) -> Vec<Match> {
        let (Some(image), mut free) = (self.pyramid.levels.first(), self.corners.points.clone())
        else {
            return Vec::new();
        };
        for m in taken {
            let cell = (self.corners).cell_at([m.x1 as f32, m.y1 as f32], image.dimensions());
            free[cell] = None;
        }
        let aligner = aligner(self, other, Search::Anywhere, GROWN);
        let link = |corner: [f32; 2]| {
            let mut guesses = predict(corner.map(f64::from)).filter_map(|h| tangent(&h, corner));
            guesses.find_map(|guess| aligner.refine(guess, GROWING_PITCH * self.reduction))
        };
        in_order(free.into_par_iter().flatten().filter_map(link).collect())
    }

    /// A rig's matches at the corners, each aligned from the homography that `expect` gives for it.
    /// `None` if too many are not where they were expected.
    pub fn followed(
        &self,
        right: &Self,
        search: Search,
        expect: impl Fn([f64; 2]) -> Option<Matrix3<f64>>,
    ) -> Option<Vec<Match>> {
        let guess = |&corner: &[f32; 2]| tangent(&expect(corner.map(f64::from))?, corner);
        let guesses: Vec<Link> = self
            .corners
            .points
            .iter()
            .flatten()
            .filter_map(guess)
            .collect();
        let aligner = Aligner {
            least_roundness: FOLLOWED_ROUNDNESS,
            ..aligner(self, right, search, GROWN)
        };
        let mut links = Vec::new();
        // In turns that each cover the image, so that a new scene is soon given up.
        let mut tried = 0;
        for turn in 0..FOLLOWING_TURNS {
            let some: Vec<Link> = guesses
                .iter()
                .copied()
                .skip(turn)
                .step_by(FOLLOWING_TURNS)
                .collect();
            tried += some.len();
            let found = some.into_par_iter().with_min_len(16);
            links.par_extend(
                found.filter_map(|guess| aligner.refine(guess, self.reduction * FOLLOWING_PITCH)),
            );
            if (links.len() as f32) < FOLLOWED_SHARE * tried as f32 {
                return None;
            } else if links.len() >= ENOUGH_FOLLOWED {
                return Some(in_order(links));
            }
        }
        None
    }
}

/// The map that a homography implies about a corner, unless it puts that beyond the horizon.
fn tangent(homography: &Matrix3<f64>, corner: [f32; 2]) -> Option<Link> {
    let from = Vector2::from(corner);
    let mapped = homography * from.cast().push(1.0);
    let to = mapped.xy() / mapped.z;
    let slopes = homography.fixed_view::<2, 2>(0, 0) - to * homography.fixed_view::<1, 2>(2, 0);
    (mapped.z > 0.0 && slopes.determinant() > 0.0).then(|| Link {
        from,
        to: to.cast(),
        linear: (slopes / mapped.z).cast(),
        deviation: 0.0,
        score: 0.0,
    })
}

fn aligner<'a>(
    first: &'a Features,
    second: &'a Features,
    search: Search,
    limits: (f32, f32),
) -> Aligner<'a> {
    Aligner {
        pyramids: [&first.pyramid, &second.pyramid],
        keep_rows: search != Search::Anywhere,
        least_roundness: f32::NEG_INFINITY,
        least_correlation: limits.0,
        most_deviation: limits.1 * first.precision(),
    }
}

fn links(
    first: &Features,
    second: &Features,
    candidates: &[Candidate],
    aligner: Aligner,
) -> Vec<Link> {
    let mut candidates = candidates.to_vec();
    // SIFT repeats a keypoint for each of its orientations.
    candidates.dedup_by_key(|candidate| {
        let point = first.keypoints().0[candidate.first];
        (point.x, point.y)
    });
    let refine = |candidate: &Candidate| {
        let (from, to) = (
            first.keypoints().0[candidate.first],
            second.keypoints().0[candidate.second],
        );
        let guess = similarity(from, to, candidate.score, aligner.keep_rows);
        aligner.refine(guess, from.size / BLOB_PIXELS)
    };
    candidates
        .par_iter()
        .with_min_len(32)
        .filter_map(refine)
        .collect()
}

fn in_order(mut links: Vec<Link>) -> Vec<Match> {
    links.sort_by(|a, b| {
        a.from
            .y
            .total_cmp(&b.from.y)
            .then(a.from.x.total_cmp(&b.from.x))
    });
    links.dedup_by_key(|link| link.from);
    let to_match = |link: Link| Match {
        x1: link.from.x.into(),
        y1: link.from.y.into(),
        x2: link.to.x.into(),
        y2: link.to.y.into(),
        score: link.score.into(),
    };
    links.into_iter().map(to_match).collect()
}

/// The map that two keypoints imply. A rig neither turns nor scales.
fn similarity(from: Keypoint, to: Keypoint, score: f32, keep_rows: bool) -> Link {
    let linear = match keep_rows {
        true => Matrix2::identity(),
        false => Rotation2::new(to.angle - from.angle).into_inner() * (to.size / from.size),
    };
    Link {
        from: Vector2::new(from.x, from.y),
        to: Vector2::new(to.x, to.y),
        linear,
        deviation: from.size,
        score,
    }
}
