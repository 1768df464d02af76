//! Loops over all matches, compiled for the vector instructions found at run time.
//!
//! Each lane does plain IEEE arithmetic in a fixed order, so every instruction set gives the same
//! bits.

use crate::simd::vectorised;

/// Partial sums kept by a reduction: two AVX registers, or four of NEON.
const LANES: usize = 16;

/// The natural logarithm of a positive number to within 1e-3, in a form that vectorises.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    let bits = x.to_bits();
    let exponent = ((bits >> 23) as i32 - 127) as f32;
    let m = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0;
    exponent * std::f32::consts::LN_2 + m * (0.986_2 + m * (-0.406_9 + m * 0.113_85))
}

/// The larger of two numbers as one instruction; `b` if `a` is NaN.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The smaller of two numbers as one instruction; `b` if `a` is NaN.
#[inline(always)]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// Raises each of `best` to the corresponding one of `scores`, where that is higher.
pub fn raise(best: &mut [f32], scores: &[f32]) {
    vectorised(
        #[inline(always)]
        || {
            best.iter_mut()
                .zip(scores)
                .for_each(|(best, &score)| *best = larger(score, *best))
        },
    );
}

/// The sum of the amounts by which `scores` exceed `rivals`.
pub fn excess(scores: &[f32], rivals: &[f32]) -> f32 {
    vectorised(
        #[inline(always)]
        || {
            let (scores, last_scores) = scores.as_chunks::<LANES>();
            let (rivals, last_rivals) = rivals.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for (scores, rivals) in scores.iter().zip(rivals) {
                for lane in 0..LANES {
                    sums[lane] += larger(scores[lane] - rivals[lane], 0.0);
                }
            }
            let rest = last_scores
                .iter()
                .zip(last_rivals)
                .map(|(s, r)| larger(s - r, 0.0));
            sums.into_iter().chain(rest).sum()
        },
    )
}

/// The sum of `values`.
pub fn sum(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let add =
        |sums: [f32; LANES], chunk: &[f32; LANES]| std::array::from_fn(|k| sums[k] + chunk[k]);
    chunks
        .iter()
        .fold([0.0; LANES], add)
        .iter()
        .chain(rest)
        .sum()
}

/// How many of `values` are `wanted`.
pub fn count(values: &[u32], wanted: u32) -> usize {
    vectorised(
        #[inline(always)]
        || {
            values
                .iter()
                .map(|&value| u32::from(value == wanted))
                .sum::<u32>() as usize
        },
    )
}

/// A range outside which no value is positive.
pub fn positive_span(values: &[f32]) -> std::ops::Range<usize> {
    vectorised(
        #[inline(always)]
        || {
            let (chunks, _) = values.as_chunks::<LANES>();
            let any = |chunk: &[f32]| chunk.iter().fold(false, |any, &value| any | (value > 0.0));
            let start = chunks.iter().position(|chunk| any(chunk));
            let start = start.unwrap_or(chunks.len()) * LANES;
            let (_, chunks) = values[start..].as_rchunks::<LANES>();
            let skipped = chunks.iter().rev().position(|chunk| any(chunk));
            start..values.len() - skipped.unwrap_or(chunks.len()) * LANES
        },
    )
}

/// The positions at which `flags` is true.
#[inline(always)]
pub fn positions(flags: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    positions_from(0, flags)
}

/// The same, if the first flag is at `start`.
#[inline(always)]
pub fn positions_from(start: usize, flags: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    let mut found = vec![0; flags.len() + 1];
    let mut count = 0;
    for (index, flag) in (start as u32..).zip(flags) {
        found[count] = index;
        count += usize::from(flag);
    }
    found.truncate(count);
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithm_is_within_its_stated_error() {
        for step in -3000..3000 {
            let x = 1.013_f32.powi(step);
            assert!((ln(x) - x.ln()).abs() < 1e-3, "{x}");
        }
    }

    #[test]
    fn excess_counts_the_tail_and_only_what_exceeds() {
        let scores: Vec<f32> = (0..19).map(|i| i as f32).collect();
        assert_eq!(excess(&scores, &[14.0; 19]), 1.0 + 2.0 + 3.0 + 4.0);
    }
}
