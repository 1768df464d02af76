//! What was really measured in each cell. Smoothing gives blank cells a label too, so a label
//! counts only where the pixels around it fit that label better than chance would.

use std::hint::select_unpredictable;

use nalgebra::Vector2;

use super::sweep::{CELL, FLOOR, NEAREST, Sweep};
use crate::grid::Grid;
use crate::simd::vectorised;
use crate::surface::Gradients;
use crate::world::floor::{Images, LevelView};

/// Added to the cost of chance, so that the faintest noise gains little however well it fits.
const QUIET: f32 = 6.0;
/// The gain that noise reaches once the best of all disparities has been chosen for it.
const CHOSEN_NOISE: f32 = 0.3;
/// The gain above that which a cell and its like neighbours must have together.
const LEAST_SUPPORT: f32 = 0.6;
/// The share of the cost of chance by which the cost rises within one disparity, on sharp texture.
const SHARP: f32 = 0.2;
/// The columns and rows to either side in which like neighbours are sought...
const NEIGHBOURS: [usize; 2] = [2, 2];
/// ...and over which the floor's gain is averaged: widely against noise, and narrowly so that it does
/// not spread into something blank.
const FLOOR_WINDOWS: [[usize; 2]; 2] = [[4, 1], [1, 1]];
/// The floor's gain around a cell from which it is seen there: four times that of noise.
pub const FLOOR_SEEN: f32 = 0.16;
/// The share of the view that has texture and still matches nothing, as far as occlusions explain.
const UNEXPLAINED: f32 = 0.08;

/// A disparity for each cell that has one. A gain is the share of the cost of chance that a match
/// saves: near 0 for noise, and 1 for a flawless match.
pub struct DepthMap {
    pub grid: Grid,
    /// Of a cell, in full-size pixels.
    pub side: f32,
    /// In full-size pixels. NaN where nothing was measured, or the floor was.
    pub disparity: Vec<f32>,
    /// How much better than both noise and the floor that disparity fits the cell, as a gain.
    pub evidence: Vec<f32>,
    /// The floor's gain around the cell.
    pub floor: Vec<f32>,
    /// Larger disparities than this were not searched for in every cell.
    pub nearest: f32,
    /// Whether each cell has texture.
    pub is_textured: Vec<bool>,
    /// Of a disparity, in full-size pixels.
    pub sigma: f32,
}

impl DepthMap {
    /// Rows that show nothing below `max_height` are left out. If much is left unexplained, it may
    /// be too near, and the images are swept again at a quarter of their width.
    pub fn new(images: &Images, view: &LevelView, max_height: f32) -> Self {
        let (mut map, unexplained) = Self::swept(&images.gradients(), view, max_height);
        if unexplained > UNEXPLAINED {
            map.add_nearer(&Self::swept(&images.quarter(), view, max_height).0);
        }
        map
    }

    /// With the share of the cells that have texture and match nothing.
    fn swept(images: &Gradients, view: &LevelView, max_height: f32) -> (Self, f32) {
        let nearest = NEAREST * images.pitch.x;
        let is_overhead = |row: &usize| {
            let ends = [0, images.width]
                .map(|x| images.to_pixel(Vector2::new(x, (row + 1) * CELL[1]).cast()));
            let heights = ends.map(|end| view.point(end, nearest).z);
            heights
                .iter()
                .all(|&above| above > (max_height - view.height).max(0.0))
        };
        let top = (0..images.height / CELL[1]).take_while(is_overhead).count();
        let sweep = Sweep::new(images, &view.floor, top);
        let map = vectorised(
            #[inline(always)]
            || Self::pooled(&sweep, images),
        );
        let cells = map.is_textured.iter().zip(&map.disparity).zip(&map.floor);
        let lost = cells.filter(|((is_textured, disparity), floor)| {
            **is_textured & disparity.is_nan() & (**floor < FLOOR_SEEN)
        });
        let share = lost.count() as f32 / map.grid.len() as f32;
        (map, share)
    }

    /// The pixel in the middle of a cell.
    #[inline(always)]
    pub fn centre(&self, place: [usize; 2]) -> Vector2<f32> {
        place.map(|i| (i as f32 + 0.5) * self.side - 0.5).into()
    }

