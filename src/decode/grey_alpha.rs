//! TIFF files of grey with alpha, which the `image` crate refuses.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult};

/// The picture in `data`, if it is such a file and within the limits.
pub fn read(data: &[u8]) -> Option<DynamicImage> {
    let mut decoder = Decoder::new(Cursor::new(data)).ok()?;
    let (width, height) = decoder.dimensions().ok()?;
    super::check_size(width, height).ok()?;
    let ColorType::Multiband { num_samples: 2, .. } = decoder.colortype().ok()? else {
        return None;
    };
    match decoder.read_image().ok()? {
        DecodingResult::U8(samples) => {
            ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageLumaA8)
        }
        DecodingResult::U16(samples) => {
            ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageLumaA16)
        }
        _ => None,
    }
}
