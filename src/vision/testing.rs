//! Textured test images whose true matches are known.

use image::{GrayImage, Luma};

/// A fixed pseudo-random value from 0 to 1.
pub fn hash(x: i32, y: i32, seed: u32) -> f64 {
    let mut bits = (x as u32).wrapping_mul(0x9e37_79b1) ^ (y as u32).wrapping_mul(0x85eb_ca77);
    bits ^= seed.wrapping_mul(0xc2b2_ae3d);
    for factor in [0x7feb_352d, 0x846c_a68b] {
        bits = (bits ^ (bits >> 15)).wrapping_mul(factor);
    }
    f64::from(bits ^ (bits >> 16)) / f64::from(u32::MAX)
}

/// An endless smooth texture from -1 to 1, with detail from 4 to 25 pixels.
pub fn texture(x: f64, y: f64, seed: u32) -> f64 {
    let layer = |pitch: f64| {
        let (x, y) = (x / pitch, y / pitch);
        let [s, t] = [x, y]
            .map(|v| v - v.floor())
            .map(|f| f * f * (3.0 - 2.0 * f));
        let at = |i, j| {
            hash(
                x.floor() as i32 + i,
                y.floor() as i32 + j,
                seed + pitch as u32,
            )
        };
        (1.0 - t) * ((1.0 - s) * at(0, 0) + s * at(1, 0))
            + t * ((1.0 - s) * at(0, 1) + s * at(1, 1))
    };
    (layer(4.3) + layer(9.7) + layer(25.1)) / 1.5 - 1.0
}

/// An image with the given grey level at each pixel centre.
pub fn picture(width: u32, height: u32, level: impl Fn(f64, f64) -> f64) -> GrayImage {
    GrayImage::from_fn(width, height, |x, y| {
        Luma([level(x.into(), y.into()).round() as u8])
    })
}