    #[inline(always)]
    fn pooled(sweep: &Sweep, images: &Gradients) -> Self {
        let grid = sweep.grid;
        let gain = |cell: usize, cost: u8| {
            let chance = f32::from(sweep.chance[cell]);
            (chance - f32::from(cost)) / (chance + QUIET)
        };
        let floor: Vec<f32> = (0..grid.len()).map(|i| gain(i, sweep.floor[i])).collect();
        let gains: Vec<f32> = (0..grid.len())
            .map(|i| gain(i, sweep.costs[i][1]))
            .collect();
        let labels = visible_labels(sweep, &gains);
        let [support, moment, weight] = among_like(sweep, &labels, &gains);
        let offset = sweep.first_shift as f32 - images.at_infinity;
        let disparity = (0..grid.len()).map(|i| match support[i] > LEAST_SUPPORT {
            true => (moment[i] / weight[i] + offset) * images.pitch.x,
            false => f32::NAN,
        });
        let evidence = (0..grid.len()).map(|i| {
            // Smooth texture matches over many cells at once, by chance too.
            let [before, own, after] = sweep.costs[i];
            let sharpness = f32::from(before.max(after).saturating_sub(own))
                / (SHARP * f32::from(sweep.chance[i]) + 1.0);
            (gains[i] - floor[i].max(CHOSEN_NOISE)) * sharpness.min(1.0)
        });
        let (wide, narrow) = (
            averaged(grid, &floor, FLOOR_WINDOWS[0]),
            averaged(grid, &floor, FLOOR_WINDOWS[1]),
        );
        Self {
            grid,
            side: CELL[0] as f32 * images.pitch.x,
            disparity: disparity.collect(),
            evidence: evidence.collect(),
            floor: wide
                .iter()
                .zip(narrow)
                .map(|(wide, narrow)| wide.min(1.5 * narrow))
                .collect(),
            nearest: NEAREST * images.pitch.x,
            is_textured: sweep.is_textured.clone(),
            sigma: images.pitch.x / 4.0,
        }
    }

    /// Takes from a map with wider cells what is too near for this one, where this one found no
    /// better match. What that hides from the right camera was matched by chance.
    fn add_nearer(&mut self, wide: &Self) {
        let (ratio, columns) = ((wide.side / self.side) as usize, self.grid.columns);
        let least = self.nearest - wide.side;
        for row in 0..self.grid.rows {
            let in_right =
                |column: usize, disparity: f32| (column as f32 - disparity / self.side) as usize;
            let mut is_taken = vec![false; columns + 1];
            for column in 0..columns {
                let (cell, other) = (
                    row * columns + column,
                    wide.grid.cell([column / ratio, row]),
                );
                let own = if self.disparity[cell].is_nan() {
                    0.0
                } else {
                    self.evidence[cell]
                };
                if wide.disparity[other] > least
                    && wide.evidence[other] > own
                    && self.floor[cell] < wide.evidence[other] + CHOSEN_NOISE
                {
                    self.disparity[cell] = wide.disparity[other];
                    // What is so near is large, so it must match over as much more of the view.
                    self.evidence[cell] = wide.evidence[other] / (ratio * ratio) as f32;
                    is_taken[in_right(column, wide.disparity[other])] = true;
                }
            }
            // A near thing fills much of a row; a chance match does not.
            if is_taken.iter().filter(|&&is_taken| is_taken).count() > columns / 8 {
                for (column, disparity) in self.disparity[row * columns..][..columns]
                    .iter_mut()
                    .enumerate()
                {
                    if *disparity <= least && is_taken[in_right(column, *disparity).min(columns)] {
                        *disparity = f32::NAN;
                    }
                }
            }
        }
    }
}

/// Each cell's label as a number, or NaN for the floor and for what the right camera cannot see:
/// it is outside its image, or another cell fits the same place there better.
#[inline(always)]
fn visible_labels(sweep: &Sweep, gains: &[f32]) -> Vec<f32> {
    let columns = sweep.grid.columns;
    let mut visible = vec![f32::NAN; sweep.grid.len()];
    let (mut best, mut places) = (vec![(f32::MIN, FLOOR); columns + 1], vec![0; columns]);
    let rows = sweep
        .labels
        .chunks_exact(columns)
        .zip(gains.chunks_exact(columns));
    for ((labels, gains), visible) in rows.zip(visible.chunks_exact_mut(columns)) {
        // The last place takes all that has none. Choosing, not branching, is faster here.
        best.fill((f32::MIN, FLOOR));
        for column in 0..columns {
            let x = (column * CELL[0]) as isize - sweep.first_shift - isize::from(labels[column]);
            let place = ((x as usize).saturating_add(CELL[0] / 2) / CELL[0]).min(columns);
            places[column] = if labels[column] == FLOOR {
                columns
            } else {
                place
            };
        }
        for ((&place, &gain), &label) in places.iter().zip(gains).zip(labels) {
            best[place] = select_unpredictable(gain > best[place].0, (gain, label), best[place]);
        }
        for ((&place, visible), &label) in places.iter().zip(visible).zip(labels) {
            let is_own = (place < columns) & (best[place].1.abs_diff(label) <= CELL[0] as u8);
            *visible = select_unpredictable(is_own, label.into(), f32::NAN);
        }
    }
    visible
}

