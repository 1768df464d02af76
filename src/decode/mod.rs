//! Camera images, raw or compressed, to the 8-bit grey or RGB that the pipeline takes.

mod channels;
mod depth;
mod encoding;
mod error;
mod floats;
mod jpeg;
mod planar;
mod raw;
mod side_by_side;
#[cfg(test)]
mod tests;
mod tiff;

use std::borrow::Cow;
use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageReader, Limits};

use crate::error::MAX_PIXELS;
use depth::Depth;
use encoding::{Encoding, Layout};
pub use error::DecodeError;
use floats::FloatScale;
pub use jpeg::is_cut_jpeg;
use planar::Planar;
pub use raw::RawImage;
pub use side_by_side::{halves, looks_side_by_side};

/// Room for the largest image with four 32-bit floats to a pixel.
const MAX_DECODED_BYTES: u64 = MAX_PIXELS * 16;

/// Decodes the images of one stream.
///
/// It remembers how many of 16 bits the camera uses, so both cameras of a rig share one.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    depth: Depth,
    floats: FloatScale,
}

impl Decoder {
    /// Grows when it comes to scale samples of more than 8 bits further down.
    pub fn scale(&self) -> impl Ord + use<> {
        (self.floats, self.depth.shift)
    }

    /// Returns `Luma8` or `Rgb8`. Nothing is allocated for an image that is refused.
    pub fn raw(&mut self, image: RawImage) -> Result<DynamicImage, DecodeError> {
        let (width, height) = (image.width, image.height);
        check_size(width, height)?;
        if let Some(planar) = Planar::named(image.encoding) {
            return planar.decode(&image);
        }
        let (Encoding { layout, wide }, row) = image.examine()?;
        let samples = if wide {
            self.depth.narrow(&image.wide_samples(row))
        } else {
            image.without_padding(row)
        };
        channels::to_image(samples, width, height, layout)
    }

    /// Decodes an image file's bytes to `Luma8` or `Rgb8`, going by their content.
    ///
    /// `format` is that field of a `sensor_msgs/CompressedImage`, or empty. It tells a Bayer mosaic
    /// from a grey picture, and the order of colours. The size is checked before any pixel is decoded.
    pub fn compressed(&mut self, format: &str, data: &[u8]) -> Result<DynamicImage, DecodeError> {
        let image = match tiff::read(data, &mut self.floats)? {
            Some(image) => image,
            None => DynamicImage::from_decoder(open_file(&jpeg::with_tables(data))?)?,
        };
        let (width, height, colour) = (image.width(), image.height(), image.color());
        let wide = colour.bytes_per_pixel() > colour.channel_count();
        let samples = match (colour.has_color(), wide) {
            (false, false) => image.into_luma8().into_raw(),
            (true, false) => image.into_rgb8().into_raw(),
            (false, true) => self.depth.narrow(&image.into_luma16()),
            (true, true) => self.depth.narrow(&image.into_rgb16()),
        };
        let layout = Layout::of_file(format, colour.has_color());
        channels::to_image(samples, width, height, layout)
    }
}

impl RawImage<'_> {
    /// Fails as [`Decoder::raw`] would, without reading a pixel.
    #[cfg(feature = "ros")]
    pub fn check(&self) -> Result<(), DecodeError> {
        check_size(self.width, self.height)?;
        match Planar::named(self.encoding) {
            Some(planar) => planar.steps(self).map(drop),
            None => self.examine().map(drop),
        }
    }

    /// The encoding and the bytes of pixels in a row, once `data` is known to hold every row.
    fn examine(&self) -> Result<(Encoding, usize), DecodeError> {
        let encoding = Encoding::named(self.encoding)
            .ok_or_else(|| DecodeError::Encoding(self.encoding.to_owned()))?;
        if matches!(encoding.layout, Layout::Yuv422 { .. }) && self.width % 2 == 1 {
            return Err(DecodeError::OddWidth(self.width));
        }
        let (step, length) = (self.step, self.data.len());
        let samples = u64::from(self.width) * encoding.layout.channels() as u64;
        let row = if encoding.wide { 2 * samples } else { samples };
        if u64::from(step) < row {
            return Err(DecodeError::ShortStep { step, needed: row });
        }
        // The last row need not be padded.
        let needed = u64::from(step) * u64::from(self.height - 1) + row;
        if (length as u64) < needed {
            return Err(DecodeError::ShortData { length, needed });
        }
        Ok((encoding, row as usize))
    }

    fn rows(&self, row: usize) -> impl Iterator<Item = &[u8]> {
        let padded = self.data.chunks(self.step as usize);
        padded.take(self.height as usize).map(move |r| &r[..row])
    }

    fn wide_samples(&self, row: usize) -> Vec<u16> {
        let mut samples = Vec::with_capacity(row / 2 * self.height as usize);
        for bytes in self.rows(row) {
            let pairs = bytes.as_chunks().0.iter().copied();
            if self.big_endian {
                samples.extend(pairs.map(u16::from_be_bytes));
            } else {
                samples.extend(pairs.map(u16::from_le_bytes));
            }
        }
        samples
    }

    fn without_padding(self, row: usize) -> Vec<u8> {
        let (step, height) = (self.step as usize, self.height as usize);
        let Cow::Owned(mut data) = self.data else {
            return self.rows(row).collect::<Vec<_>>().concat();
        };
        if step > row {
            (1..height).for_each(|y| data.copy_within(y * step..y * step + row, y * row));
        }
        data.truncate(row * height);
        data
    }
}

/// How an image file says that its pixels are to be turned for viewing.
pub fn orientation(data: &[u8]) -> Orientation {
    let stated = open_file(data).and_then(|mut file| Ok(file.orientation()?));
    stated.unwrap_or(Orientation::NoTransforms)
}

fn check_size(width: u32, height: u32) -> Result<(), DecodeError> {
    if width == 0 || height == 0 {
        return Err(DecodeError::Empty { width, height });
    }
    crate::error::check_size(width, height).map_err(DecodeError::TooLarge)
}

/// Reads the header, and refuses a size beyond the limits.
fn open_file(data: &[u8]) -> Result<impl ImageDecoder, DecodeError> {
    let format = image::guess_format(data).ok();
    let format = format.filter(|format| format.reading_enabled());
    let mut reader =
        ImageReader::with_format(Cursor::new(data), format.ok_or(DecodeError::Format)?);
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    reader.limits(limits);
    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    check_size(width, height)?;
    Ok(decoder)
}
