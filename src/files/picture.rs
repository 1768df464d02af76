//! Image files.

use std::path::Path;

use image::DynamicImage;

use super::{FileError, read_bytes};
use crate::decode::Decoder;

/// Room for the largest image that the pipeline takes, uncompressed, in 16-bit colour.
const MAX_IMAGE_BYTES: u64 = 1 << 30;

/// Reads a PNG, JPEG, PNM or TIFF file as 8-bit grey or RGB, whatever its name ends in.
///
/// Pixels stay as they are stored: a calibration describes the sensor, so an Exif orientation
/// is not applied.
pub fn read_image(path: &Path, decoder: &mut Decoder) -> Result<DynamicImage, FileError> {
    decode(path, &read_bytes(path, MAX_IMAGE_BYTES)?, decoder)
}

/// Reads two images. If they have 16 bits, both get the scale that the brighter one needs.
pub fn read_pair(paths: [&Path; 2], decoder: &mut Decoder) -> Result<[DynamicImage; 2], FileError> {
    let bytes = read_bytes(paths[0], MAX_IMAGE_BYTES)?;
    let first = decode(paths[0], &bytes, decoder)?;
    let scale = decoder.shift();
    let second = read_image(paths[1], decoder)?;
    if decoder.shift() > scale {
        return Ok([decode(paths[0], &bytes, decoder)?, second]);
    }
    Ok([first, second])
}

fn decode(path: &Path, bytes: &[u8], decoder: &mut Decoder) -> Result<DynamicImage, FileError> {
    let image = decoder.compressed("", bytes);
    let image = image.map_err(|error| FileError::new(path, error))?;
    if is_cut_jpeg(bytes) {
        return Err(FileError::new(path, "the JPEG file is cut short"));
    }
    Ok(image)
}

/// The JPEG decoder fills in what is missing without a word, so look for the end marker.
fn is_cut_jpeg(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xDA;
    let Some(mut rest) = bytes.strip_prefix(&[0xFF, 0xD8]) else {
        return false;
    };
    // Step over the segments before the scan: a thumbnail in one has an end marker of its own.
    while let &[0xFF, marker @ 0xC0..=0xFE, high, low, ..] = rest
        && marker != START_OF_SCAN
    {
        let length = usize::from(u16::from_be_bytes([high, low]));
        rest = rest.get(2 + length..).unwrap_or_default();
    }
    !rest.windows(2).rev().any(|marker| marker == [0xFF, 0xD9])
}

#[cfg(test)]
mod tests {
    use image::{ImageBuffer, Luma, Rgb, RgbImage};

    use super::*;

    fn colourful() -> DynamicImage {
        RgbImage::from_fn(40, 30, |x, y| Rgb([x * 6, y * 8, x + y].map(|v| v as u8))).into()
    }

    #[test]
    fn every_lossless_format_and_pixel_type_gives_the_same_picture() {
        let folder = tempfile::tempdir().unwrap();
        let (colour, grey) = (colourful(), DynamicImage::from(colourful().to_luma8()));
        for (name, stored, expected) in [
            ("rgb.png", colour.clone(), &colour),
            ("rgba.png", colour.to_rgba8().into(), &colour),
            ("rgba16.png", colour.to_rgba16().into(), &colour),
            ("alpha.png", grey.to_luma_alpha8().into(), &grey),
            ("grey16.png", grey.to_luma16().into(), &grey),
            ("rgb.ppm", colour.clone(), &colour),
            ("grey.pgm", grey.clone(), &grey),
            ("rgba.tiff", colour.to_rgba8().into(), &colour),
            ("grey16.tiff", grey.to_luma16().into(), &grey),
        ] {
            let path = folder.path().join(name);
            stored.save(&path).unwrap();
            assert_eq!(
                &read_image(&path, &mut Decoder::default()).unwrap(),
                expected,
                "{name}"
            );
        }
    }

    #[test]
    fn a_jpeg_is_read_unless_it_is_cut_short() {
        let file = tempfile::NamedTempFile::with_suffix(".jpg").unwrap();
        colourful().save(&file).unwrap();
        let read = || read_image(file.path(), &mut Decoder::default());
        assert_eq!(read().unwrap().width(), 40);
        let length = std::fs::metadata(&file).unwrap().len();
        file.as_file().set_len(length - 30).unwrap();
        assert!(read().unwrap_err().to_string().contains("cut short"));
    }

    #[test]
    fn a_pair_shares_its_scale_in_either_order() {
        let folder = tempfile::tempdir().unwrap();
        let [dim, bright] = [800u16, 1600].map(|value| {
            let path = folder.path().join(format!("{value}.png"));
            ImageBuffer::from_pixel(1, 1, Luma([value]))
                .save(&path)
                .unwrap();
            path
        });
        let read = |a, b| {
            read_pair([a, b], &mut Decoder::default())
                .unwrap()
                .map(|i| i.as_bytes()[0])
        };
        assert_eq!(read(&dim, &bright), [50, 100]);
        assert_eq!(read(&bright, &dim), [100, 50]);
    }
}