/// Sums over each cell's neighbours whose label is within one of its own: their gain above noise,
/// their labels to a fraction times a weight, and those weights.
#[inline(always)]
fn among_like(sweep: &Sweep, labels: &[f32], gains: &[f32]) -> [Vec<f32>; 3] {
    /// The cells whose sums are taken side by side.
    const LANES: usize = 8;
    let (Grid { columns, rows }, [across, down]) = (sweep.grid, NEIGHBOURS);
    // What each cell adds to the sums, within a margin of cells that are like no other.
    let stride = columns.next_multiple_of(LANES) + 2 * across;
    let [mut padded, mut supports, mut moments, mut weights] =
        [f32::NAN, 0.0, 0.0, 0.0].map(|none| vec![none; stride * (rows + 2 * down)]);
    for row in 0..rows {
        let (from, to) = (row * columns, (row + down) * stride + across);
        let (labels, gains) = (&labels[from..][..columns], &gains[from..][..columns]);
        let (costs, supports) = (
            &sweep.costs[from..][..columns],
            &mut supports[to..][..columns],
        );
        let (moments, weights) = (&mut moments[to..][..columns], &mut weights[to..][..columns]);
        padded[to..][..columns].copy_from_slice(labels);
        for i in 0..columns {
            // Absolute differences rise from their least in a V.
            let [before, own, after] = costs[i].map(i32::from);
            let weight = (before.max(after) - own).max(1);
            let rest = (before - after).clamp(-2 * weight, 2 * weight) as f32 / 2.0;
            (weights[i], supports[i]) = (weight as f32, gains[i] - CHOSEN_NOISE);
            moments[i] = labels[i] * weight as f32 + rest;
        }
    }
    let mut all = [0; 3].map(|_| vec![0.0; labels.len() + LANES]);
    for (row, column) in (0..rows).flat_map(|y| (0..columns).step_by(LANES).map(move |x| (y, x))) {
        let at = |values: &[f32], [x, y]: [usize; 2]| -> [f32; LANES] {
            let start = (row + y) * stride + column + x;
            values[start..].first_chunk().copied().unwrap_or_default()
        };
        let (own, mut sums) = (at(&padded, NEIGHBOURS), [[0.0; LANES]; 3]);
        if own.iter().all(|label| label.is_nan()) {
            continue;
        }
        for y in 0..=2 * down {
            for x in 0..2 * across + 1 {
                let near = at(&padded, [x, y]);
                let terms = [
                    at(&supports, [x, y]),
                    at(&moments, [x, y]),
                    at(&weights, [x, y]),
                ];
                for (sums, terms) in sums.iter_mut().zip(terms) {
                    for i in 0..LANES {
                        sums[i] += if (own[i] - near[i]).abs() < 1.5 {
                            terms[i]
                        } else {
                            0.0
                        };
                    }
                }
            }
        }
        for (all, sums) in all.iter_mut().zip(sums) {
            all[row * columns + column..][..LANES].copy_from_slice(&sums);
        }
    }
    all
}

/// The mean over so many columns and rows to either side, with zeros beyond the image's sides.
#[inline(always)]
fn averaged(grid: Grid, values: &[f32], [across, down]: [usize; 2]) -> Vec<f32> {
    let columns = grid.columns;
    let (mut means, mut sums) = (vec![0.0; values.len()], vec![0.0; columns + 2 * across]);
    for (row, means) in means.chunks_exact_mut(columns).enumerate() {
        let rows = row.saturating_sub(down)..(row + down + 1).min(grid.rows);
        let share = ((rows.len() * (2 * across + 1)) as f32).recip();
        sums.fill(0.0);
        for other in values[rows.start * columns..rows.end * columns].chunks_exact(columns) {
            (sums[across..].iter_mut().zip(other)).for_each(|(sum, value)| *sum += value * share);
        }
        for aside in 0..=2 * across {
            (means.iter_mut().zip(&sums[aside..])).for_each(|(mean, sum)| *mean += sum);
        }
    }
    means
}
