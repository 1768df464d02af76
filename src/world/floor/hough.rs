//! Searches the images themselves for a floor: a line in row against disparity, however steep.
//!
//! That finds what no patch can. From a camera lower than its baseline the two views are sheared by
//! more than a pixel a row, and on a polished floor each patch matches the reflection instead.

use nalgebra::Vector2;

use super::search::Rest;
use crate::simd::vectorised;
use crate::surface::{Gradients, Slant, ZERO};

/// The disparities that are tried, in values of the narrowed images.
const DISPARITIES: usize = 64;
/// A window has so many blocks across, each of so many values, and so many rows.
const BLOCKS: usize = 16;
const BLOCK: usize = 4;
const ROWS: usize = 32;
/// Windows from the bottom of the view up, each overlapping the last by half.
const WINDOWS: usize = 3;
/// The steps of disparity across a window's half width, and down its half height, that are tried.
/// The steepest floor is that of a camera at 0.4 baselines.
const MOST_ACROSS: isize = 18;
const MOST_DOWN: isize = 40;
/// The tangent of the greatest roll.
const MOST_ROLL: f32 = 0.45;
/// The correlation over a window from which a plane is worth aligning.
const PROMISING: f32 = 0.17;

/// Zeros at either end of a row of disparities, so that it can be read at any shift.
const MARGIN: usize = MOST_DOWN as usize + 8;
type Padded = [i16; DISPARITIES + 2 * MARGIN];

/// A plane in full-size pixels, and the window that it was found in.
pub struct Peak {
    pub plane: Slant,
    pub corners: [Vector2<f32>; 2],
    pub correlation: f32,
}

/// The planes straight ahead that `is_plausible` allows, the best correlated first.
pub fn peaks(rest: &Rest, is_plausible: &dyn Fn(&Slant) -> bool) -> Vec<Peak> {
    let images = &rest.images;
    let step = row_step(images);
    let fitting = (images.height / step / (ROWS / 2)).saturating_sub(1);
    let (windows, Some(spare)) = (
        WINDOWS.min(fitting),
        images.width.checked_sub(BLOCKS * BLOCK),
    ) else {
        return Vec::new();
    };
    let rows = (windows + 1) * ROWS / 2 * windows.min(1);
    let corner = [spare * 5 / 8, images.height - rows * step];
    let (best, energies) = vectorised(
        #[inline(always)]
        || {
            let (volume, energies) = products(rest, corner, rows);
            (best_slopes(&volume, windows), energies)
        },
    );
    let mut peaks = Vec::new();
    for (window, best) in best.iter().enumerate() {
        let energy: i32 = energies[window * ROWS / 2..][..ROWS].iter().sum();
        let start = Vector2::new(corner[0], corner[1] + window * ROWS / 2 * step).cast();
        let size = Vector2::new(BLOCKS * BLOCK - 1, (ROWS - 1) * step).cast::<f32>();
        let is_top = |&d: &usize| best[d].0 > best[d - 1].0 && best[d].0 >= best[d + 1].0;
        let found = (1..DISPARITIES - 1).filter(is_top).map(|d| {
            let steps = Vector2::from(best[d].1).cast::<f32>() * images.pitch.x;
            let disparity =
                (d as f32 + images.at_infinity.round() - images.at_infinity) * images.pitch.x;
            let slope = steps.component_div(&(size / 2.0).component_mul(&images.pitch));
            Peak {
                plane: Slant::through(images.to_pixel(start + size / 2.0), disparity, slope),
                corners: [start, start + size].map(|corner| images.to_pixel(corner)),
                correlation: f32::from(best[d].0) / energy.max(1) as f32,
            }
        });
        let mut found: Vec<Peak> = found.filter(|peak| peak.correlation > PROMISING).collect();
        found.retain(|peak| is_plausible(&peak.plane));
        peaks.extend(
            found
                .into_iter()
                .max_by(|a, b| a.correlation.total_cmp(&b.correlation)),
        );
    }
    peaks.sort_by(|a, b| b.correlation.total_cmp(&a.correlation));
    peaks
}

/// The rows that are used are as far apart as the columns.
fn row_step(images: &Gradients) -> usize {
    ((images.pitch.x / images.pitch.y) as usize).max(1)
}

/// Products are shifted down by so many bits, so that a window's sum fits 16.
const SCALE: u32 = 4;

