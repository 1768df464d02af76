//! A rig's two images as gradients along their rows, for comparing whole regions at once.
//!
//! The values are single bytes and two rows are averaged into one, so a plane, or every disparity,
//! can be tried on the whole view within a frame's time.

mod filters;

use std::ops::Range;

use image::GrayImage;
use nalgebra::Vector2;

use super::{Disparity, Slant};
use crate::simd::{Lanes, Shorts, with_lanes};
use filters::{compressed, lower, narrower, slopes};

/// The stored value of no gradient. The strongest lie 15 to either side, so that eight values add up
/// within a byte.
pub const ZERO: u8 = 16;

/// The values that are moved from one image to the other at a time.
const SPAN: usize = 8;

/// Both images at one size.
#[derive(Debug)]
pub struct Gradients {
    pub width: usize,
    pub height: usize,
    /// The full-size pixels that one value spans, across and down.
    pub pitch: Vector2<f32>,
    /// `x1 - x2` of a point at infinity, in values.
    pub at_infinity: f32,
    /// How far from [`ZERO`] the left values are on average, where there is texture.
    pub texture: f32,
    pub left: Vec<u8>,
    pub right: Vec<u8>,
}

/// Both images in eighths of a grey level, from which [`Gradients`] of any width are made.
#[derive(Debug)]
pub struct Reduced {
    width: usize,
    pub pitch: Vector2<f32>,
    at_infinity: f32,
    images: [Vec<i16>; 2],
}

impl Reduced {
    /// Rectified images, halved until they have at most `most_pixels`, and then in height once
    /// more. `None` if they differ in size or are too small to compare.
    pub fn new(images: [&GrayImage; 2], at_infinity: f64, most_pixels: usize) -> Option<Self> {
        /// Pixels each way.
        const SMALLEST: usize = 32;
        let (width, height) = (images[0].width() as usize, images[0].height() as usize);
        let halvings = (0..).find(|n| (width * height) >> (2 * n) <= most_pixels)?;
        if images[0].dimensions() != images[1].dimensions()
            || width.min(height) >> halvings < SMALLEST
        {
            return None;
        }
        let mut reduced = Self {
            width,
            pitch: Vector2::new(1.0, 2.0),
            at_infinity: at_infinity as f32,
            images: images.map(|image| lower(&image.as_raw()[..width * height], width, 0)),
        };
        for _ in 0..halvings {
            reduced = reduced.narrower();
            reduced.images =
                (reduced.images.each_ref()).map(|image| lower(image, reduced.width, 3));
            reduced.pitch.y *= 2.0;
        }
        Some(reduced)
    }

    /// Half as wide, with the same rows.
    pub fn narrower(&self) -> Self {
        Self {
            width: self.width / 2,
            pitch: Vector2::new(2.0 * self.pitch.x, self.pitch.y),
            at_infinity: self.at_infinity / 2.0,
            images: (self.images.each_ref()).map(|image| narrower(image, self.width)),
        }
    }

    pub fn gradients(&self) -> Gradients {
        self.compressed(
            self.images
                .each_ref()
                .map(|image| slopes(image, self.width)),
        )
    }

    /// The gradients that are left once each image has been taken from the other where `surface`
    /// matches them. What it matched there cancels, and a fainter layer in front of that remains.
    pub fn unexplained(&self, surface: &Disparity) -> Gradients {
        let mut whole = self
            .images
            .each_ref()
            .map(|image| slopes(image, self.width));
        let mut matched = [0; 2].map(|_| vec![0; whole[0].len() + SPAN]);
        with_lanes!(|lanes| self.transfer(lanes, surface, &whole, &mut matched));
        for (whole, matched) in whole.iter_mut().zip(&matched) {
            (whole.iter_mut().zip(matched)).for_each(|(own, other)| *own -= other);
        }
        self.compressed(whole)
    }

