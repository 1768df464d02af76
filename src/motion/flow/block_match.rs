//! Looks for a patch where nothing predicts it, by trying every shift on a half-size image.

use image::GrayImage;
use pulp::{Arch, Simd, WithSimd};

use super::klt::Pixel;

/// The side of the patch, in pixels of the half-size image.
const SIDE: usize = 8;
/// The shifts along a row that are tried at once: a whole number of vectors of any width.
const RUN: usize = 64;
/// Grey levels. BlockMatcher is clipped here, so that one strong edge does not decide alone.
const CLIP: i16 = 24;
/// The best shift must cost less than this share of any that does not touch it.
const MOST_RATIO: f64 = 0.9;

/// A half-size image less its local mean, so that a change of exposure matters little.
pub struct BlockMatcher {
    width: usize,
    height: usize,
    /// With `RUN` more at the end, so that a run can always be read.
    values: Vec<u8>,
}

/// The arguments of [`BlockMatcher::find`], on their way to the widest vectors that there are.
struct Finding<'a>([&'a BlockMatcher; 2], [Pixel; 3]);

impl WithSimd for Finding<'_> {
    type Output = Option<Pixel>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<Pixel> {
        self.0[0].best(simd, self.0[1], self.1)
    }
}

impl BlockMatcher {
    pub fn new(half: &GrayImage) -> Self {
        let (width, height) = (half.width() as usize, half.height() as usize);
        let mut values = vec![CLIP as u8; width * height + RUN];
        let from = |start: usize| half.as_raw().get(start..).unwrap_or_default();
        let middle = (2 * width).min(values.len());
        let across = from(middle.saturating_sub(2)).iter().zip(from(middle + 2));
        let around = across.zip(from(0).iter().zip(from(4 * width)));
        for ((value, &here), ((&a, &b), (&c, &d))) in
            values[middle..].iter_mut().zip(from(middle)).zip(around)
        {
            let sum = i16::from(a) + i16::from(b) + i16::from(c) + i16::from(d);
            *value = (((4 * i16::from(here) - sum) >> 1).clamp(-CLIP, CLIP) + CLIP) as u8;
        }
        Self {
            width,
            height,
            values,
        }
    }

    /// Where the patch around `at` is in `other`, between the corners `low` and `high`, if one
    /// place stands out. All are in full-size pixels.
    pub fn find(&self, at: Pixel, other: &Self, low: Pixel, high: Pixel) -> Option<Pixel> {
        Arch::new().dispatch(Finding([self, other], [at, low, high]))
    }

    #[inline(always)]
    fn best<S: Simd>(&self, simd: S, other: &Self, [at, low, high]: [Pixel; 3]) -> Option<Pixel> {
        let start = self.corner(at)?;
        let from = Pixel::new(start[0] as f64, start[1] as f64);
        let corner = |place: Pixel| other.clamped(from + (place - at) / 2.0);
        let ([left, top], [right, bottom]) = (corner(low)?, corner(high)?);
        let columns = right.checked_sub(left)? + 1;
        let mut costs = Vec::with_capacity(columns * (bottom.checked_sub(top)? + 1));
        for y in top..=bottom {
            for x in (left..=right).step_by(RUN) {
                let run = self.costs(simd, start, other, [x, y])?;
                costs.extend_from_slice(&run[..RUN.min(right + 1 - x)]);
            }
        }
        let least = costs.iter().fold(u16::MAX, |least, &cost| least.min(cost));
        let best = costs.iter().position(|&cost| cost == least)?;
        let (x, y) = (best % columns, best / columns);
        for row in costs.chunks_mut(columns).take(y + 2).skip(y.max(1) - 1) {
            row[x.max(1) - 1..columns.min(x + 2)].fill(u16::MAX);
        }
        let rival = costs.iter().fold(u16::MAX, |least, &cost| least.min(cost));
        let found = Pixel::new((left + x) as f64, (top + y) as f64);
        (f64::from(least) < MOST_RATIO * f64::from(rival)).then(|| at + (found - from) * 2.0)
    }

    /// The sums of absolute differences between the patch at `start` and a run of those of `other`.
    #[inline(always)]
    fn costs<S: Simd>(
        &self,
        simd: S,
        start: [usize; 2],
        other: &Self,
        [x, y]: [usize; 2],
    ) -> Option<[u16; RUN]> {
        let mut sums = [0; RUN];
        for row in 0..SIDE {
            let ours = &self.values[(start[1] + row) * self.width + start[0]..][..SIDE];
            let theirs = &other.values[(y + row) * other.width + x..][..SIDE + RUN - 1];
            // Four differences of clipped values fit in a byte.
            for first in (0..SIDE).step_by(4) {
                let mut four = [0u8; RUN];
                let (totals, _) = S::as_mut_simd_u8s(&mut four);
                for column in first..first + 4 {
                    let run: &[u8; RUN] = theirs[column..].first_chunk()?;
                    let a = simd.splat_u8s(ours[column]);
                    for (total, &b) in totals.iter_mut().zip(S::as_simd_u8s(run).0) {
                        let difference = simd.sub_u8s(simd.max_u8s(a, b), simd.min_u8s(a, b));
                        *total = simd.add_u8s(*total, difference);
                    }
                }
                for i in 0..RUN {
                    sums[i] += u16::from(four[i]);
                }
            }
        }
        Some(sums)
    }

    /// The top left pixel of the patch nearest to a full-size position.
    fn corner(&self, at: Pixel) -> Option<[usize; 2]> {
        self.clamped((at / 2.0).add_scalar(-0.5 * (SIDE - 1) as f64))
    }

    fn clamped(&self, corner: Pixel) -> Option<[usize; 2]> {
        Some([
            ((corner.x + 0.5) as usize).min(self.width.checked_sub(SIDE)?),
            ((corner.y + 0.5) as usize).min(self.height.checked_sub(SIDE)?),
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::{picture, texture};

    fn found(level: impl Fn(f64, f64) -> f64) -> Option<Pixel> {
        let half = |dx, dy| {
            BlockMatcher::new(&picture(120, 60, |x, y| {
                120.0 + 80.0 * level(x - dx, y - dy)
            }))
        };
        let (at, reach) = (Pixel::new(100.0, 60.0), Pixel::new(80.0, 16.0));
        half(0.0, 0.0).find(at, &half(31.0, -3.0), at - reach, at + reach)
    }

    #[test]
    fn a_far_shift_is_found_unless_the_pattern_repeats() {
        assert_eq!(
            found(|x, y| texture(x, y, 2)),
            Some(Pixel::new(162.0, 54.0))
        );
        assert_eq!(found(|x, y| texture(x.rem_euclid(16.0), y, 2)), None);
    }
}
