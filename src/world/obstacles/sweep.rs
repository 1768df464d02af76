//! Asks of each small cell whether the floor fits it best, or something upright at some disparity.
//!
//! The floor is one more label beside the disparities. Costs are smoothed along three paths as in
//! semi-global matching: up each column, as stixels are, and both ways along each row. So a leg one
//! cell wide and a bar one cell high both stand out, where a patch would see only their background.

use crate::grid::Grid;
use crate::simd::vectorised;
use crate::surface::{Gradients, Slant, ZERO};

/// The values that a cell spans, across and down: four pixels each way.
pub const CELL: [usize; 2] = [4, 2];
/// The labels: the floor, then whole disparities.
const LABELS: usize = 128;
/// Labels for disparities beyond infinity, as no calibration is exact.
const BEYOND: usize = 2;
/// The largest disparity that is found, in values.
pub const NEAREST: f32 = (LABELS - BEYOND - 3) as f32;
pub const FLOOR: u8 = 0;

/// What a path pays to move to the next disparity, and to any other label. A cost is twice the mean
/// difference of the gradients: about 10 for a match and 40 by chance.
const STEP: u8 = 10;
const JUMP: u8 = 50;
/// A tie goes to the floor by this much.
const FLOOR_BONUS: u8 = 2;
/// The floor's cost where it cannot be seen.
const NO_FLOOR: u8 = 120;
/// The labels whose mean cost is taken as that of chance.
const CHANCE_LABELS: usize = 64;

type Costs = [u8; LABELS];

/// The label that won each cell, and the cell's own costs, without smoothing.
pub struct Sweep {
    pub grid: Grid,
    pub labels: Vec<u8>,
    /// Of the label before the winner, of the winner, and of the one after it.
    pub costs: Vec<[u8; 3]>,
    pub floor: Vec<u8>,
    pub chance: Vec<u8>,
    /// `x1 - x2` of label 0, were it a disparity.
    pub first_shift: isize,
}

/// The least cost of a path that ends in each label, less the least of all. A guard at either end
/// gives every label two neighbours.
#[derive(Clone)]
struct Path([u8; LABELS + 2]);

impl Path {
    const START: Self = {
        let mut costs = [0; LABELS + 2];
        (costs[0], costs[LABELS + 1]) = (JUMP, JUMP);
        Self(costs)
    };

    /// Takes the path on by one cell, and adds what each label paid to get there to `paid`.
    #[inline(always)]
    fn advance(&mut self, costs: &Costs, paid: &mut Costs) {
        let mut next = [0; LABELS];
        for k in 0..LABELS {
            let beside = self.0[k].min(self.0[k + 2]).wrapping_add(STEP);
            let way = self.0[k + 1].min(beside).min(JUMP);
            paid[k] = paid[k].wrapping_add(way);
            next[k] = costs[k].wrapping_add(way);
        }
        let least = next.iter().fold(u8::MAX, |least, &cost| least.min(cost));
        for (held, next) in self.0[1..].iter_mut().zip(next) {
            *held = next.wrapping_sub(least);
        }
    }
}

impl Sweep {
    /// Labels the left image's cells. `floor` is in full-size pixels.
    pub fn new(images: &Gradients, floor: &Slant) -> Self {
        let grid = Grid {
            columns: images.width / CELL[0],
            rows: images.height / CELL[1],
        };
        let mut sweep = Self {
            grid,
            labels: vec![FLOOR; grid.len()],
            costs: vec![[0; 3]; grid.len()],
            floor: vec![NO_FLOOR; grid.len()],
            chance: vec![0; grid.len()],
            first_shift: images.at_infinity.round() as isize - BEYOND as isize - 1,
        };
        vectorised(
            #[inline(always)]
            || sweep.fill(images, &images.shift_of(floor)),
        );
        sweep
    }

    #[inline(always)]
    fn fill(&mut self, images: &Gradients, floor: &Slant) {
        let columns = self.grid.columns;
        let (mut costs, mut paid) = (vec![[0; LABELS]; columns], vec![[0; LABELS]; columns]);
        let mut upwards = vec![Path::START; columns];
        for row in (0..self.grid.rows).rev() {
            self.match_disparities(images, row, &mut costs);
            self.match_floor(images, row, floor, &mut costs);
            paid.fill([0; LABELS]);
            let (mut rightwards, mut leftwards) = (Path::START, Path::START);
            for (column, mirrored) in (0..columns).zip((0..columns).rev()) {
                rightwards.advance(&costs[column], &mut paid[column]);
                upwards[column].advance(&costs[column], &mut paid[column]);
                leftwards.advance(&costs[mirrored], &mut paid[mirrored]);
            }
            for (column, (costs, paid)) in costs.iter().zip(&paid).enumerate() {
                let (cell, label) = (row * columns + column, winner(costs, paid));
                self.labels[cell] = label as u8;
                let around = [label.max(2) - 1, label, (label + 1).min(LABELS - 1)];
                self.costs[cell] = [costs[around[0]], costs[around[1]], costs[around[2]]];
            }
        }
    }

