//! The TIFF files that the `image` crate refuses or clips: palettes, floats, and grey with alpha.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{ByteOrder, PhotometricInterpretation, Tag};
use tiff::{ColorType, TiffError};

use super::floats::FloatScale;
use super::{DecodeError, MAX_DECODED_BYTES, check_size};

type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

impl From<TiffError> for DecodeError {
    fn from(error: TiffError) -> Self {
        Self::Codec(error.to_string())
    }
}

/// The picture in `data` with 8 or 16 bits, or `None` if it is not such a file.
pub fn read(data: &[u8], scale: &mut FloatScale) -> Result<Option<DynamicImage>, DecodeError> {
    let Ok(mut file) = open(data) else {
        return Ok(None);
    };
    let (width, height) = file.dimensions()?;
    check_size(width, height)?;
    let interpretation = file.find_tag_unsigned(Tag::PhotometricInterpretation)?;
    if interpretation == Some(PhotometricInterpretation::RGBPalette.to_u16()) {
        return with_palette(data, file).map(Some);
    }
    let channels = match file.colortype()? {
        ColorType::Gray(32 | 64) => 1,
        ColorType::Multiband {
            num_samples: 2,
            bit_depth: 8..,
        } => 2,
        ColorType::RGB(32 | 64) => 3,
        ColorType::RGBA(32 | 64) => 4,
        _ => return Ok(None),
    };
    let mut decoded = DecodingResult::U8(Vec::new());
    let planes = file.read_image_to_buffer(&mut decoded)?.planes;
    let pixels = width as usize * height as usize;
    let arrangement = Arrangement {
        pixels,
        channels,
        planar: planes > 1,
    };
    let wide = match decoded {
        DecodingResult::U8(all) => {
            let grey = ImageBuffer::from_raw(width, height, arrangement.pick(&all, |v| v)?);
            return Ok(grey.map(DynamicImage::ImageLuma8));
        }
        DecodingResult::U16(all) => arrangement.pick(&all, |v| v)?,
        DecodingResult::F32(all) => scale.widen(&arrangement.pick(&all, |v| v)?),
        DecodingResult::F64(all) => scale.widen(&arrangement.pick(&all, |v| v as f32)?),
        DecodingResult::U32(all) => scale.widen(&arrangement.pick(&all, |v| v as f32)?),
        DecodingResult::I32(all) => scale.widen(&arrangement.pick(&all, |v| v as f32)?),
        _ => return Ok(None),
    };
    Ok(match channels {
        1 | 2 => ImageBuffer::from_raw(width, height, wide).map(DynamicImage::ImageLuma16),
        _ => ImageBuffer::from_raw(width, height, wide).map(DynamicImage::ImageRgb16),
    })
}

fn open(data: &[u8]) -> Result<Tiff<'_>, TiffError> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = MAX_DECODED_BYTES as usize;
    Ok(Decoder::new(Cursor::new(data))?.with_limits(limits))
}

/// How decoded samples lie in memory.
struct Arrangement {
    pixels: usize,
    /// Grey or RGB, and perhaps alpha.
    channels: usize,
    /// One channel follows the other.
    planar: bool,
}

impl Arrangement {
    /// The samples pixel by pixel, without alpha.
    fn pick<A: Copy, B>(&self, all: &[A], convert: fn(A) -> B) -> Result<Vec<B>, DecodeError> {
        let Self {
            pixels,
            channels,
            planar,
        } = *self;
        let kept = if channels < 3 { 1 } else { 3 };
        let (across, along) = if planar { (1, pixels) } else { (channels, 1) };
        let sample = |at: usize| all.get(at / kept * across + at % kept * along).copied();
        let samples: Option<_> = (0..pixels * kept)
            .map(|at| sample(at).map(convert))
            .collect();
        samples.ok_or_else(DecodeError::few_samples)
    }
}

/// The `tiff` crate does not read palette indices, so it gets a copy that calls them grey levels.
fn with_palette(data: &[u8], mut file: Tiff) -> Result<DynamicImage, DecodeError> {
    let malformed = || DecodeError::Codec("its palette is malformed".into());
    let (width, height) = file.dimensions()?;
    let colours = file.get_tag_u16_vec(Tag::ColorMap)?;
    let copy = called_grey(data, &mut file).ok_or_else(malformed)?;
    let mut file = open(&copy)?;
    let indices: Vec<u16> = match (file.colortype()?, file.read_image()?) {
        (ColorType::Gray(bits @ (1 | 2 | 4 | 8)), DecodingResult::U8(packed)) => {
            let (width, bits) = (width as usize, usize::from(bits));
            let index = |row: &[u8], x: usize| {
                let byte = row.get(x * bits / 8).copied().unwrap_or_default();
                u16::from(byte << (x * bits % 8) >> (8 - bits))
            };
            let rows = packed.chunks((width * bits).div_ceil(8));
            rows.flat_map(|row| (0..width).map(move |x| index(row, x)))
                .collect()
        }
        (ColorType::Gray(16), DecodingResult::U16(indices)) => indices,
        _ => return Err(malformed()),
    };
    // Entries have 16 bits, but some writers fill in only the low 8.
    let shift = if colours.iter().all(|&value| value < 256) {
        0
    } else {
        8
    };
    let entries = colours.len() / 3;
    let mut rgb = Vec::with_capacity(3 * indices.len());
    for index in indices.into_iter().map(usize::from) {
        if index >= entries {
            return Err(malformed());
        }
        rgb.extend([0, 1, 2].map(|channel| (colours[channel * entries + index] >> shift) as u8));
    }
    let image = ImageBuffer::from_raw(width, height, rgb).map(DynamicImage::ImageRgb8);
    image.ok_or_else(DecodeError::few_samples)
}

fn called_grey(data: &[u8], file: &mut Tiff) -> Option<Vec<u8>> {
    const BIG_TIFF: u8 = 43;
    let bytes = match file.byte_order() {
        ByteOrder::LittleEndian => u16::to_le_bytes,
        ByteOrder::BigEndian => u16::to_be_bytes,
    };
    // Bytes before the first entry, in an entry, and before an entry's value.
    let (count, length, value) = if data.get(2..4)?.contains(&BIG_TIFF) {
        (8, 20, 12)
    } else {
        (2, 12, 8)
    };
    let start = usize::try_from(file.ifd_pointer()?.0)
        .ok()?
        .checked_add(count)?;
    let mut copy = data.to_vec();
    let mut entries = copy.get_mut(start..)?.chunks_exact_mut(length);
    let entry =
        entries.find(|entry| entry[..2] == bytes(Tag::PhotometricInterpretation.to_u16()))?;
    entry[value..][..2].copy_from_slice(&bytes(PhotometricInterpretation::BlackIsZero.to_u16()));
    Some(copy)
}
