//! Resamples images through a fixed map, as rectification needs.

use image::DynamicImage;
use opencv::core::{BORDER_CONSTANT, Mat, Scalar, Vec2s};
use opencv::imgproc::{self, INTER_BITS, INTER_LINEAR, INTER_TAB_SIZE};

use super::mats::{self, Buffer, Pixel, Result};

/// Where each pixel of an image comes from, in OpenCV's fixed-point form (1/32 pixel).
#[derive(Clone, Debug)]
pub struct Remap {
    size: (u32, u32),
    whole: Vec<Vec2s>,
    fractions: Vec<u16>,
}

impl Remap {
    /// Tabulates `source`, which gives the position that a pixel is read from, or `None` for black.
    pub fn new(width: u32, height: u32, source: impl Fn(u32, u32) -> Option<[f32; 2]>) -> Self {
        const OUTSIDE: [f32; 2] = [-2.0; 2];
        let entry = |x, y| {
            let position = source(x, y).filter(|p| p.iter().all(|v| v.is_finite()));
            let [x, y] = position.unwrap_or(OUTSIDE).map(|v| {
                (v.clamp(OUTSIDE[0], f32::from(i16::MAX)) * INTER_TAB_SIZE as f32).round() as i32
            });
            let whole = Vec2s::from([(x >> INTER_BITS) as i16, (y >> INTER_BITS) as i16]);
            let [x, y] = [x, y].map(|v| v & (INTER_TAB_SIZE - 1));
            (whole, (y * INTER_TAB_SIZE + x) as u16)
        };
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let (whole, fractions) = pixels.map(|(x, y)| entry(x, y)).unzip();
        Self {
            size: (width, height),
            whole,
            fractions,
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
        let (source, black) = (mats::borrow(image)?, Scalar::default());
        mats::produce(self.size, |out| {
            imgproc::remap(
                &source,
                out,
                &whole,
                &fractions,
                INTER_LINEAR,
                BORDER_CONSTANT,
                black,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use image::{GrayImage, Luma};

    use super::*;

    #[test]
    fn interpolates_and_leaves_unmapped_pixels_black() {
        let ramp = GrayImage::from_fn(8, 8, |x, y| Luma([(8 + 16 * x + 4 * y) as u8]));
        let map = Remap::new(4, 2, |x, y| match x {
            0 => None,
            1 => Some([f32::NAN, 1e30]),
            _ => Some([x as f32 + 0.25, y as f32 + 0.5]),
        });
        let result = map.apply(&ramp.into()).unwrap();
        assert_eq!(result.as_bytes(), [0, 0, 46, 62, 0, 0, 50, 66]);
    }
}
