//! NV12, NV21 and NV24: all rows of brightness, then rows of interleaved colour.

use image::{DynamicImage, RgbImage};

use super::channels::from_yuv;
use super::{DecodeError, RawImage};

/// One of those encodings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Planar {
    /// A pair of colour samples serves this many pixels, across and down.
    block: usize,
    v_first: bool,
}

impl Planar {
    /// Looks a name up, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let (block, v_first) = match name.trim().to_ascii_lowercase().as_str() {
            "nv12" => (2, false),
            "nv21" => (2, true),
            "nv24" => (1, false),
            _ => return None,
        };
        Some(Self { block, v_first })
    }

    /// Bytes from row to row in the two planes, once `image` is known to hold every row.
    pub fn steps(self, image: &RawImage) -> Result<[usize; 2], DecodeError> {
        let (width, height) = (image.width as usize, image.height as usize);
        let (row, rows) = (2 * width.div_ceil(self.block), height.div_ceil(self.block));
        let (step, length) = (image.step as usize, image.data.len());
        if step < width {
            return Err(DecodeError::ShortStep {
                step: image.step,
                needed: width as u64,
            });
        }
        // Drivers disagree on `step`: some count a row's share of the colour plane into it.
        if length == width * height + row * rows {
            return Ok([width, row]);
        }
        let colour_step = (2 * step / self.block).max(row);
        let needed =
            step as u64 * height as u64 + colour_step as u64 * (rows as u64 - 1) + row as u64;
        if (length as u64) < needed {
            return Err(DecodeError::ShortData { length, needed });
        }
        Ok([step, colour_step])
    }

    /// The picture in `image`, whose size is within the limits.
    pub fn decode(self, image: &RawImage) -> Result<DynamicImage, DecodeError> {
        let [step, colour_step] = self.steps(image)?;
        let (width, height) = (image.width as usize, image.height as usize);
        let (lumas, colours) = image.data.split_at(step * height);
        let mut rgb = Vec::with_capacity(3 * width * height);
        for (y, row) in lumas.chunks(step).enumerate() {
            let (pairs, _) = colours[y / self.block * colour_step..].as_chunks();
            for (lumas, &[a, b]) in row[..width].chunks(self.block).zip(pairs) {
                from_yuv(lumas, if self.v_first { [b, a] } else { [a, b] }, &mut rgb);
            }
        }
        let picture = RgbImage::from_raw(image.width, image.height, rgb);
        picture
            .map(DynamicImage::from)
            .ok_or_else(DecodeError::few_samples)
    }
}
