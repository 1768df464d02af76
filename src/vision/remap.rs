//! Resamples images through a fixed map, as rectification needs.

use image::{DynamicImage, GrayImage};
use nalgebra::Vector2;
use opencv::core::{Mat, Vec2s};
use opencv::imgproc::{self, INTER_BITS, INTER_LINEAR, INTER_TAB_SIZE};

use super::mats::{self, Buffer, Pixel, Result};

/// Pixels. Within a block of this side, a strong lens departs from linear by less than 0.01 pixels.
const BLOCK: u32 = 4;

/// The pixels that are resampled at a time.
const RUN: usize = 32;

/// Where each pixel of an image comes from, in OpenCV's fixed-point form (1/32 pixel).
#[derive(Clone, Debug)]
pub struct Remap {
    size: (u32, u32),
    whole: Vec<Vec2s>,
    fractions: Vec<u16>,
}

impl Remap {
    /// Tabulates `source`, which gives the position that a pixel is read from, or `None` for black.
    /// It must be smooth: it is asked at the corners of small blocks, and interpolated within them.
    pub fn new(width: u32, height: u32, source: impl Fn(u32, u32) -> Option<[f32; 2]>) -> Self {
        let corners = |y: u32| -> Vec<Vector2<f32>> {
            let corner = |column| source(column * BLOCK, y).unwrap_or([f32::NAN; 2]).into();
            (0..=width.div_ceil(BLOCK)).map(corner).collect()
        };
        let between = |a: &Vector2<f32>, b: &Vector2<f32>, step: u32| {
            a + (b - a) * (step as f32 / BLOCK as f32)
        };
        let pixels = width as usize * height as usize;
        let mut tables = (Vec::with_capacity(pixels), Vec::with_capacity(pixels));
        let (mut above, mut below) = (Vec::new(), corners(0));
        for y in 0..height {
            if y % BLOCK == 0 {
                above = std::mem::replace(&mut below, corners(y + BLOCK));
            }
            let line: Vec<_> = above
                .iter()
                .zip(&below)
                .map(|(a, b)| between(a, b, y % BLOCK))
                .collect();
            tables.extend((0..width).map(|x| {
                let block = (x / BLOCK) as usize;
                entry(between(&line[block], &line[block + 1], x % BLOCK))
            }));
        }
        Self {
            size: (width, height),
            whole: tables.0,
            fractions: tables.1,
        }
    }

    /// The image resampled bilinearly. Grey stays grey; anything else becomes RGB.
    pub fn apply(&self, image: &DynamicImage) -> Result<DynamicImage> {
        Ok(match image {
            DynamicImage::ImageLuma8(gray) => self.resample_gray(gray).into(),
            DynamicImage::ImageRgb8(colour) => self.resample(colour)?.into(),
            other => self.resample(&other.to_rgb8())?.into(),
        })
    }

    /// The same to the bit as OpenCV gives, in less than half the time.
    fn resample_gray(&self, image: &GrayImage) -> GrayImage {
        const ONE: u16 = INTER_TAB_SIZE as u16;
        let mut out = GrayImage::new(self.size.0, self.size.1);
        let tables = std::iter::zip(self.whole.chunks(RUN), self.fractions.chunks(RUN));
        for (pixels, (whole, fractions)) in out.chunks_mut(RUN).zip(tables) {
            let mut pairs = [[0; RUN]; 2];
            if read_inside(image, whole, &mut pairs).is_none() {
                read_anywhere(image, whole, &mut pairs);
            }
            let blocks = std::iter::zip(&pairs[0], &pairs[1]).zip(fractions);
            for (pixel, ((&above, &below), fraction)) in pixels.iter_mut().zip(blocks) {
                let (across, down) = (fraction % ONE, fraction / ONE % ONE);
                let along = |pair: u16| (pair & 0xff) * (ONE - across) + (pair >> 8) * across;
                // The sum needs 18 bits, so the high and the low part of each row go separately.
                let (above, below) = (along(above), along(below));
                let high = above / ONE * (ONE - down) + below / ONE * down;
                let low = above % ONE * (ONE - down) + below % ONE * down;
                *pixel = ((high + low / ONE + ONE / 2) / ONE) as u8;
            }
        }
        out
    }

