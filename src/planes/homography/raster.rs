//! Reduced grey images, and their warping by a homography.

use image::GrayImage;
use nalgebra::Matrix3;

/// Grey levels row by row. NaN stands for a pixel that is not known.
pub struct Raster {
    pub width: usize,
    pub height: usize,
    values: Vec<f32>,
}

impl Raster {
    /// The means of `factor` by `factor` blocks.
    pub fn reduced(image: &GrayImage, factor: usize) -> Self {
        let stride = (image.width() as usize).max(1);
        let (width, height) = (stride / factor, image.height() as usize / factor);
        let weight = ((factor * factor) as f32).recip();
        let mut values = Vec::with_capacity(width * height);
        let mut sums = vec![0_i32; stride];
        for band in image.chunks_exact(stride * factor).take(height) {
            sums.fill(0);
            for row in band.chunks_exact(stride) {
                std::iter::zip(&mut sums, row).for_each(|(sum, &v)| *sum += i32::from(v));
            }
            let blocks = sums.chunks_exact(factor);
            values.extend(blocks.map(|block| block.iter().sum::<i32>() as f32 * weight));
        }
        Self {
            width,
            height,
            values,
        }
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.width..][..self.width]
    }

    /// A raster of `like`'s size whose pixel p is this one's `h * p`.
    pub fn warped(&self, h: &Matrix3<f32>, like: &Self) -> Self {
        let (mut us, mut vs) = (vec![0.0; like.width], vec![0.0; like.width]);
        Self::by_rows(like, |y, row| {
            let at = |k: usize, x: f32| h[(k, 0)] * x + (h[(k, 1)] * y as f32 + h[(k, 2)]);
            for (x, (u, v)) in std::iter::zip(&mut us, &mut vs).enumerate() {
                let x = x as i32 as f32;
                // A point behind the camera goes to infinity, which is outside.
                let nearness = at(2, x).max(0.0).recip();
                (*u, *v) = (at(0, x) * nearness, at(1, x) * nearness);
            }
            for (value, (&u, &v)) in row.iter_mut().zip(std::iter::zip(&us, &vs)) {
                *value = self.at(u, v).unwrap_or(f32::NAN);
            }
        })
    }

    /// The same, and faster, for a homography that keeps rows. Pixels that it moves left by no
    /// more than `horizon` lie beyond infinity, and are not known.
    pub fn warped_along_rows(&self, h: &Matrix3<f32>, horizon: f32, like: &Self) -> Self {
        let h = h / h.m33;
        Self::by_rows(like, |y, row| {
            let source = if y < self.height { self.row(y) } else { &[] };
            let (mut x, offset) = (0.0, h.m12 * y as f32 + h.m13);
            for value in row {
                let u = h.m11 * x + offset;
                if x - u > horizon {
                    *value = between(source, u).unwrap_or(f32::NAN);
                }
                x += 1.0;
            }
        })
    }

    fn by_rows(like: &Self, mut fill: impl FnMut(usize, &mut [f32])) -> Self {
        let mut values = vec![f32::NAN; like.values.len()];
        let rows = values.chunks_exact_mut(like.width.max(1));
        rows.enumerate().for_each(|(y, row)| fill(y, row));
        Self { values, ..*like }
    }

    #[inline(always)]
    fn at(&self, u: f32, v: f32) -> Option<f32> {
        let y = v as i32;
        if !(v > -0.5 && (y as usize) < self.height) {
            return None;
        }
        let upper = between(self.row(y as usize), u)?;
        let lower = between(self.row((y as usize + 1).min(self.height - 1)), u)?;
        Some(upper + (v - y as f32) * (lower - upper))
    }
}

/// A row's value at a position between its pixels.
#[inline(always)]
fn between(row: &[f32], position: f32) -> Option<f32> {
    let x = position as i32;
    let &[left, right] = row.get(x as usize..)?.first_chunk()?;
    (position >= 0.0).then_some(left + (position - x as f32) * (right - left))
}
