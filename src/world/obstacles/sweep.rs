//! Asks of each small cell whether the floor fits it best, or something upright at some disparity.
//!
//! The floor is one more label beside the disparities. Costs are smoothed along three paths as in
//! semi-global matching: up each column, as stixels are, and both ways along each row. So a leg one
//! cell wide and a bar one cell high both stand out, where a patch would see only their background.

use std::ops::Range;

use super::paths::{Costs, LABELS, Path, byte_sum, compare, typical, winner};
use crate::grid::Grid;
use crate::simd::{Lanes, with_lanes};
use crate::surface::{Gradients, Slant, ZERO};

/// The values that a cell spans, across and down: four pixels each way.
pub const CELL: [usize; 2] = [4, 2];
/// Labels for disparities beyond infinity, as no calibration is exact.
const BEYOND: usize = 2;
/// The largest disparity that is found, in values.
pub const NEAREST: f32 = (LABELS - BEYOND - 3) as f32;
pub const FLOOR: u8 = 0;

/// A tie goes to the floor by this much.
const FLOOR_BONUS: u8 = 2;
/// The floor's cost where it cannot be seen.
const NO_FLOOR: u8 = 120;

/// The label that won each cell, and the cell's own costs, without smoothing.
pub struct Sweep {
    pub grid: Grid,
    pub labels: Vec<u8>,
    costs: [Vec<u8>; 3],
    pub floor: Vec<u8>,
    pub chance: Vec<u8>,
    pub is_textured: Vec<bool>,
    /// `x1 - x2` of label 0, were it a disparity.
    pub first_shift: isize,
}

impl Sweep {
    /// Labels the left image's cells from the row of cells `top` down. `floor` is in full-size pixels.
    pub fn new(images: &Gradients, floor: &Slant, top: usize) -> Self {
        let grid = Grid {
            columns: images.width / CELL[0],
            rows: images.height / CELL[1],
        };
        let mut sweep = Self {
            grid,
            labels: vec![FLOOR; grid.len()],
            costs: [(); 3].map(|()| vec![0; grid.len()]),
            floor: vec![0; grid.len()],
            chance: vec![0; grid.len()],
            is_textured: vec![false; grid.len()],
            first_shift: images.at_infinity.round() as isize - BEYOND as isize - 1,
        };
        let floor = images.shift_of(floor);
        with_lanes!(|lanes| sweep.fill(lanes, images, &floor, top));
        sweep
    }

    /// For some cells, the costs of the label before the winner, of the winner, and of the one after it.
    #[inline(always)]
    pub fn costs_in(&self, cells: Range<usize>) -> [&[u8]; 3] {
        let [before, own, after] = &self.costs;
        [&before[cells.clone()], &own[cells.clone()], &after[cells]]
    }

    /// From the bottom row of cells up to `top`.
    #[inline(always)]
    fn fill<L: Lanes>(&mut self, lanes: L, images: &Gradients, floor: &Slant, top: usize) {
        let columns = self.grid.columns;
        let (mut costs, mut paid) = (vec![[0; LABELS]; columns], vec![[0; LABELS]; columns]);
        let mut upwards = vec![Path::START; columns];
        for row in (top..self.grid.rows).rev() {
            self.match_disparities(lanes, images, row, &mut costs);
            self.match_floor(images, row, floor, &mut costs);
            let (mut rightwards, mut leftwards) = (Path::START, Path::START);
            for (column, mirrored) in (0..columns).zip((0..columns).rev()) {
                rightwards.advance(lanes, &costs[column], &mut paid[column]);
                leftwards.advance(lanes, &costs[mirrored], &mut paid[mirrored]);
                upwards[column].advance(lanes, &costs[column], &mut paid[column]);
            }
            for (column, (costs, paid)) in costs.iter().zip(&mut paid).enumerate() {
                let (cell, label) = (row * columns + column, winner(lanes, costs, paid));
                let (before, after) = (label.max(2) - 1, (label + 1).min(LABELS - 1));
                self.labels[cell] = label as u8;
                for (all, label) in self.costs.iter_mut().zip([before, label, after]) {
                    all[cell] = costs[label];
                }
                *paid = [0; LABELS];
            }
        }
    }

