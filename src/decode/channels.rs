//! Unpadded 8-bit samples in any layout to a grey or RGB image.

use image::{DynamicImage, GrayImage, RgbImage};

use super::DecodeError;
use super::encoding::Layout;

/// `samples` holds `layout.channels()` bytes for each pixel, and there is at least one pixel.
pub fn to_image(
    samples: Vec<u8>,
    width: u32,
    height: u32,
    layout: Layout,
) -> Result<DynamicImage, DecodeError> {
    let rgb = |samples| RgbImage::from_raw(width, height, samples).map(DynamicImage::from);
    let image = match layout {
        Layout::Grey => GrayImage::from_raw(width, height, samples).map(DynamicImage::from),
        Layout::Colour { blue_first, alpha } => rgb(reorder(samples, blue_first, alpha)),
        Layout::Bayer { red } => rgb(demosaic(&samples, width as usize, red)),
        Layout::Yuv422 { luma_first } => rgb(from_yuv422(&samples, luma_first)),
    };
    image.ok_or_else(DecodeError::few_samples)
}

/// Drops alpha and puts red first, in place.
fn reorder(mut samples: Vec<u8>, blue_first: bool, alpha: bool) -> Vec<u8> {
    if alpha {
        let pixels = samples.len() / 4;
        (0..pixels).for_each(|i| samples.copy_within(4 * i..4 * i + 3, 3 * i));
        samples.truncate(3 * pixels);
    }
    if blue_first {
        samples.chunks_exact_mut(3).for_each(|bgr| bgr.swap(0, 2));
    }
    samples
}

/// Bilinear interpolation, which shifts no colour against the pixel grid.
fn demosaic(mosaic: &[u8], width: usize, red: (usize, usize)) -> Vec<u8> {
    let height = mosaic.len() / width;
    let row = |y: usize| &mosaic[y * width..][..width];
    let mut rgb = Vec::with_capacity(3 * mosaic.len());
    for y in 0..height {
        let [above, below] = neighbours(y, height).map(row);
        let here = row(y);
        for (x, &own) in here.iter().enumerate() {
            let [left, right] = neighbours(x, width);
            let (across, along) = ([here[left], here[right]], [above[x], below[x]]);
            let sides = || mean([across[0], across[1], along[0], along[1]]);
            let corners = || mean([above[left], above[right], below[left], below[right]]);
            rgb.extend(match (x % 2 == red.0, y % 2 == red.1) {
                (true, true) => [own, sides(), corners()],
                (false, true) => [mean(across), own, mean(along)],
                (true, false) => [mean(along), own, mean(across)],
                (false, false) => [corners(), sides(), own],
            });
        }
    }
    rgb
}

/// The indices on either side, mirrored at the border so that they keep their colour.
fn neighbours(index: usize, length: usize) -> [usize; 2] {
    let before = index.abs_diff(1).min(length - 1);
    [
        before,
        if index + 1 < length {
            index + 1
        } else {
            before
        },
    ]
}

fn mean<const N: usize>(samples: [u8; N]) -> u8 {
    ((samples.into_iter().map(usize::from).sum::<usize>() + N / 2) / N) as u8
}

fn from_yuv422(samples: &[u8], luma_first: bool) -> Vec<u8> {
    let mut rgb = Vec::with_capacity(samples.len() / 2 * 3);
    for &[a, b, c, d] in samples.as_chunks().0 {
        if luma_first {
            from_yuv(&[a, c], [b, d], &mut rgb);
        } else {
            from_yuv(&[b, d], [a, c], &mut rgb);
        }
    }
    rgb
}

/// Appends pixels that share their U and V, by BT.601 at full range. The message does not say which
/// range the camera uses, and this reading clips the shadows and highlights of neither.
#[inline]
pub fn from_yuv(lumas: &[u8], chroma: [u8; 2], rgb: &mut Vec<u8>) {
    let [u, v] = chroma.map(|sample| i32::from(sample) - 128);
    // The standard's coefficients, in 256ths.
    let offsets = [359 * v, -88 * u - 183 * v, 454 * u].map(|offset| (offset + 128) >> 8);
    for &luma in lumas {
        rgb.extend(offsets.map(|offset| (i32::from(luma) + offset).clamp(0, 255) as u8));
    }
}