/// For each row and block, the product of the two images at each disparity; and for each row, the
/// left image's product with itself.
#[inline(always)]
fn products(rest: &Rest, [left, top]: [usize; 2], rows: usize) -> (Vec<Padded>, Vec<i32>) {
    const WIDTH: usize = BLOCKS * BLOCK;
    let images = &rest.images;
    let mut volume = vec![[0; DISPARITIES + 2 * MARGIN]; rows * BLOCKS];
    let mut energies = vec![0; rows];
    let last = (left + WIDTH - 1) as isize - images.at_infinity.round() as isize;
    let signed = |value: u8| i16::from(value) - i16::from(ZERO);
    for (row, blocks) in volume.chunks_exact_mut(BLOCKS).enumerate() {
        let y = top + row * row_step(images);
        let (own, other) = (
            &images.row(&images.left, y)[left..],
            images.row(&images.right, y),
        );
        let backwards: [i16; WIDTH + DISPARITIES] = std::array::from_fn(|i| {
            (other.get((last - i as isize) as usize)).map_or(0, |&value| signed(value))
        });
        for (block, out) in blocks.iter_mut().enumerate() {
            let mut sums = [1 << (SCALE - 1); DISPARITIES];
            for x in block * BLOCK..(block + 1) * BLOCK {
                let (value, others) = (signed(own[x]), &backwards[WIDTH - 1 - x..][..DISPARITIES]);
                (0..DISPARITIES).for_each(|d| sums[d] += value * others[d]);
                energies[row] += i32::from(value * value);
            }
            let middle = images.to_pixel(Vector2::new(left + block * BLOCK + BLOCK / 2, y).cast());
            let least = (rest.least_disparity(middle) / images.pitch.x) as usize;
            (0..DISPARITIES).for_each(|d| out[MARGIN + d] = sums[d] >> SCALE);
            out[MARGIN..][..least.min(DISPARITIES)].fill(0);
        }
        energies[row] >>= SCALE;
    }
    (volume, energies)
}

/// For each window and each disparity at its middle: the greatest sum, and the steps across and
/// down that give it. The sum is separable, so rows are summed once for all steps down.
#[inline(always)]
fn best_slopes(volume: &[Padded], windows: usize) -> Vec<[(i16, [i16; 2]); DISPARITIES]> {
    let shift = |steps: isize, index: usize, count: usize| {
        let place = (2 * index + 1) as isize - count as isize;
        (MARGIN as isize
            + (2 * steps * place + count as isize - 1).div_euclid(2 * (count as isize - 1)))
            as usize
    };
    let mut best = vec![[[0_i16; DISPARITIES]; 3]; windows];
    let mut rows: Vec<Padded> = vec![[0; DISPARITIES + 2 * MARGIN]; volume.len() / BLOCKS];
    let downs: Vec<[usize; ROWS]> = (0..=MOST_DOWN)
        .map(|down| std::array::from_fn(|row| shift(down, row, ROWS)))
        .collect();
    for across in -MOST_ACROSS..=MOST_ACROSS {
        let shifts: [usize; BLOCKS] = std::array::from_fn(|block| shift(across, block, BLOCKS));
        for (row, blocks) in rows.iter_mut().zip(volume.chunks_exact(BLOCKS)) {
            row[MARGIN..][..DISPARITIES].copy_from_slice(&sheared_sum(blocks, &shifts));
        }
        // A window is twice as wide as it is high.
        let least = ((across.abs() - 1) as f32 / (2.0 * MOST_ROLL)).max(1.0) as usize;
        for (down, shifts) in downs.iter().enumerate().skip(least) {
            for (window, [sum, best_across, best_down]) in best.iter_mut().enumerate() {
                let sums = sheared_sum(&rows[window * ROWS / 2..], shifts);
                for d in 0..DISPARITIES {
                    let is_better = sums[d] > sum[d];
                    sum[d] = sum[d].max(sums[d]);
                    best_across[d] = if is_better {
                        across as i16
                    } else {
                        best_across[d]
                    };
                    best_down[d] = if is_better { down as i16 } else { best_down[d] };
                }
            }
        }
    }
    let joined = |[sum, across, down]: &[[i16; DISPARITIES]; 3]| {
        std::array::from_fn(|d| (sum[d], [across[d], down[d]]))
    };
    best.iter().map(joined).collect()
}

#[inline(always)]
fn sheared_sum(rows: &[Padded], shifts: &[usize]) -> [i16; DISPARITIES] {
    let mut sums = [0_i16; DISPARITIES];
    for (row, &shift) in rows.iter().zip(shifts) {
        let row = &row[shift..][..DISPARITIES];
        (0..DISPARITIES).for_each(|d| sums[d] = sums[d].wrapping_add(row[d]));
    }
    sums
}
