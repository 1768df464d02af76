//! Images that hold the left and the right view beside each other, as USB stereo cameras send them.

use image::{DynamicImage, GrayImage};

use super::DecodeError;

/// Each half is compared at this width and height, where most disparities are a few pixels.
const THUMBNAIL: (u32, u32) = (96, 72);
/// Side of the blocks that are looked for in the other half, in pixels of the thumbnail.
const BLOCK: u32 = 12;
/// The greatest disparity that is tried, in pixels of the thumbnail: a sixth of a view.
const REACH: u32 = 16;
/// Rows of the thumbnail that raw views may be apart.
const RISE: u32 = 2;
/// Correlation at which a block counts as found. In real images, up to a tenth of the blocks reach it
/// by chance, and between two views over half.
const ALIKE: f32 = 0.6;

/// The left and the right half.
pub fn halves(image: DynamicImage) -> Result<[DynamicImage; 2], DecodeError> {
    let (width, height) = (image.width(), image.height());
    if width % 2 == 1 {
        return Err(DecodeError::OddHalves(width));
    }
    Ok([0, width / 2].map(|x| image.crop_imm(x, 0, width / 2, height)))
}

/// Whether a third of the left half is found again in the right half, on about the same rows.
pub fn looks_side_by_side(image: &DynamicImage) -> bool {
    let (width, height) = THUMBNAIL;
    if image.width() < 2 * width || image.height() < height || image.width() < image.height() {
        return false;
    }
    let small = image.thumbnail_exact(2 * width, height).into_luma8();
    let rows = (RISE..=height - BLOCK - RISE).step_by(BLOCK as usize);
    let corners = rows.flat_map(|y| {
        (REACH..width - BLOCK - 2)
            .step_by(BLOCK as usize)
            .map(move |x| (x, y))
    });
    let (mut blocks, mut found) = (0, 0);
    for (x, y) in corners {
        let own = slopes(&small, x, y);
        let mut places =
            (y - RISE..=y + RISE).flat_map(|y| (x - REACH..=x + 2).map(move |x| (x, y)));
        let alike = |(x, y)| {
            let other = slopes(&small, width + x, y);
            own.iter().zip(other).map(|(a, b)| a * b).sum::<f32>() > ALIKE
        };
        blocks += 1;
        found += usize::from(places.any(alike));
    }
    3 * found > blocks
}

/// How a block changes along its rows, with zero mean and unit length. A horizon or a smooth sky,
/// which both halves of any picture share, leaves nothing of it.
fn slopes(image: &GrayImage, left: u32, top: u32) -> Vec<f32> {
    let slope = |at: u32| {
        let (x, y) = (left + at % BLOCK, top + at / BLOCK);
        f32::from(image[(x + 1, y)].0[0]) - f32::from(image[(x, y)].0[0])
    };
    let mut slopes: Vec<f32> = (0..BLOCK * BLOCK).map(slope).collect();
    let mean = slopes.iter().sum::<f32>() / slopes.len() as f32;
    let length = slopes
        .iter()
        .map(|v| (v - mean).powi(2))
        .sum::<f32>()
        .sqrt()
        .max(1.0);
    slopes.iter_mut().for_each(|v| *v = (*v - mean) / length);
    slopes
}
