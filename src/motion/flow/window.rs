//! Reads upright squares of an image at any fraction of a pixel.

use image::GrayImage;

use super::klt::{Pixel, SIDE};
use crate::simd::{Floats, Lanes};

/// Where a square of pixels lies in an image.
struct Square {
    /// The index of the pixel above and to the left of its first.
    first: usize,
    /// How far beyond that it begins, across and down.
    shares: [f32; 2],
}

impl Square {
    /// That of this `side` around `at`, unless it leaves the image.
    #[inline(always)]
    fn new(image: &GrayImage, at: Pixel, side: usize) -> Option<Self> {
        let corner = at.add_scalar(-0.5 * (side - 1) as f64);
        let room = |length: u32| 0.0..f64::from(length) - side as f64;
        if !(room(image.width()).contains(&corner.x) && room(image.height()).contains(&corner.y)) {
            return None;
        }
        let (left, top) = (corner.x as u32, corner.y as u32);
        Some(Self {
            first: top as usize * image.width() as usize + left as usize,
            shares: [
                (corner.x - f64::from(left)) as f32,
                (corner.y - f64::from(top)) as f32,
            ],
        })
    }
}

/// The `N` by `N` pixels around `at`, interpolated bilinearly, unless they leave the image.
pub fn window<const N: usize>(image: &GrayImage, at: Pixel) -> Option<[[f32; N]; N]> {
    let Square {
        first,
        shares: [across, down],
    } = Square::new(image, at, N)?;
    let line = |y: usize| -> [f32; N] {
        let bytes = &image.as_raw()[first + y * image.width() as usize..][..N + 1];
        let value = |x: usize| f32::from(bytes[x]);
        std::array::from_fn(|x| value(x) + across * (value(x + 1) - value(x)))
    };
    let mut lower = line(0);
    Some(std::array::from_fn(|y| {
        let upper = std::mem::replace(&mut lower, line(y + 1));
        std::array::from_fn(|x| upper[x] + down * (lower[x] - upper[x]))
    }))
}

/// Interpolates the square of `N` rows around `at` bilinearly, unless it leaves the image. Each of
/// the `shifted` begins one column further right.
#[inline(always)]
pub(super) fn read<L: Lanes, const N: usize, const SHIFTS: usize>(
    lanes: L,
    image: &GrayImage,
    at: Pixel,
    shifted: &mut [[Floats<L>; N]; SHIFTS],
) -> Option<()> {
    let (Square { first, shares }, width) = (Square::new(image, at, N)?, image.width() as usize);
    let line = |y: usize| {
        image
            .as_raw()
            .get(first + y * width..)?
            .get(..SIDE + SHIFTS)
    };
    // The patches of the shown image's sites lie on whole pixels.
    if shares == [0.0; 2] {
        for y in 0..N {
            let bytes = line(y)?;
            for (x, rows) in shifted.iter_mut().enumerate() {
                rows[y] = Floats::of_bytes(lanes, bytes, x);
            }
        }
        return Some(());
    }
    let across = Floats::splat(lanes, shares[0]);
    let (down, mut upper) = (Floats::splat(lanes, shares[1]), [across; SHIFTS]);
    for y in 0..N + 1 {
        let bytes = line(y)?;
        for (x, (rows, upper)) in shifted.iter_mut().zip(&mut upper).enumerate() {
            let next = Floats::of_bytes(lanes, bytes, x + 1);
            let lower = Floats::of_bytes(lanes, bytes, x).towards(next, across);
            if y > 0 {
                rows[y - 1] = upper.towards(lower, down);
            }
            *upper = lower;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::picture;

    #[test]
    fn a_window_reaches_the_last_pixel_and_no_further() {
        let ramp = picture(7, 6, |x, y| 4.0 * x + 40.0 * y);
        let pixels = window::<4>(&ramp, Pixel::new(4.25, 3.25)).unwrap();
        assert_eq!((pixels[0][0], pixels[3][3]), (81.0, 213.0));
        assert!(window::<4>(&ramp, Pixel::new(4.5, 3.25)).is_none());
    }
}