    /// Writes to each of `matched` what the other of the `images` shows there, cell by cell.
    #[inline(always)]
    fn transfer<L: Lanes>(
        &self,
        lanes: L,
        surface: &Disparity,
        [left, right]: &[Vec<i16>; 2],
        matched: &mut [Vec<i16>; 2],
    ) {
        let [columns, rows] = [0, 1].map(|i| (surface.side() / self.pitch[i]) as usize);
        // A cell's values in the left image, and those that they touch in the right one.
        let kept = std::array::from_fn(|i| -i16::from(i % SPAN < columns + i / SPAN));
        let (kept, height) = (Shorts::new(lanes, kept), left.len() / self.width);
        for (cell, sample) in surface.samples().iter().enumerate() {
            let Some(sample) = sample else { continue };
            let shift = shift_of(&sample.plane(), self.pitch, self.at_infinity);
            let [column, row] = surface.grid().place(cell);
            let first = (column * columns) as i32;
            let middle = first as f32 + (columns as f32 - 1.0) / 2.0;
            for y in row * rows..((row + 1) * rows).min(height) {
                // In sixteenths of a value.
                let by = (shift.at(Vector2::new(middle, y as f32)) * 16.0) as i16;
                let there = (16 * first - i32::from(by)).max(0);
                let back = (there & !15) + i32::from(by);
                let at = |column: i32| (y * self.width).wrapping_add_signed(column as isize);
                let is_inside = (there >> 4).max(first) as usize + columns <= self.width;
                let (Some(a), Some(b), true) = (
                    span(right, at(there >> 4)),
                    span(left, at(back >> 4)),
                    is_inside,
                ) else {
                    continue;
                };
                let (from, to) = (
                    Shorts::of_halves(lanes, a[0], b[0]),
                    Shorts::of_halves(lanes, a[1], b[1]),
                );
                let parts = [there, back].map(|place| [(place as i16 & 15) << 11; SPAN]);
                let twice = (to - from) + (to - from);
                let seen = from + twice.mul_high(Shorts::of_halves(lanes, parts[0], parts[1]));
                let seen = seen.masked(kept).to_array();
                matched[0][at(first)..][..SPAN].copy_from_slice(&seen[..SPAN]);
                matched[1][at(there >> 4)..][..SPAN].copy_from_slice(&seen[SPAN..]);
            }
        }
    }

    fn compressed(&self, slopes: [Vec<i16>; 2]) -> Gradients {
        let [(left, texture), (right, _)] = slopes.map(|slopes| compressed(&slopes, self.width));
        Gradients {
            width: self.width,
            height: left.len() / self.width,
            pitch: self.pitch,
            at_infinity: self.at_infinity,
            texture,
            left,
            right,
        }
    }
}

impl Gradients {
    /// The full-size pixel at a column and row of values.
    #[inline(always)]
    pub fn to_pixel(&self, at: Vector2<f32>) -> Vector2<f32> {
        at.add_scalar(0.5)
            .component_mul(&self.pitch)
            .add_scalar(-0.5)
    }

    /// `x1 - x2` on a plane, in values and over the columns and rows of values.
    pub fn shift_of(&self, plane: &Slant) -> Slant {
        shift_of(plane, self.pitch, self.at_infinity)
    }

    /// Row `y` of `image`, which is the left or the right one.
    #[inline(always)]
    pub fn row<'a>(&self, image: &'a [u8], y: usize) -> &'a [u8] {
        &image[y * self.width..][..self.width]
    }

    /// Fills `out` with what the right image shows for the values of row `y` from column `x` on,
    /// under `shift`. Returns the part of `out` that it has; the rest is left as it is.
    #[inline(always)]
    pub fn warp(&self, [x, y]: [usize; 2], shift: &Slant, out: &mut [u8]) -> Range<usize> {
        const ONE: f32 = 65_536.0;
        /// So many values mostly come from as many in a row.
        const RUN: usize = 16;
        let row = self.row(&self.right, y);
        let (start, step) = (
            x as f32 - shift.at(Vector2::new(x as f32, y as f32)),
            1.0 - shift.slope.x,
        );
        let index = |column: f32| (((column - start) / step + 1.0) as usize).min(out.len());
        let inside = index(0.0)..index(row.len() as f32 - 2.0);
        let mut at = ((start + step * inside.start as f32) * ONE) as u32;
        let step = (step * ONE) as u32;
        let between = |a: u8, b: u8, fraction: u16| {
            let part = fraction >> 8;
            ((u16::from(a) * (256 - part) + u16::from(b) * part + 128) >> 8) as u8
        };
        let (mut rest, excess) = (
            out.get_mut(inside.clone()).unwrap_or_default(),
            step.wrapping_sub(ONE as u32) as i32,
        );
        while !rest.is_empty() {
            let (first, fraction) = (((at >> 16) as usize).min(row.len() - 2), at as u16);
            let source = row[first..].first_chunk::<{ RUN + 1 }>();
            let done = if let (Some(source), Some(out)) = (source, rest.first_chunk_mut::<RUN>()) {
                for i in 0..RUN {
                    let fraction = fraction.wrapping_add((excess as u16).wrapping_mul(i as u16));
                    out[i] = between(source[i], source[i + 1], fraction);
                }
                // Those hold until the fraction wraps round. The rest is written again.
                let room = u32::from(if excess > 0 { !fraction } else { fraction });
                RUN.min(1 + (room / excess.unsigned_abs().max(1)) as usize)
            } else {
                rest[0] = between(row[first], row[first + 1], fraction);
                1
            };
            (rest, at) = (
                &mut rest[done..],
                at.wrapping_add(step.wrapping_mul(done as u32)),
            );
        }
        inside
    }
}

