//! An image and its halvings.

use image::GrayImage;

use crate::simd::{new_row, vectorised};

/// A level with a shorter side than this, in pixels, has no room for a patch.
const SHORTEST_SIDE: u32 = 24;

/// The weights of a pixel and of each neighbour in the blur on the full-size level, of 256: a
/// Gaussian of 0.6 pixels.
const BLUR: [u16; 2] = [170, 43];

/// Pixel `(x, y)` of level `l` lies at `(x, y) * 2^l` of the image.
#[derive(Debug, Default)]
pub(super) struct Pyramid {
    pub levels: Vec<GrayImage>,
}

impl Pyramid {
    /// The levels are those of OpenCV's `GaussianBlur` and `pyrDown`, in a fraction of the time.
    pub fn new(image: &GrayImage) -> Self {
        vectorised(
            #[inline(always)]
            || {
                // Bilinear interpolation misplaces detail near the pixel pitch, so that is taken out.
                let mut levels = vec![blurred(image)];
                loop {
                    let last = levels[1..].last().unwrap_or(image);
                    if last.width().min(last.height()).div_ceil(2) < SHORTEST_SIDE {
                        return Self { levels };
                    }
                    levels.push(halved(last));
                }
            },
        )
    }
}

/// The index `offset` from `index`, mirrored at the first and the last of `count`.
#[inline(always)]
fn mirrored(index: usize, offset: isize, count: usize) -> usize {
    let (at, last) = ((index as isize + offset).unsigned_abs(), count - 1);
    at.min((2 * last).saturating_sub(at))
}

#[inline(always)]
fn blurred(image: &GrayImage) -> GrayImage {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (mut pixels, mut sums) = (Vec::with_capacity(width * height), vec![0; width + 2]);
    for y in (0..height).filter(|_| width > 0) {
        let row = |offset| &image.as_raw()[mirrored(y, offset, height) * width..][..width];
        let (above, here, below, inner) = (row(-1), row(0), row(1), &mut sums[1..][..width]);
        for x in 0..width {
            inner[x] = BLUR[0] * u16::from(here[x])
                + BLUR[1] * (u16::from(above[x]) + u16::from(below[x]));
        }
        (sums[0], sums[width + 1]) = (
            inner[mirrored(0, -1, width)],
            inner[mirrored(width - 1, 1, width)],
        );
        let (left, middle, right) = (&sums[..width], &sums[1..][..width], &sums[2..][..width]);
        let (out, [own, beside]) = (new_row(&mut pixels, width), BLUR.map(u32::from));
        for x in 0..width {
            let sum =
                own * u32::from(middle[x]) + beside * (u32::from(left[x]) + u32::from(right[x]));
            out[x] = ((sum + (1 << 15)) >> 16) as u8;
        }
    }
    GrayImage::from_raw(image.width(), image.height(), pixels).unwrap_or_default()
}

/// Every other pixel under a binomial blur of five. The image has at least four each way.
#[inline(always)]
fn halved(image: &GrayImage) -> GrayImage {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (columns, rows) = (width.div_ceil(2), height.div_ceil(2));
    let binomial = |[a, b, c, d, e]: [u16; 5]| a + e + 4 * (b + d) + 6 * c;
    let (mut pixels, mut sums) = (Vec::with_capacity(columns * rows), vec![0; width + 5]);
    for y in (0..height).step_by(2) {
        let row = |offset| &image.as_raw()[mirrored(y, offset, height) * width..][..width];
        let (a, b, c, d, e, inner) = (
            row(-2),
            row(-1),
            row(0),
            row(1),
            row(2),
            &mut sums[2..][..width],
        );
        for x in 0..width {
            inner[x] = binomial([
                a[x].into(),
                b[x].into(),
                c[x].into(),
                d[x].into(),
                e[x].into(),
            ]);
        }
        (sums[0], sums[1]) = (sums[4], sums[3]);
        (sums[width + 2], sums[width + 3]) = (sums[width], sums[width - 1]);
        let (pairs, out) = (sums.as_chunks::<2>().0, new_row(&mut pixels, columns));
        let (before, these, after) = (
            &pairs[..columns],
            &pairs[1..][..columns],
            &pairs[2..][..columns],
        );
        for x in 0..columns {
            let sum = binomial([
                before[x][0],
                before[x][1],
                these[x][0],
                these[x][1],
                after[x][0],
            ]);
            out[x] = ((sum + 128) >> 8) as u8;
        }
    }
    GrayImage::from_raw(columns as u32, rows as u32, pixels).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use opencv::core::Size;
    use opencv::imgproc::{gaussian_blur_def, pyr_down_def};

    use super::*;
    use crate::vision::mats::{borrow, produce};
    use crate::vision::testing::{hash, picture};

    #[test]
    fn the_levels_are_those_of_opencv() {
        for (width, height, count) in [(101, 98, 3), (64, 47, 2), (5, 2, 1), (1, 1, 1)] {
            let image = picture(width, height, |x, y| 300.0 * hash(x as i32, y as i32, 1));
            let (levels, source) = (Pyramid::new(&image).levels, borrow(&image).unwrap());
            let blur = |out: &mut opencv::boxed_ref::BoxedRefMut<_>| {
                gaussian_blur_def(&source, out, Size::new(3, 3), 0.6)
            };
            let blurred: GrayImage = produce((width, height), blur).unwrap();
            assert_eq!((levels.len(), &levels[0]), (count, &blurred));
            for (larger, half) in std::iter::once(&image)
                .chain(&levels[1..])
                .zip(&levels[1..])
            {
                let source = borrow(larger).unwrap();
                let expected: GrayImage =
                    produce(half.dimensions(), |out| pyr_down_def(&source, out)).unwrap();
                assert_eq!(*half, expected);
            }
        }
    }
}
