//! Halves an image, and takes and compresses its gradient along the rows.

use super::ZERO;
use crate::simd::{new_row, vectorised};

/// Gradients are compressed from this multiple of the image's mean gradient on...
const KNEE: f32 = 0.35;
/// ...but within this range of grey levels a pixel, so that a shadow counts beside a sunlit tree.
const KNEES: [f32; 2] = [0.15, 0.8];
/// Grey levels a pixel. A stronger gradient is texture, and not a sensor's usual noise.
const TEXTURE: f32 = 0.5;
/// The filters' response to a gradient of one grey level a pixel.
const GAIN: f32 = 64.0;

/// Half as many rows, each the sum of four weighted 1, 3, 3, 1 and shifted down by `bits`.
pub fn lower<T: Copy + Into<i16>>(image: &[T], width: usize, bits: u32) -> Vec<i16> {
    let height = image.len() / width;
    let mut lowered = Vec::with_capacity(height / 2 * width);
    vectorised(
        #[inline(always)]
        || {
            for y in 0..height / 2 {
                let out = new_row(&mut lowered, width);
                let row = |y: usize| &image[y.min(height - 1) * width..][..width];
                let (a, b) = (row((2 * y).saturating_sub(1)), row(2 * y));
                let (c, d) = (row(2 * y + 1), row(2 * y + 2));
                for x in 0..width {
                    out[x] = (a[x].into() + d[x].into() + 3 * (b[x].into() + c[x].into())) >> bits;
                }
            }
        },
    );
    lowered
}

/// Half as many columns, weighted likewise.
pub fn narrower(image: &[i16], width: usize) -> Vec<i16> {
    let half = width / 2;
    let mut narrowed = vec![0; image.len() / width * half];
    vectorised(
        #[inline(always)]
        || {
            for (row, out) in image
                .chunks_exact(width)
                .zip(narrowed.chunks_exact_mut(half))
            {
                let pairs = row[1..].as_chunks::<2>().0;
                let (inner, these, next) = (&mut out[1..half - 1], &pairs[..half - 2], &pairs[1..]);
                for ((out, [a, b]), [c, d]) in inner.iter_mut().zip(these).zip(next) {
                    *out = (a + d + 3 * (b + c)) >> 3;
                }
                (out[0], out[half - 1]) = (row[0], row[2 * half - 1]);
            }
        },
    );
    narrowed
}

/// The gradient along each row. It is 0 in the two columns at either end.
pub fn slopes(image: &[i16], width: usize) -> Vec<i16> {
    let mut slopes = Vec::with_capacity(image.len());
    vectorised(
        #[inline(always)]
        || {
            for row in image.chunks_exact(width) {
                let out = new_row(&mut slopes, width);
                let outer = row.iter().zip(&row[4..]).map(|(a, b)| b - a);
                let inner = row[1..].iter().zip(&row[3..]).map(|(a, b)| b - a);
                for (out, (outer, inner)) in out[2..].iter_mut().zip(outer.zip(inner)) {
                    *out = outer + 2 * inner;
                }
            }
        },
    );
    slopes
}

/// With the compressed size of [`TEXTURE`].
pub fn compressed(slopes: &[i16], width: usize) -> (Vec<u8>, f32) {
    /// Rows so far apart give the mean well enough.
    const STRIDE: usize = 7;
    /// Adding it leaves the nearest whole number, plus `ZERO`, in the lowest bits.
    const ROUND: f32 = (3 << 22) as f32 + ZERO as f32;
    let mut out = vec![ZERO; slopes.len()];
    let texture = vectorised(
        #[inline(always)]
        || {
            let (mut total, mut count) = (0_u64, 0);
            for row in slopes.chunks_exact(width).step_by(STRIDE) {
                total += u64::from(row.iter().map(|g| u32::from(g.unsigned_abs())).sum::<u32>());
                count += width;
            }
            let knee = (KNEE * total as f32 / count as f32).clamp(KNEES[0] * GAIN, KNEES[1] * GAIN);
            let full = f32::from(ZERO - 1);
            for (out, &slope) in out.iter_mut().zip(slopes) {
                let slope = f32::from(slope);
                *out = (full * slope / (knee + slope.abs()) + ROUND).to_bits() as u8;
            }
            full * TEXTURE * GAIN / (knee + TEXTURE * GAIN)
        },
    );
    (out, texture)
}
