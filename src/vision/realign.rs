//! Resamples an image through a map that is nearly a shift, cheaply enough for every frame.

use image::GrayImage;
use nalgebra::{Matrix3, Vector3};

/// So many pixels of a row share one shift. A degree of roll then errs by 0.13 pixels at most.
const RUN: usize = 16;

/// Weights are whole numbers with this many bits after the point.
const BITS: u32 = 6;
const ONE: u16 = 1 << BITS;

/// The image whose pixel `p` is `image`'s at `homography * p`, or the nearest that it has.
pub fn realigned(image: &GrayImage, homography: &Matrix3<f64>) -> GrayImage {
    let (mut out, homography) = (image.clone(), homography.cast::<f32>());
    let half = (RUN - 1) as f32 / 2.0;
    for (y, line) in out
        .chunks_exact_mut((image.width() as usize).max(1))
        .enumerate()
    {
        for (run, pixels) in line.chunks_mut(RUN).enumerate() {
            let from = homography * Vector3::new((run * RUN) as f32 + half, y as f32, 1.0);
            let fixed = |at: f32| (at * f32::from(ONE) + 0.5) as i32;
            let (across, down) = (fixed(from.x / from.z - half), fixed(from.y / from.z));
            let (left, top) = (across >> BITS, down >> BITS);
            let (across, down) = (across as u16 % ONE, down as u16 % ONE);
            let (above, below) = (span(image, left, top), span(image, left, top + 1));
            let (above_next, below_next) =
                (span(image, left + 1, top), span(image, left + 1, top + 1));
            let mut values = [0; RUN];
            for i in 0..RUN {
                // Four bits are dropped on the way, so that all fits in sixteen.
                let along = |here: u8, next: u8| {
                    (u16::from(here) * (ONE - across) + u16::from(next) * across + 8) >> 4
                };
                let sum = along(above[i], above_next[i]) * (ONE - down)
                    + along(below[i], below_next[i]) * down;
                values[i] = ((sum + 128) >> 8) as u8;
            }
            match pixels.first_chunk_mut() {
                Some(whole) => *whole = values,
                None => pixels.copy_from_slice(&values[..pixels.len()]),
            }
        }
    }
    out
}

/// A run of pixels, with the nearest that the image has in place of those outside it.
#[inline(always)]
fn span(image: &GrayImage, left: i32, y: i32) -> [u8; RUN] {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let row = &image.as_raw()[(y.max(0) as usize).min(height - 1) * width..][..width];
    match row.get(left as usize..).and_then(<[u8]>::first_chunk) {
        Some(inside) => *inside,
        None => std::array::from_fn(|i| row[((left + i as i32).max(0) as usize).min(width - 1)]),
    }
}
