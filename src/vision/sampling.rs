//! Reads a patch of an image under an affine warp, for the aligners.

use image::GrayImage;
use nalgebra::{Matrix2, Vector2};

/// Positions are in 16.16 fixed point, which holds every image size that is allowed.
const ONE: i32 = 1 << 16;

/// The pixels at `centre + linear * offset`, interpolated bilinearly, unless one leaves the image.
/// The offsets are whole numbers, in rows of `COLUMNS`, and begin at `first` both ways.
#[inline(always)]
pub fn sample_warped<const COLUMNS: usize, const AREA: usize>(
    image: &GrayImage,
    centre: Vector2<f32>,
    linear: &Matrix2<f32>,
    first: i32,
) -> Option<[f32; AREA]> {
    let half = Vector2::new(COLUMNS - 1, AREA / COLUMNS - 1).map(|steps| steps as f32 / 2.0);
    let (middle, reach) = (
        centre + linear * half.add_scalar(first as f32),
        linear.abs() * half,
    );
    let (low, high) = (middle - reach, middle + reach);
    let (right, bottom) = (image.width() as f32 - 1.01, image.height() as f32 - 1.01);
    if !(low.x > 0.01 && low.y > 0.01 && high.x < right && high.y < bottom) {
        return None;
    }
    let fixed = |value: f32| (value * ONE as f32) as i32;
    let (centre, linear) = (centre.map(fixed), linear.map(fixed));
    let width = image.width() as i32;
    let (mut offsets, mut across, mut down) = ([0u32; AREA], [0.0; AREA], [0.0; AREA]);
    for i in 0..AREA {
        let (u, v) = ((i % COLUMNS) as i32 + first, (i / COLUMNS) as i32 + first);
        let x = centre.x + linear.m11 * u + linear.m12 * v;
        let y = centre.y + linear.m21 * u + linear.m22 * v;
        offsets[i] = ((y >> 16) * width + (x >> 16)) as u32;
        across[i] = (x & (ONE - 1)) as f32 / ONE as f32;
        down[i] = (y & (ONE - 1)) as f32 / ONE as f32;
    }
    let (bytes, width) = (image.as_raw().as_slice(), width as usize);
    let (mut upper, mut lower) = ([0u16; AREA], [0u16; AREA]);
    for i in 0..AREA {
        let span = bytes.get(offsets[i] as usize..offsets[i] as usize + width + 2)?;
        upper[i] = u16::from_le_bytes(*span.first_chunk()?);
        lower[i] = u16::from_le_bytes(*span.last_chunk()?);
    }
    let mut values = [0.0; AREA];
    for i in 0..AREA {
        let between = |pair: u16| {
            let (left, right) = (f32::from(pair & 0xff), f32::from(pair >> 8));
            left + across[i] * (right - left)
        };
        let (upper, lower) = (between(upper[i]), between(lower[i]));
        values[i] = upper + down[i] * (lower - upper);
    }
    Some(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::picture;

    #[test]
    fn a_ramp_is_read_exactly_and_nothing_beyond_the_border() {
        let image = picture(40, 30, |x, y| 2.0 * x + 3.0 * y);
        let linear = Matrix2::new(1.2, 0.3, -0.1, 0.9);
        let read = |x, y| sample_warped::<4, 12>(&image, Vector2::new(x, y), &linear, -1);
        for (i, value) in read(20.25, 10.5).unwrap().into_iter().enumerate() {
            let offset = Vector2::new((i % 4) as f32 - 1.0, (i / 4) as f32 - 1.0);
            let at = Vector2::new(20.25, 10.5) + linear * offset;
            assert!((value - 2.0 * at.x - 3.0 * at.y).abs() < 1e-3);
        }
        assert!(read(1.4, 10.0).is_none() && read(36.4, 10.0).is_none());
        assert!(read(20.0, f32::NAN).is_none());
    }
}
