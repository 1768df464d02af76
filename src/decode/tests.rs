use image::{GrayImage, ImageBuffer, ImageFormat, Luma, Rgb, RgbImage};
use proptest::prelude::*;

use super::*;

const WIDTH: u32 = 8;
const HEIGHT: u32 = 6;

/// Each channel is linear in position, so bilinear interpolation reproduces it.
fn ramp() -> RgbImage {
    RgbImage::from_fn(WIDTH, HEIGHT, |x, y| {
        Rgb([250 - 10 * x - 4 * y, 90 + 6 * y, 8 * x + 2 * y].map(|value| value as u8))
    })
}

fn message(encoding: &str, data: Vec<u8>) -> RawImage<'_> {
    RawImage {
        width: WIDTH,
        height: HEIGHT,
        encoding,
        big_endian: false,
        step: data.len() as u32 / HEIGHT,
        data: data.into(),
    }
}

fn decode(image: RawImage) -> Result<DynamicImage, DecodeError> {
    Decoder::default().raw(image)
}

fn channels(order: &[usize]) -> Vec<u8> {
    let pixel = |rgb: &Rgb<u8>| {
        order
            .iter()
            .map(|&c| *rgb.0.get(c).unwrap_or(&7))
            .collect::<Vec<_>>()
    };
    ramp().pixels().flat_map(pixel).collect()
}

fn mosaic(pattern: &str) -> GrayImage {
    let (ramp, pattern) = (ramp(), pattern.as_bytes());
    GrayImage::from_fn(WIDTH, HEIGHT, |x, y| {
        let filter = pattern[(y % 2 * 2 + x % 2) as usize];
        Luma([ramp[(x, y)].0["rgb".find(filter as char).unwrap()]])
    })
}