    /// The costs of all disparities in one row of cells.
    #[inline(always)]
    fn match_disparities<L: Lanes>(
        &mut self,
        lanes: L,
        images: &Gradients,
        row: usize,
        costs: &mut [Costs],
    ) {
        let rows = [CELL[1] * row, CELL[1] * row + 1];
        let left = rows.map(|y| images.row(&images.left, y).as_chunks::<4>().0);
        let right = rows.map(|y| backwards(images.row(&images.right, y), self.first_shift));
        let both: Vec<u8> = right[0].iter().zip(&right[1]).map(|(a, b)| a + b).collect();
        let pairs: Vec<u8> = both.iter().zip(&both[1..]).map(|(a, b)| a + b).collect();
        let halves: Vec<u8> = pairs
            .iter()
            .zip(&pairs[2..])
            .map(|(a, b)| (a + b) / 2)
            .collect();
        let both = left[0].as_flattened().iter().zip(left[1].as_flattened());
        let strengths: Vec<u8> = both
            .map(|(a, b)| a.abs_diff(ZERO) + b.abs_diff(ZERO))
            .collect();
        let strengths = strengths.as_chunks::<4>().0;
        let textured = (images.texture * (CELL[0] * CELL[1]) as f32) as u8;
        for (column, out) in costs.iter_mut().enumerate() {
            let (start, own) = (
                images.width - 4 - 4 * column,
                [&left[0][column], &left[1][column]],
            );
            let others = [
                right[0][start..].first_chunk(),
                right[1][start..].first_chunk(),
            ];
            let ([Some(upper), Some(lower)], Some(halves)) =
                (others, halves[start..].first_chunk())
            else {
                continue;
            };
            compare(lanes, own, [upper, lower], halves, out);
        }
        let cells = row * costs.len()..(row + 1) * costs.len();
        let results = self.is_textured[cells.clone()]
            .iter_mut()
            .zip(&mut self.chance[cells]);
        for (((is_textured, chance), costs), &strengths) in results.zip(costs).zip(strengths) {
            let strength = byte_sum(u32::from_le_bytes(strengths));
            // A blank cell fits any blank place, however textured the rest of the row is.
            (*is_textured, *chance) = (
                strength > textured,
                typical(costs).min(strength - strength / 4),
            );
        }
    }

    /// The floor's cost in one row of cells. It is that of chance where only the left image has it.
    #[inline(always)]
    fn match_floor(&mut self, images: &Gradients, row: usize, floor: &Slant, costs: &mut [Costs]) {
        let (top, cells) = (row * CELL[1], row * costs.len()..(row + 1) * costs.len());
        let is_seen = |x: usize| floor.at([x as f32, top as f32].into()) > images.at_infinity;
        let (mut apart, mut inside) = (vec![0_u8; images.width], 0..0);
        if is_seen(0) || is_seen(images.width) {
            let mut seen = apart.clone();
            inside = 0..images.width;
            for y in [top, top + 1] {
                let valid = images.warp([0, y], floor, &mut seen);
                inside = inside.start.max(valid.start)..inside.end.min(valid.end);
                for ((apart, a), b) in apart.iter_mut().zip(&seen).zip(images.row(&images.left, y))
                {
                    *apart += a.max(b) - a.min(b);
                }
            }
        }
        let own = self.floor[cells.clone()]
            .iter_mut()
            .zip(&self.chance[cells])
            .zip(costs);
        for (column, (((cost, &chance), costs), apart)) in
            own.zip(apart.as_chunks::<4>().0).enumerate()
        {
            let x = column * CELL[0];
            let is_compared = inside.start <= x && x + CELL[0] <= inside.end && is_seen(x);
            *cost = if is_compared {
                apart.iter().sum::<u8>().div_ceil(2)
            } else {
                chance
            };
            costs[usize::from(FLOOR)] = if is_seen(x) {
                cost.saturating_sub(FLOOR_BONUS)
            } else {
                NO_FLOOR
            };
        }
    }
}

/// A right row reversed, so that the labels of a left column are in order: `x - first_shift - k`
/// is at `width - 1 - x + k`. Beyond its ends the row is mirrored, which matches only by chance.
#[inline(always)]
fn backwards(row: &[u8], first_shift: isize) -> Vec<u8> {
    let width = row.len() as isize;
    let last = width - 1 - first_shift;
    let (mut out, low) = (
        Vec::with_capacity(row.len() + LABELS),
        last + 1 - width - LABELS as isize,
    );
    // Stretch by stretch from `low` up, as the mirrored row runs forwards and backwards in turn.
    while out.len() < row.len() + LABELS {
        let (x, left) = (
            (low + out.len() as isize).rem_euclid(2 * width) as usize,
            row.len() + LABELS - out.len(),
        );
        match row.get(x..).filter(|rest| !rest.is_empty()) {
            Some(rest) => out.extend_from_slice(&rest[..left.min(rest.len())]),
            None => out.extend(row[..2 * row.len() - x].iter().rev().take(left)),
        }
    }
    out.reverse();
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_reversed_for_any_offset_of_the_principal_points() {
        let row: Vec<u8> = (0..200).collect();
        for first_shift in [-500, -40, -3, 0, 60, 500] {
            let reversed = backwards(&row, first_shift);
            assert_eq!(reversed.len(), row.len() + LABELS);
            for (x, label) in [(199, 0), (150, 7), (100, 30)] {
                let column = usize::try_from(x as isize - first_shift - label as isize);
                let expected = column.ok().and_then(|column| row.get(column));
                assert!(expected.is_none_or(|&value| reversed[199 - x + label] == value));
                assert_eq!(
                    expected.is_some(),
                    first_shift.abs() < 500 && (x < 199 || first_shift >= 0)
                );
            }
        }
    }
}