    fn resample<P: Pixel>(&self, image: &Buffer<P>) -> Result<Buffer<P>> {
        let (rows, columns) = (self.size.1 as i32, self.size.0 as i32);
        let whole = Mat::new_rows_cols_with_data(rows, columns, &self.whole)?;
        let fractions = Mat::new_rows_cols_with_data(rows, columns, &self.fractions)?;
        let source = mats::borrow(image)?;
        // The defaults give a black border. OpenCV 5 has one more of them than 4.
        mats::produce(self.size, |out| {
            imgproc::remap_def(&source, out, &whole, &fractions, INTER_LINEAR)
        })
    }
}

/// For each place, the two pixels from it on and the two below those. Fails near the image's edge.
fn read_inside(image: &GrayImage, places: &[Vec2s], pairs: &mut [[u16; RUN]; 2]) -> Option<()> {
    let (width, limit) = (image.width(), image.width().saturating_sub(1));
    let (upper, lower) = (image.as_raw(), image.as_raw().get(width as usize..)?);
    let (length, last) = (lower.len(), lower.len().checked_sub(2)?);
    let (upper, [above, below]) = (&upper[..length], pairs);
    for (at, (above, below)) in places.iter().zip(above.iter_mut().zip(below)) {
        // What is negative becomes too large.
        let [x, y] = at.0.map(|at| u32::from(at as u16));
        let start = y as usize * width as usize + x as usize;
        if x >= limit || start > last {
            return None;
        }
        *above = u16::from_le_bytes([upper[start], upper[start + 1]]);
        *below = u16::from_le_bytes([lower[start], lower[start + 1]]);
    }
    Some(())
}

/// The same, with black for what lies outside.
fn read_anywhere(image: &GrayImage, places: &[Vec2s], pairs: &mut [[u16; RUN]; 2]) {
    let pixel = |x: i32, y: i32| (image.get_pixel_checked(x as u32, y as u32)).map_or(0, |p| p[0]);
    for (row, pairs) in (0..).zip(pairs) {
        for (at, pair) in places.iter().zip(pairs) {
            let (x, y) = (i32::from(at[0]), i32::from(at[1]) + row);
            *pair = u16::from_le_bytes([pixel(x, y), pixel(x + 1, y)]);
        }
    }
}

/// A position's whole pixel and its index in OpenCV's table of fractions. NaN falls outside.
fn entry(position: Vector2<f32>) -> (Vec2s, u16) {
    /// Pixels before the image that are black even when interpolated.
    const OUTSIDE: i32 = 2;
    let [x, y] = [position.x, position.y].map(|value| {
        let steps = (value + OUTSIDE as f32).max(0.0) * INTER_TAB_SIZE as f32 + 0.5;
        (steps as i32).min(i32::from(i16::MAX) << INTER_BITS)
    });
    let whole = [x, y].map(|steps| ((steps >> INTER_BITS) - OUTSIDE) as i16);
    let [across, down] = [x, y].map(|steps| steps & (INTER_TAB_SIZE - 1));
    (whole.into(), (down * INTER_TAB_SIZE + across) as u16)
}

#[cfg(test)]
mod tests {
    use image::Luma;

    use super::*;

    #[test]
    fn grey_is_resampled_as_opencv_does() {
        let image = GrayImage::from_fn(70, 50, |x, y| Luma([(x * x * 31 + y * y * y * 7) as u8]));
        let map = Remap::new(90, 61, |x, y| {
            let (x, y) = (x as f32, y as f32);
            Some([0.93 * x + 0.11 * y - 8.3, 1.02 * y - 0.07 * x - 2.6])
        });
        assert_eq!(map.resample_gray(&image), map.resample(&image).unwrap());
    }

    #[test]
    fn interpolates_and_leaves_unmapped_pixels_black() {
        let ramp = GrayImage::from_fn(12, 8, |x, y| Luma([(8 + 16 * x + 4 * y) as u8]));
        let map = Remap::new(10, 2, |x, y| match x {
            0 => None,
            4 | 8 => Some([x as f32 + 0.25, y as f32 + 0.5]),
            _ => Some([f32::NAN, 1e30]),
        });
        let result = map.apply(&ramp.into()).unwrap();
        assert_eq!(
            result.as_bytes()[10..],
            [0, 0, 0, 0, 82, 98, 114, 130, 0, 0]
        );
    }
}
