//! Resamples an image through a map that is nearly a shift, cheaply enough for every frame.

use image::GrayImage;
use nalgebra::{Matrix3, Vector3};

/// So many pixels of a row share one shift. A degree of roll then errs by 0.06 pixels at most.
const RUN: usize = 8;

/// Weights are whole numbers of this many bits.
const BITS: u32 = 7;

/// The image whose pixel `p` is `image`'s at `homography * p`, or the nearest that it has.
pub fn realigned(image: &GrayImage, homography: &Matrix3<f64>) -> GrayImage {
    const ONE: u32 = 1 << BITS;
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (mut out, homography) = (image.clone(), homography.cast::<f32>());
    let half = (RUN - 1) as f32 / 2.0;
    for (y, line) in out.chunks_exact_mut(width.max(1)).enumerate() {
        for (run, pixels) in line.chunks_mut(RUN).enumerate() {
            let from = homography * Vector3::new((run * RUN) as f32 + half, y as f32, 1.0);
            let [across, down] =
                [from.x / from.z - half, from.y / from.z].map(|at| (at * ONE as f32) as i32);
            let span = |y: i32| -> [u8; RUN + 1] {
                let row = &image.as_raw()[(y.max(0) as usize).min(height - 1) * width..][..width];
                let left = across >> BITS;
                let inside = row.get(left as usize..).and_then(<[u8]>::first_chunk);
                let nearest =
                    |i: usize| row[(left.saturating_add(i as i32).max(0) as usize).min(width - 1)];
                inside
                    .copied()
                    .unwrap_or_else(|| std::array::from_fn(nearest))
            };
            let (upper, lower) = (span(down >> BITS), span((down >> BITS) + 1));
            let mix = |a: u32, b: u32, at: i32| a * (ONE - at as u32 % ONE) + b * (at as u32 % ONE);
            let along =
                |row: &[u8; RUN + 1], i: usize| mix(row[i].into(), row[i + 1].into(), across);
            let value = |i| {
                ((mix(along(&upper, i), along(&lower, i), down) + ONE * ONE / 2) >> (2 * BITS))
                    as u8
            };
            let values: [u8; RUN] = std::array::from_fn(value);
            pixels.copy_from_slice(&values[..pixels.len()]);
        }
    }
    out
}
