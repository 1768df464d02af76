//! Refines the local map between two images around one point, from coarse to fine.

use nalgebra::{Matrix2, Vector2};
use pulp::{Arch, Simd, WithSimd};

use super::align::{Template, Warp};
use super::pyramid::Pyramid;

/// Alignment ends on a step below this many pixels: at full size, and on the coarser levels.
const SETTLED: [f32; 2] = [0.05, 0.15];

/// Pixels of a level. A patch that moves further has left the place that it was sent to.
const MOST_MOVE: f32 = 4.0;

/// A finer level's result is taken unless its deviation is this many times the coarser one's.
const FINER_SLACK: f32 = 1.5;

/// A local affine map from image 1 to image 2, in full-size pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Link {
    pub from: Vector2<f32>,
    pub to: Vector2<f32>,
    pub linear: Matrix2<f32>,
    /// The standard deviation of `to`.
    pub deviation: f32,
    /// The score of the match that it is, or that it came from.
    pub score: f32,
}

impl Link {
    /// The same map, about another point.
    #[inline(always)]
    pub fn moved_to(&self, from: Vector2<f32>) -> Self {
        Self {
            from,
            to: self.to + self.linear * (from - self.from),
            ..*self
        }
    }
}

/// Aligns patches of image 1 with image 2.
#[derive(Clone, Copy)]
pub(super) struct Aligner<'a> {
    pub pyramids: [&'a Pyramid; 2],
    /// The images are a rectified pair.
    pub keep_rows: bool,
    /// The normalised cross-correlation that patches must reach.
    pub least_correlation: f32,
    pub most_deviation: f32,
    /// The least [`Template::roundness`].
    pub least_roundness: f32,
}

impl Aligner<'_> {
    /// Refines `guess`, starting where a pixel is at most `pitch` full-size ones. The result's
    /// `from` is a whole pixel near the guess's. `None` if the images do not agree there.
    pub fn refine(self, guess: Link, pitch: f32) -> Option<Link> {
        let top = (pitch.log2() as usize).min(self.pyramids[0].levels.len().checked_sub(1)?);
        Arch::new().dispatch(Descent {
            aligner: self,
            guess,
            top,
        })
    }

    #[inline(always)]
    fn at_level<S: Simd>(&self, simd: S, level: usize, guess: Link) -> Option<Link> {
        let [first, second] = self.pyramids.map(|pyramid| &pyramid.levels);
        let zoom = 0.5 * guess.linear.determinant().log2();
        let other = ((level as f32 + zoom).round() as usize).min(second.len() - 1);
        let [pitch, other_pitch] = [level, other].map(|level| (1u32 << level) as f32);
        let pixel = (guess.from / pitch).map(f32::round);
        let guess = guess.moved_to(pixel * pitch);
        let start = Warp {
            centre: guess.to / other_pitch,
            linear: guess.linear * (pitch / other_pitch),
        };
        let template = Template::new(
            simd,
            &first[level],
            pixel.x as usize,
            pixel.y as usize,
            self.keep_rows,
        )?;
        if template.roundness() < self.least_roundness {
            return None;
        }
        let settled = SETTLED[usize::from(level > 0)];
        let found = template.align(simd, &second[other], start, settled)?;
        let near = (found.warp.centre - start.centre).norm() < MOST_MOVE;
        (near && found.correlation > self.least_correlation).then_some(Link {
            to: found.warp.centre * other_pitch,
            linear: found.warp.linear * (other_pitch / pitch),
            deviation: found.deviation * pitch,
            ..guess
        })
    }
}

struct Descent<'a> {
    aligner: Aligner<'a>,
    guess: Link,
    top: usize,
}

impl WithSimd for Descent<'_> {
    type Output = Option<Link>;

    /// Goes on while finer levels are about as precise: a blurred floor stops early.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<Link> {
        let mut best: Option<Link> = None;
        for level in (0..=self.top).rev() {
            let guess = best.unwrap_or(self.guess).moved_to(self.guess.from);
            match (self.aligner.at_level(simd, level, guess), best) {
                (Some(found), None) => best = Some(found),
                (Some(found), Some(coarse)) if found.deviation < coarse.deviation * FINER_SLACK => {
                    best = Some(found)
                }
                (None, None) if level == self.top => {}
                _ => break,
            }
        }
        best.filter(|link| link.deviation < self.aligner.most_deviation)
    }
}
