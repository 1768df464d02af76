//! Turns matched keypoints into sub-pixel matches at full size, and drops those whose
//! surroundings do not agree.

use nalgebra::{Matrix2, Rotation2, Vector2};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::align::{Template, Warp};
use super::features::{Features, Keypoint};
use super::matching::{Candidate, Search};
use super::pyramid::Pyramid;
use super::tune;
use crate::fit::Match;

/// Refines each candidate. The result is sorted by row and has one match for a point of image 1.
pub fn refine_matches(
    first: &Features,
    second: &Features,
    candidates: &[Candidate],
    search: Search,
) -> Vec<Match> {
    let (arch, keep_rows) = (Arch::new(), search != Search::Anywhere);
    let refine = |candidate: &Candidate| {
        let (from, to) = (
            first.keypoints[candidate.first],
            second.keypoints[candidate.second],
        );
        let pyramids = [&first.pyramid, &second.pyramid];
        let found = arch.dispatch(Descent {
            pyramids,
            guess: Link::between(from, to, keep_rows),
            size: from.size,
            keep_rows,
        })?;
        Some(Match {
            x1: found.from.x.into(),
            y1: found.from.y.into(),
            x2: found.to.x.into(),
            y2: found.to.y.into(),
            score: candidate.score.into(),
        })
    };
    let mut matches: Vec<Match> = candidates
        .par_iter()
        .with_min_len(32)
        .filter_map(refine)
        .collect();
    // SIFT repeats a keypoint for each of its orientations.
    matches.sort_by(|a, b| {
        a.y1.total_cmp(&b.y1)
            .then(a.x1.total_cmp(&b.x1))
            .then(b.score.total_cmp(&a.score))
    });
    matches.dedup_by_key(|m| (m.x1, m.y1));
    matches
}

/// A local affine map from image 1 to image 2, in full-size pixels.
#[derive(Clone, Copy, Debug)]
struct Link {
    from: Vector2<f32>,
    to: Vector2<f32>,
    linear: Matrix2<f32>,
}

impl Link {
    /// The similarity that two keypoints imply. A rig neither turns nor scales.
    fn between(from: Keypoint, to: Keypoint, keep_rows: bool) -> Self {
        let linear = match keep_rows {
            true => Matrix2::identity(),
            false => Rotation2::new(to.angle - from.angle).into_inner() * (to.size / from.size),
        };
        Self {
            from: Vector2::new(from.x, from.y),
            to: Vector2::new(to.x, to.y),
            linear,
        }
    }
}

/// Follows one match down the pyramids, from the level that suits its keypoint.
struct Descent<'a> {
    pyramids: [&'a Pyramid; 2],
    guess: Link,
    size: f32,
    keep_rows: bool,
}

impl WithSimd for Descent<'_> {
    type Output = Option<Link>;

    /// Goes on while finer levels are more precise: a blurred floor stops early.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Option<Link> {
        let top = (self.size / tune("SIZE", 5.0) as f32).log2() as usize;
        let mut best: Option<(Link, f32)> = None;
        for level in (0..=top.min(self.pyramids[0].levels.len() - 1)).rev() {
            let guess = best.map_or(self.guess, |(link, _)| link);
            match (self.align(level, guess), best) {
                (Some(found), None) => best = Some(found),
                (Some(found), Some((_, deviation)))
                    if found.1 < deviation * tune("FINER", 1.5) as f32 =>
                {
                    best = Some(found)
                }
                (None, None) if level == top => {}
                _ => break,
            }
        }
        best.filter(|b| b.1 < tune("DEV", 0.5) as f32)
            .map(|(link, _)| link)
    }
}

impl Descent<'_> {
    /// The link at the pixel of `level` nearest to the keypoint, and its standard deviation.
    #[inline(always)]
    fn align(&self, level: usize, guess: Link) -> Option<(Link, f32)> {
        let zoom = 0.5 * guess.linear.determinant().log2();
        let other = ((level as f32 + zoom).round() as usize).min(self.pyramids[1].levels.len() - 1);
        let [pitch, other_pitch] = [level, other].map(|level| (1u32 << level) as f32);
        let pixel = (self.guess.from / pitch).map(f32::round);
        let from = pixel * pitch;
        let start = Warp {
            centre: (guess.to + guess.linear * (from - guess.from)) / other_pitch,
            linear: guess.linear * (pitch / other_pitch),
        };
        let image = &self.pyramids[0].levels[level];
        let template = Template::new(image, pixel.x as usize, pixel.y as usize, self.keep_rows)?;
        let found = template.align(&self.pyramids[1].levels[other], start)?;
        let link = Link {
            from,
            to: found.warp.centre * other_pitch,
            linear: found.warp.linear * (other_pitch / pitch),
        };
        let near = (found.warp.centre - start.centre).norm() < tune("MOVE", 4.0) as f32;
        (near && found.correlation > tune("NCC", 0.8) as f32)
            .then_some((link, found.deviation * pitch))
    }
}