fn file(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn assert_interior_is_ramp(image: DynamicImage) {
    let interior = |image: DynamicImage| image.crop_imm(1, 1, WIDTH - 2, HEIGHT - 2);
    assert_eq!(interior(image), interior(ramp().into()));
}

#[test]
fn every_channel_order_gives_the_same_picture() {
    for (names, order) in [
        (&["rgb8"][..], &[0, 1, 2][..]),
        (&["bgr8", "8UC3"], &[2, 1, 0]),
        (&["rgba8"], &[0, 1, 2, 3]),
        (&["bgra8", "8UC4"], &[2, 1, 0, 3]),
    ] {
        for name in names {
            assert_eq!(
                decode(message(name, channels(order))).unwrap(),
                ramp().into(),
                "{name}"
            );
        }
    }
}

#[test]
fn padding_is_skipped_in_owned_and_borrowed_data() {
    let rows = ramp().into_raw();
    let padded = rows
        .chunks(3 * WIDTH as usize)
        .flat_map(|row| [row, &[9; 5]].concat());
    let owned = message("rgb8", padded.collect());
    let borrowed = RawImage {
        data: owned.data[..owned.data.len() - 5].into(),
        ..owned.clone()
    };
    assert_eq!(decode(borrowed).unwrap(), ramp().into());
    assert_eq!(decode(owned).unwrap(), ramp().into());
}

#[test]
fn an_owned_buffer_is_not_copied() {
    let image = message("bgra8", channels(&[2, 1, 0, 3]));
    let address = image.data.as_ptr();
    assert_eq!(decode(image).unwrap().as_bytes().as_ptr(), address);
}

#[test]
fn bayer_patterns_are_interpolated_raw_or_compressed() {
    for pattern in ["rggb", "bggr", "gbrg", "grbg"] {
        let name = format!("bayer_{pattern}8");
        assert_interior_is_ramp(decode(message(&name, mosaic(pattern).into_raw())).unwrap());
        let (format, png) = (
            format!("{name}; png compressed {name}"),
            file(mosaic(pattern), ImageFormat::Png),
        );
        assert_interior_is_ramp(Decoder::default().compressed(&format, &png).unwrap());
    }
}

#[test]
fn both_yuv_orders_give_the_colour() {
    // RGB (200, 100, 50) is YUV (124, 86, 182); the second pixel is 10 brighter.
    for (name, pair) in [
        ("yuv422", [86, 124, 182, 134]),
        ("yuv422_yuy2", [124, 86, 134, 182]),
    ] {
        let image = decode(message(name, pair.repeat((WIDTH * HEIGHT / 2) as usize))).unwrap();
        assert_eq!(
            image.as_bytes()[..6],
            [200, 100, 50, 210, 110, 60],
            "{name}"
        );
    }
}

#[test]
fn planar_yuv_gives_the_colour_however_step_is_counted() {
    // The lower half has the colour of the test above, and the upper half none.
    let planes = |block: u32, pair: [u8; 2], padding: u32| {
        let pad = |row: Vec<u8>, bytes: u32| [row, vec![9; bytes as usize]].concat();
        let colours = |pair: [u8; 2]| {
            let row = pair.repeat((WIDTH / block) as usize);
            pad(row, 2 * padding / block)
        };
        let rows = (HEIGHT / block) as usize;
        let lumas = pad([124, 134].repeat(WIDTH as usize / 2), padding);
        [
            lumas.repeat(HEIGHT as usize),
            colours([128; 2]).repeat(rows - 1),
            colours(pair),
        ]
        .concat()
    };
    for (name, block, pair) in [
        ("nv12", 2, [86, 182]),
        ("nv21", 2, [182, 86]),
        ("NV24", 1, [86, 182]),
    ] {
        for (step, padding) in [
            (WIDTH, 0),
            (WIDTH + 6, 6),
            (WIDTH + 2 * WIDTH / block / block, 0),
        ] {
            let image = RawImage {
                step,
                ..message(name, planes(block, pair, padding))
            };
            let pixels = decode(image).unwrap().into_bytes();
            assert_eq!(pixels[..6], [124, 124, 124, 134, 134, 134], "{name}");
            assert_eq!(
                pixels[pixels.len() - 6..],
                [200, 100, 50, 210, 110, 60],
                "{name}"
            );
        }
    }
}

#[test]
fn the_format_of_a_compressed_image_says_what_the_transport_did() {
    let read = |format, data: &[u8]| Decoder::default().compressed(format, data).unwrap();
    let grey = file(mosaic("rggb"), ImageFormat::Jpeg);
    assert_eq!(
        read("bayer_rggb8; jpeg compressed mono8", &grey),
        read("", &grey)
    );
    assert!(
        read("bayer_rggb8; jpeg compressed ", &grey)
            .color()
            .has_color()
    );
    let swapped = RgbImage::from_raw(WIDTH, HEIGHT, channels(&[2, 1, 0])).unwrap();
    for (format, stored) in [
        ("rgb8; tiff compressed ", swapped),
        ("bgr8; tiff compressed ", ramp()),
        ("rgb8; png compressed bgr8", ramp()),
        ("tiff", ramp()),
    ] {
        assert_eq!(
            read(format, &file(stored, ImageFormat::Tiff)),
            ramp().into(),
            "{format}"
        );
    }
}

#[test]
fn a_jpeg_without_huffman_tables_takes_the_standard_ones() {
    let whole = file(ramp(), ImageFormat::Jpeg);
    let mut bare = whole.clone();
    while let Some(at) = bare.windows(2).position(|marker| marker == [0xFF, 0xC4]) {
        bare.drain(at..at + 2 + usize::from(u16::from_be_bytes([bare[at + 2], bare[at + 3]])));
    }
    assert!(bare.len() + 400 < whole.len());
    let read = |data| Decoder::default().compressed("jpeg", data).unwrap();
    assert_eq!(read(&bare), read(&whole));
}

#[test]
fn floats_give_the_same_picture_whatever_their_white() {
    let grey = channels(&[0]);
    for scale in [1.0 / 255.0, 1.0, 256.0] {
        let floats: Vec<f32> = grey.iter().map(|&value| f32::from(value) * scale).collect();
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = ::tiff::encoder::TiffEncoder::new(&mut bytes).unwrap();
        (encoder.write_image::<::tiff::encoder::colortype::Gray32Float>(WIDTH, HEIGHT, &floats))
            .unwrap();
        let image = Decoder::default().compressed("", bytes.get_ref()).unwrap();
        assert_eq!(image.as_bytes(), grey, "{scale}");
    }
    let odd = [-1.0, 0.0, 0.5, f32::NAN, f32::INFINITY];
    assert_eq!(
        FloatScale::default().widen(&odd),
        [0, 32_768, 49_152, 0, 65_535]
    );
}

#[test]
fn two_views_in_one_image_are_noticed_and_parted() {
    let tiles = |x: u32, y: u32| {
        let tile = x / 7 + 1000 * (y / 7);
        Luma([(tile.wrapping_mul(tile).wrapping_mul(2_654_435_761) >> 24) as u8])
    };
    let left = GrayImage::from_fn(320, 240, tiles);
    let right = GrayImage::from_fn(320, 240, |x, y| tiles(x + 10 + y / 20, y));
    let both = GrayImage::from_fn(640, 240, |x, y| {
        [&left, &right][x as usize / 320][(x % 320, y)]
    });
    assert!(looks_side_by_side(&both.clone().into()));
    assert!(!looks_side_by_side(
        &GrayImage::from_fn(640, 240, tiles).into()
    ));
    assert!(!looks_side_by_side(&GrayImage::new(640, 240).into()));
    assert_eq!(halves(both.into()).unwrap(), [left.into(), right.into()]);
    assert!(halves(GrayImage::new(5, 2).into()).is_err());
}

#[test]
fn every_depth_and_byte_order_gives_the_same_picture() {
    let grey = channels(&[0]);
    for shift in [0, 2, 4, 6, 8] {
        let wide = || grey.iter().map(|&value| u16::from(value) << shift);
        let little = message("mono16", wide().flat_map(u16::to_le_bytes).collect());
        let mut big = message("16UC1", wide().flat_map(u16::to_be_bytes).collect());
        big.big_endian = true;
        assert_eq!(decode(little).unwrap().as_bytes(), grey);
        assert_eq!(decode(big).unwrap().as_bytes(), grey);
        let image = ImageBuffer::<Luma<u16>, Vec<_>>::from_raw(WIDTH, HEIGHT, wide().collect());
        let png = file(image.unwrap(), ImageFormat::Png);
        assert_eq!(
            Decoder::default()
                .compressed("png", &png)
                .unwrap()
                .as_bytes(),
            grey
        );
    }
}

#[test]
fn the_scale_holds_while_brightness_wavers_around_a_power_of_two() {
    let mut depth = Depth::default();
    for brightest in [1100, 1000].repeat(300) {
        assert_eq!(depth.narrow(&[800, 0, brightest])[0], 50);
    }
}

#[test]
fn the_scale_recovers_from_one_bright_image() {
    let mut depth = Depth::default();
    depth.narrow(&[u16::MAX]);
    assert_eq!(depth.narrow(&[4000]), [250]);
    let dark: Vec<u8> = (0..300).flat_map(|_| depth.narrow(&[800])).collect();
    assert_eq!((dark[0], dark[299]), (50, 200));
}

#[test]
fn a_narrow_band_far_above_zero_is_spread_out_and_followed() {
    let mut depth = Depth::default();
    assert_eq!(depth.narrow(&[29_000, 29_200, 29_400]), [78, 128, 178]);
    assert_eq!(depth.narrow(&[29_200, 29_400, 29_600]), [128, 178, 228]);
    assert_eq!(depth.narrow(&[31_000, 31_200, 31_400]), [78, 128, 178]);
    assert_eq!(depth.narrow(&[0, 256, u16::MAX]), [0, 1, 255]);
}

#[test]
fn a_stove_or_the_sky_does_not_flatten_a_thermal_image() {
    for (extreme, count) in [(29_000, 50), (65_000, 1000), (15_000, 1000)] {
        let mut samples: Vec<u16> = (0..5000).map(|i| 22_000 + i % 200).collect();
        samples[5000 - count..].fill(extreme);
        let bytes = Depth::default().narrow(&samples);
        assert!(bytes[199] - bytes[0] >= 49, "{extreme}");
        assert_eq!(bytes[4999], if extreme > 22_000 { 255 } else { 0 });
    }
}

#[test]
fn a_hot_pixel_does_not_darken_the_image() {
    let mut samples = vec![800; 5000];
    samples[0] = u16::MAX;
    assert_eq!(Depth::default().narrow(&samples)[..2], [255, 200]);
}

#[test]
fn malformed_messages_are_refused_by_cause() {
    let good = || message("rgb8", ramp().into_raw());
    for (image, cause) in [
        (
            RawImage {
                height: 0,
                ..good()
            },
            "empty",
        ),
        (
            RawImage {
                width: u32::MAX,
                ..good()
            },
            "outside the limits",
        ),
        (
            RawImage {
                encoding: "32FC1",
                ..good()
            },
            "'32FC1' is not one of mono8",
        ),
        (
            RawImage {
                step: WIDTH,
                ..good()
            },
            "step is 8 bytes",
        ),
        (
            RawImage {
                height: HEIGHT + 1,
                ..good()
            },
            "144 bytes of data",
        ),
        (
            RawImage {
                encoding: "yuyv",
                width: 7,
                ..good()
            },
            "even width",
        ),
    ] {
        let error = decode(image).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_claimed_size_is_refused_from_the_header() {
    let mut jpeg = file(ramp(), ImageFormat::Jpeg);
    let frame = jpeg
        .windows(2)
        .position(|marker| marker == [0xFF, 0xC0])
        .unwrap();
    jpeg[frame + 5..frame + 9].fill(0xF0);
    for data in [&jpeg[..], b"P5 100000 100000 255 "] {
        let result = Decoder::default().compressed("", data);
        assert!(
            matches!(result, Err(DecodeError::TooLarge { .. })),
            "{result:?}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 2000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_fields_give_an_error_or_an_image_of_their_size(
        (width, height, step, length) in (0..5u32, 0..5u32, 0..30u32, 0..130usize),
        encoding in prop::sample::select(&["mono8", "mono16", "bgra8", "rgb16", "bayer_gbrg8", "uyvy", "nv12", "nv24"][..]),
    ) {
        let data = vec![200; length].into();
        if let Ok(image) = decode(RawImage { width, height, encoding, big_endian: true, step, data }) {
            prop_assert_eq!((image.width(), image.height()), (width, height));
        }
    }
}
