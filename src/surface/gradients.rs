//! A rig's two images as gradients along their rows, for comparing whole regions at once.
//!
//! The values are single bytes and two rows are averaged into one, so a plane, or every disparity,
//! can be tried on the whole view within a frame's time.

use image::GrayImage;
use nalgebra::Vector2;

use super::{Disparity, Slant};
use crate::simd::vectorised;

/// The stored value of no gradient. The strongest lie 31 to either side, so that four differences
/// add up within a byte.
pub const ZERO: u8 = 32;

/// Gradients are compressed from this multiple of the image's mean gradient on...
const KNEE: f32 = 0.35;
/// ...but within this range of grey levels a pixel, so that a shadow counts beside a sunlit tree.
const KNEES: [f32; 2] = [0.15, 0.8];
/// The filters' response to a gradient of one grey level a pixel.
const GAIN: f32 = 64.0;

/// Both images at one size.
#[derive(Debug)]
pub struct Gradients {
    pub width: usize,
    pub height: usize,
    /// The full-size pixels that one value spans, across and down.
    pub pitch: Vector2<f32>,
    /// `x1 - x2` of a point at infinity, in values.
    pub at_infinity: f32,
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
        let whole = self
            .images
            .each_ref()
            .map(|image| slopes(image, self.width));
        let (mut left, mut right) = (whole[0].clone(), whole[1].clone());
        let [columns, rows] = [0, 1].map(|i| (surface.side() / self.pitch[i]) as usize);
        let between = |row: &[i16], x: f32| {
            let pair = row.get(x as usize..x as usize + 2).filter(|_| x >= 0.0)?;
            Some(pair[0] + (f32::from(pair[1] - pair[0]) * (x - x as usize as f32)) as i16)
        };
        for (cell, sample) in surface.samples().iter().enumerate() {
            let Some(sample) = sample else { continue };
            let shift = shift_of(&sample.plane(), self.pitch, self.at_infinity);
            let [column, row] = surface.grid().place(cell);
            for y in row * rows..((row + 1) * rows).min(left.len() / self.width) {
                let (start, first) = (y * self.width, column * columns);
                let own = whole.each_ref().map(|image| &image[start..][..self.width]);
                let by = shift.at(Vector2::new(
                    first as f32 + (columns as f32 - 1.0) / 2.0,
                    y as f32,
                ));
                for x in first..(first + columns).min(self.width) {
                    left[start + x] -= between(own[1], x as f32 - by).unwrap_or(0);
                }
                let first = (first as f32 - by) as usize;
                for x in first..(first + columns + 1).min(self.width) {
                    right[start + x] = own[1][x] - between(own[0], x as f32 + by).unwrap_or(0);
                }
            }
        }
        self.compressed([left, right])
    }

    fn compressed(&self, slopes: [Vec<i16>; 2]) -> Gradients {
        let [left, right] = slopes.map(|slopes| compressed(&slopes, self.width));
        Gradients {
            width: self.width,
            height: left.len() / self.width,
            pitch: self.pitch,
            at_infinity: self.at_infinity,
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

    /// Fills `out` with what the right image shows for the values of row `y` from column `x` on, under
    /// `shift`. Returns whether all of that lies within the image; the rest is [`ZERO`].
    #[inline(always)]
    pub fn warp(&self, [x, y]: [usize; 2], shift: &Slant, out: &mut [u8]) -> bool {
        const ONE: f32 = 65_536.0;
        let row = self.row(&self.right, y);
        let start = x as f32 - shift.at(Vector2::new(x as f32, y as f32));
        let (mut at, step) = ((start * ONE) as i32, ((1.0 - shift.slope.x) * ONE) as i32);
        let mut is_inside = true;
        for out in out {
            let (whole, part) = ((at >> 16) as u32 as usize, (at >> 8) & 255);
            *out = match row.get(whole..whole + 2) {
                Some(&[a, b]) => {
                    let (a, b) = (i32::from(a), i32::from(b));
                    (a + (((b - a) * part + 128) >> 8)) as u8
                }
                _ => {
                    is_inside = false;
                    ZERO
                }
            };
            at = at.wrapping_add(step);
        }
        is_inside
    }
}

fn shift_of(plane: &Slant, pitch: Vector2<f32>, at_infinity: f32) -> Slant {
    Slant {
        slope: plane.slope.component_mul(&pitch) / pitch.x,
        offset: plane.at(pitch.add_scalar(-1.0) / 2.0) / pitch.x + at_infinity,
    }
}

/// Half as many rows, each the sum of four weighted 1, 3, 3, 1 and shifted down by `bits`.
fn lower<T: Copy + Into<i16>>(image: &[T], width: usize, bits: u32) -> Vec<i16> {
    let height = image.len() / width;
    let mut lowered = vec![0; height / 2 * width];
    vectorised(
        #[inline(always)]
        || {
            for (y, out) in lowered.chunks_exact_mut(width).enumerate() {
                let row = |y: usize| &image[y.min(height - 1) * width..][..width];
                let (a, b) = (row((2 * y).saturating_sub(1)), row(2 * y));
                let (c, d) = (row(2 * y + 1), row(2 * y + 2));
                for x in 0..width {
                    out[x] = (a[x].into() + d[x].into() + 3 * (b[x].into() + c[x].into())) >> bits;
                }
            }
        },
    );
    lowered
}

/// Half as many columns, weighted likewise.
fn narrower(image: &[i16], width: usize) -> Vec<i16> {
    let half = width / 2;
    let mut narrowed = vec![0; image.len() / width * half];
    vectorised(
        #[inline(always)]
        || {
            for (row, out) in image
                .chunks_exact(width)
                .zip(narrowed.chunks_exact_mut(half))
            {
                let pairs = row[1..].as_chunks::<2>().0;
                let (inner, these, next) = (&mut out[1..half - 1], &pairs[..half - 2], &pairs[1..]);
                for ((out, [a, b]), [c, d]) in inner.iter_mut().zip(these).zip(next) {
                    *out = (a + d + 3 * (b + c)) >> 3;
                }
                (out[0], out[half - 1]) = (row[0], row[2 * half - 1]);
            }
        },
    );
    narrowed
}

/// The gradient along each row. It is 0 in the two columns at either end.
fn slopes(image: &[i16], width: usize) -> Vec<i16> {
    let mut slopes = vec![0; image.len()];
    vectorised(
        #[inline(always)]
        || {
            for (row, out) in image
                .chunks_exact(width)
                .zip(slopes.chunks_exact_mut(width))
            {
                let outer = row.iter().zip(&row[4..]).map(|(a, b)| b - a);
                let inner = row[1..].iter().zip(&row[3..]).map(|(a, b)| b - a);
                for (out, (outer, inner)) in out[2..].iter_mut().zip(outer.zip(inner)) {
                    *out = outer + 2 * inner;
                }
            }
        },
    );
    slopes
}

fn compressed(slopes: &[i16], width: usize) -> Vec<u8> {
    /// Rows so far apart give the mean well enough.
    const STRIDE: usize = 7;
    /// Adding it leaves the nearest whole number, plus `ZERO`, in the lowest bits.
    const ROUND: f32 = (3 << 22) as f32 + ZERO as f32;
    let mut out = vec![ZERO; slopes.len()];
    vectorised(
        #[inline(always)]
        || {
            let (mut total, mut count) = (0_u64, 0);
            for row in slopes.chunks_exact(width).step_by(STRIDE) {
                total += u64::from(row.iter().map(|g| u32::from(g.unsigned_abs())).sum::<u32>());
                count += width;
            }
            let knee = (KNEE * total as f32 / count as f32).clamp(KNEES[0] * GAIN, KNEES[1] * GAIN);
            let full = f32::from(ZERO - 1);
            for (out, &slope) in out.iter_mut().zip(slopes) {
                let slope = f32::from(slope);
                *out = (full * slope / (knee + slope.abs()) + ROUND).to_bits() as u8;
            }
        },
    );
    out
}
