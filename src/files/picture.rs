//! Image files.

use std::path::Path;

use image::DynamicImage;
use image::metadata::Orientation;

use super::{FileError, read_bytes};
use crate::decode::{Decoder, is_cut_jpeg, orientation};

/// Room for the largest image that the pipeline takes, uncompressed, in 16-bit colour.
const MAX_IMAGE_BYTES: u64 = 1 << 30;

/// Reads a PNG, JPEG, PNM or TIFF file as 8-bit grey or RGB, whatever its name ends in.
///
/// Pixels stay as they are stored: a calibration describes the sensor, so an Exif orientation
/// is not applied.
pub fn read_image(path: &Path, decoder: &mut Decoder) -> Result<DynamicImage, FileError> {
    decode(path, &read_bytes(path, MAX_IMAGE_BYTES)?, decoder)
}

/// Reads two images. If they have more than 8 bits, both get the scale that the brighter one needs.
pub fn read_pair(paths: [&Path; 2], decoder: &mut Decoder) -> Result<[DynamicImage; 2], FileError> {
    Ok(read_both(paths, decoder, |_| ())?.0)
}

/// The same, with how each file says that it is to be turned for viewing.
pub fn read_oriented_pair(
    paths: [&Path; 2],
) -> Result<([DynamicImage; 2], [Orientation; 2]), FileError> {
    read_both(paths, &mut Decoder::default(), orientation)
}

fn read_both<T>(
    paths: [&Path; 2],
    decoder: &mut Decoder,
    examine: fn(&[u8]) -> T,
) -> Result<([DynamicImage; 2], [T; 2]), FileError> {
    let files = [
        read_bytes(paths[0], MAX_IMAGE_BYTES)?,
        read_bytes(paths[1], MAX_IMAGE_BYTES)?,
    ];
    let mut first = decode(paths[0], &files[0], decoder)?;
    let scale = decoder.scale();
    let second = decode(paths[1], &files[1], decoder)?;
    if decoder.scale() > scale {
        first = decode(paths[0], &files[0], decoder)?;
    }
    Ok(([first, second], files.map(|bytes| examine(&bytes))))
}

fn decode(path: &Path, bytes: &[u8], decoder: &mut Decoder) -> Result<DynamicImage, FileError> {
    let image = decoder.compressed("", bytes);
    let image = image.map_err(|error| FileError::new(path, error))?;
    if is_cut_jpeg(bytes) {
        return Err(FileError::new(path, "the JPEG file is cut short"));
    }
    Ok(image)
}

#[cfg(test)]
mod tests {
    use image::{ImageBuffer, ImageFormat, Luma, Rgb, RgbImage};
    use proptest::prelude::*;

    use super::*;
    use crate::files::damage::{self, Damage};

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

    /// A big-endian TIFF of 3x2 pixels with 4-bit indices. Colour `i` is `[16 i, 16 i + 1, 16 i + 2]`.
    fn palette_tiff() -> Vec<u8> {
        let entry = |[tag, count, value]: [u16; 3]| match count {
            1 => [tag, 3, 0, 1, value, 0],
            _ => [tag, 3, 0, count, 0, value],
        };
        let size = [[256, 1, 3], [257, 1, 2], [258, 1, 4], [262, 1, 3]];
        let places = [[273, 1, 8], [278, 1, 2], [279, 1, 4], [320, 48, 12]];
        let colours = (0..48).map(|at| (at % 16 * 16 + at / 16) * 257);
        let start = [0x4D4D, 42, 0, 108, 0x01F0, 0x7320]
            .into_iter()
            .chain(colours)
            .chain([8]);
        let words = start
            .chain(size.into_iter().chain(places).flat_map(entry))
            .chain([0, 0]);
        words.flat_map(u16::to_be_bytes).collect()
    }

    #[test]
    fn a_palette_of_packed_indices_gives_its_colours() {
        let image = decode(Path::new(""), &palette_tiff(), &mut Decoder::default()).unwrap();
        let colours = [0, 1, 15, 7, 3, 2].map(|i| [16 * i, 16 * i + 1, 16 * i + 2]);
        assert_eq!(image.as_bytes(), colours.concat());
    }

    proptest! {
        #![proptest_config(damage::seeded(3000))]

        #[test]
        fn a_damaged_image_gives_a_picture_or_an_error(kind in 0..6usize, damage in Damage::any()) {
            let small = colourful().crop_imm(0, 0, 8, 6);
            let saved = |image: DynamicImage, format| {
                let mut bytes = std::io::Cursor::new(Vec::new());
                image.write_to(&mut bytes, format).map(|()| bytes.into_inner()).unwrap()
            };
            let file = damage.file(&match kind {
                0 => palette_tiff(),
                1 => saved(small.to_rgb32f().into(), ImageFormat::Tiff),
                2 => saved(small.to_luma16().into(), ImageFormat::Tiff),
                3 => saved(small, ImageFormat::Png),
                4 => saved(small, ImageFormat::Jpeg),
                _ => saved(small, ImageFormat::Pnm),
            });
            // A header may claim any size within the limits.
            let (read, largest) = damage::measured(|| read_image(file.path(), &mut Decoder::default()));
            prop_assert!(largest as u64 <= MAX_IMAGE_BYTES);
            if let Ok(image) = read {
                prop_assert!(matches!(image, DynamicImage::ImageLuma8(_) | DynamicImage::ImageRgb8(_)));
            }
        }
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