/// The values from `index` on, and those one further right.
#[inline(always)]
fn span(image: &[i16], index: usize) -> Option<[[i16; SPAN]; 2]> {
    let values = image.get(index..)?.first_chunk::<{ SPAN + 1 }>()?;
    Some([*values.first_chunk()?, *values.last_chunk()?])
}

fn shift_of(plane: &Slant, pitch: Vector2<f32>, at_infinity: f32) -> Slant {
    Slant {
        slope: plane.slope.component_mul(&pitch) / pitch.x,
        offset: plane.at(pitch.add_scalar(-1.0) / 2.0) / pitch.x + at_infinity,
    }
}

#[cfg(test)]
mod tests {
    use image::Luma;

    use super::*;

    /// The mean difference of the gradients under `plane`, at each of three widths.
    fn differences(plane: &Slant, images: [&GrayImage; 2]) -> Vec<f32> {
        let widths = std::iter::successors(Reduced::new(images, 2.5, usize::MAX), |r| {
            Some(r.narrower())
        });
        let difference = |reduced: Reduced| {
            let images = reduced.gradients();
            let (mut sum, mut count, mut seen) = (0, 0, vec![0; images.width]);
            for y in 1..images.height - 1 {
                for x in images
                    .warp([0, y], &images.shift_of(plane), &mut seen)
                    .skip(4)
                    .rev()
                    .skip(4)
                {
                    sum += u32::from(seen[x].abs_diff(images.row(&images.left, y)[x]));
                    count += 1;
                }
            }
            sum as f32 / count as f32
        };
        widths.take(3).map(difference).collect()
    }

    #[test]
    fn a_slanted_plane_matches_at_every_width_whatever_the_exposure() {
        let plane = Slant::through(Vector2::zeros(), 6.3, Vector2::new(0.05, 0.2));
        let grey = |x: f32, y: f32| {
            128.0 + 30.0 * (0.21 * x + 0.05 * y).sin() + 25.0 * (0.13 * x - 0.1 * y).sin()
        };
        let left = GrayImage::from_fn(320, 64, |x, y| Luma([grey(x as f32, y as f32) as u8]));
        let right = GrayImage::from_fn(320, 64, |x, y| {
            let from = (x as f32 + 2.5 + 6.3 + 0.2 * y as f32) / 0.95;
            Luma([(0.9 * grey(from, y as f32) + 30.0) as u8])
        });
        let moved = |pixels: f32| {
            let offset = plane.offset + pixels;
            differences(&Slant { offset, ..plane }, [&left, &right])
        };
        let (on, off) = (moved(0.0), moved(7.7));
        for (level, pitch) in [1.0, 2.0, 4.0].into_iter().enumerate() {
            assert!(
                on[level] < 0.6 * pitch && 4.0 * on[level] < off[level],
                "{on:?} {off:?}"
            );
            for quarter in [-pitch / 4.0, pitch / 4.0] {
                assert!(
                    on[level] < moved(quarter)[level],
                    "{quarter} pixels off fits better"
                );
            }
        }
    }

    #[test]
    fn tiny_and_unequal_images_are_refused() {
        let [small, large] = [31, 64].map(|side| GrayImage::new(64, side));
        assert!(Reduced::new([&small, &small], 0.0, usize::MAX).is_none());
        assert!(Reduced::new([&large, &small], 0.0, usize::MAX).is_none());
        let halved = Reduced::new([&large, &large], 0.0, 2000)
            .unwrap()
            .gradients();
        assert_eq!(
            (halved.width, halved.height, halved.pitch),
            (32, 16, Vector2::new(2.0, 4.0))
        );
    }
}
