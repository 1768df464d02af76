//! Resamples images through a fixed map, as rectification needs.

use image::DynamicImage;
use nalgebra::Vector2;
use opencv::core::{Mat, Vec2s};
use opencv::imgproc::{self, INTER_BITS, INTER_LINEAR, INTER_TAB_SIZE};

use super::mats::{self, Buffer, Pixel, Result};

/// Pixels. Within a block of this side, a strong lens departs from linear by less than 0.01 pixels.
const BLOCK: u32 = 4;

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
            DynamicImage::ImageLuma8(gray) => self.resample(gray)?.into(),
            DynamicImage::ImageRgb8(colour) => self.resample(colour)?.into(),
            other => self.resample(&other.to_rgb8())?.into(),
        })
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
    use image::{GrayImage, Luma};

    use super::*;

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