    /// The costs of all disparities in one row of cells.
    #[inline(always)]
    fn match_disparities(&mut self, images: &Gradients, row: usize, costs: &mut [Costs]) {
        let width = images.width;
        let (top, bottom) = (CELL[1] * row, CELL[1] * row + 1);
        let left = [top, bottom].map(|y| images.row(&images.left, y).as_chunks::<4>().0);
        let right =
            [top, bottom].map(|y| backwards(images.row(&images.right, y), self.first_shift));
        for (column, out) in costs.iter_mut().enumerate() {
            let mut sums = [[0_u8; LABELS]; 2];
            for y in 0..2 {
                let others = &right[y][width - 4 - 4 * column..][..LABELS + 3];
                let [a, b, c, d] = left[y][column];
                for k in 0..LABELS {
                    let first = a
                        .abs_diff(others[k + 3])
                        .wrapping_add(b.abs_diff(others[k + 2]));
                    let second = c
                        .abs_diff(others[k + 1])
                        .wrapping_add(d.abs_diff(others[k]));
                    sums[y][k] = first.wrapping_add(second);
                }
            }
            for k in 0..LABELS {
                out[k] = ((u16::from(sums[0][k]) + u16::from(sums[1][k]) + 1) >> 1) as u8 >> 1;
            }
            let total: u32 = out[..CHANCE_LABELS].iter().map(|&c| u32::from(c)).sum();
            let own = left.iter().flat_map(|row| row[column]);
            let strength: u32 = own.map(|value| u32::from(value.abs_diff(ZERO))).sum();
            // A blank cell fits any blank place, however textured the rest of the row is.
            let chance = (total / CHANCE_LABELS as u32).min(strength * 3 / 8);
            self.chance[row * self.grid.columns + column] = chance as u8;
        }
    }

    /// The floor's cost in one row of cells. It is that of chance where only the left image has it.
    #[inline(always)]
    fn match_floor(&mut self, images: &Gradients, row: usize, floor: &Slant, costs: &mut [Costs]) {
        for (column, costs) in costs.iter_mut().enumerate() {
            let cell = row * self.grid.columns + column;
            let [x, top] = [column * CELL[0], row * CELL[1]];
            costs[usize::from(FLOOR)] = NO_FLOOR;
            if floor.at([x as f32, top as f32].into()) <= images.at_infinity {
                self.floor[cell] = self.chance[cell];
                continue;
            }
            let (mut sum, mut is_inside) = (0, true);
            for y in [top, top + 1] {
                let mut seen = [0; CELL[0]];
                is_inside &= images.warp([x, y], floor, &mut seen);
                let own = &images.row(&images.left, y)[x..];
                sum += (seen.iter().zip(own).map(|(a, b)| u16::from(a.abs_diff(*b)))).sum::<u16>();
            }
            let cost = if is_inside {
                ((sum + 1) >> 2) as u8
            } else {
                self.chance[cell]
            };
            self.floor[cell] = cost;
            costs[usize::from(FLOOR)] = cost.saturating_sub(FLOOR_BONUS);
        }
    }
}

/// A right row reversed, so that the labels of a left column are in order: `x - first_shift - k`
/// is at `width - 1 - x + k`. Beyond its ends the row is mirrored, which matches only by chance.
#[inline(always)]
fn backwards(row: &[u8], first_shift: isize) -> Vec<u8> {
    let width = row.len() as isize;
    let last = width - 1 - first_shift;
    let mirrored = |x: isize| {
        let x = if (-width..0).contains(&x) {
            x + 2 * width
        } else {
            x.rem_euclid(2 * width)
        };
        row[x.min(2 * width - 1 - x) as usize]
    };
    let mut out = Vec::with_capacity(row.len() + LABELS);
    let (low, high) = (last + 1 - width - LABELS as isize, last + 1);
    out.extend((low.max(width)..high).rev().map(mirrored));
    let inside = low.clamp(0, width) as usize..high.clamp(0, width) as usize;
    out.extend(row[inside].iter().rev());
    out.extend((low..high.min(0)).rev().map(mirrored));
    out
}

/// The label with the least smoothed cost; of equals the floor, and then the furthest.
#[inline(always)]
fn winner(costs: &Costs, paid: &Costs) -> usize {
    const INDICES: Costs = {
        let (mut indices, mut k) = ([0; LABELS], 0);
        while k < LABELS {
            indices[k] = k as u8;
            k += 1;
        }
        indices
    };
    let mut totals = [0; LABELS];
    for k in 0..LABELS {
        totals[k] = costs[k].saturating_add(costs[k]).saturating_add(paid[k]);
    }
    let least = totals
        .iter()
        .fold(u8::MAX, |least, &total| least.min(total));
    let mut first = u8::MAX;
    for k in 0..LABELS {
        first = first.min(INDICES[k] | if totals[k] == least { 0 } else { u8::MAX });
    }
    usize::from(first).min(LABELS - 1)
}
