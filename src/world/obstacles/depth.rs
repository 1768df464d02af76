//! What was really measured in each cell. Smoothing gives blank cells a label too, so a label
//! counts only where the pixels around it fit that label better than chance would.

use std::hint::select_unpredictable;

use nalgebra::Vector2;

use super::sweep::{CELL, FLOOR, NEAREST, Sweep};
use crate::grid::{Grid, LANES, Padded};
use crate::simd::{Floats, Lanes, tabulate, with_lanes};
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
/// The cells to every side in which like neighbours are sought.
const NEIGHBOURS: usize = 2;
/// The columns and rows to either side over which the floor's gain is averaged: widely against noise,
/// and narrowly so that it does not spread into something blank.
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
        let map = with_lanes!(|lanes| Self::pooled(lanes, &sweep, images));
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
    fn pooled(lanes: impl Lanes, sweep: &Sweep, images: &Gradients) -> Self {
        let (grid, count) = (sweep.grid, sweep.grid.len());
        let (chance, of_floor) = (&sweep.chance[..count], &sweep.floor[..count]);
        let [before, own, after] = sweep.costs_in(0..count);
        let gain = |cost: u8, chance: u8| {
            (f32::from(chance) - f32::from(cost)) / (f32::from(chance) + QUIET)
        };
        let floor = &tabulate(count, |i| gain(of_floor[i], chance[i]))[..count];
        let gains = &tabulate(count, |i| gain(own[i], chance[i]))[..count];
        let labels = visible_labels(sweep, gains);
        let offset = sweep.first_shift as f32 - images.at_infinity;
        let mut disparity = among_like(lanes, sweep, &labels, gains);
        for label in &mut disparity {
            *label = (*label + offset) * images.pitch.x;
        }
        let evidence = tabulate(count, |i| {
            // Smooth texture matches over many cells at once, by chance too.
            let sharpness = f32::from(before[i].max(after[i]).saturating_sub(own[i]))
                / (SHARP * f32::from(chance[i]) + 1.0);
            (gains[i] - floor[i].max(CHOSEN_NOISE)) * sharpness.min(1.0)
        });
        let (wide, narrow) = (
            &averaged(grid, floor, FLOOR_WINDOWS[0])[..count],
            &averaged(grid, floor, FLOOR_WINDOWS[1])[..count],
        );
        Self {
            grid,
            side: CELL[0] as f32 * images.pitch.x,
            disparity,
            evidence,
            floor: tabulate(count, |i| wide[i].min(1.5 * narrow[i])),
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

/// The mean label, to a fraction, of each cell's neighbours whose label is within one of its own.
/// NaN unless those have enough gain above noise.
#[inline(always)]
fn among_like(lanes: impl Lanes, sweep: &Sweep, labels: &[f32], gains: &[f32]) -> Vec<f32> {
    let (Grid { columns, rows }, layout) = (sweep.grid, Padded::new(sweep.grid, NEIGHBOURS));
    // What each cell adds to the sums, within a margin of cells that are like no other.
    let [mut padded, mut supports, mut moments, mut weights] =
        [f32::NAN, 0.0, 0.0, 0.0].map(|none| layout.table(none));
    for row in 0..rows {
        let (from, to) = (row * columns, layout.index([0, row]));
        let (labels, gains) = (&labels[from..][..columns], &gains[from..][..columns]);
        let [before, own, after] = sweep.costs_in(from..from + columns);
        let supports = &mut supports[to..][..columns];
        let (moments, weights) = (&mut moments[to..][..columns], &mut weights[to..][..columns]);
        padded[to..][..columns].copy_from_slice(labels);
        for i in 0..columns {
            // Absolute differences rise from their least in a V.
            let (before, after) = (i32::from(before[i]), i32::from(after[i]));
            let weight = (before.max(after) - i32::from(own[i])).max(1);
            let rest = (before - after).max(-2 * weight).min(2 * weight) as f32 / 2.0;
            (weights[i], supports[i]) = (weight as f32, gains[i] - CHOSEN_NOISE);
            moments[i] = labels[i] * weight as f32 + rest;
        }
    }
    let mut means = vec![f32::NAN; labels.len() + LANES];
    for row in 0..rows {
        for column in (0..columns).step_by(LANES) {
            let terms = [&supports[..], &moments, &weights];
            let sums = sums_of_like(
                lanes,
                &padded,
                terms,
                layout.index([column, row]),
                layout.stride,
            );
            let [support, moment, weight] = sums.unwrap_or_default();
            let means = &mut means[row * columns + column..][..LANES];
            for i in 0..LANES {
                let mean = moment[i] / weight[i];
                means[i] = select_unpredictable(support[i] > LEAST_SUPPORT, mean, f32::NAN);
            }
        }
    }
    means.truncate(labels.len());
    means
}

/// For the cells from `first` on in padded tables, the sums of `terms` over their like neighbours.
/// `None` if none of them has a label.
#[inline(always)]
fn sums_of_like<'a>(
    lanes: impl Lanes,
    labels: &'a [f32],
    terms: [&'a [f32]; 3],
    first: usize,
    stride: usize,
) -> Option<[[f32; LANES]; 3]> {
    const SPAN: usize = LANES + 2 * NEIGHBOURS;
    let own = Padded::lanes(labels, first)?;
    if own.iter().fold(true, |all, label| all & label.is_nan()) {
        return None;
    }
    let (own, like) = (Floats::new(lanes, *own), Floats::splat(lanes, 1.5));
    let mut sums = [Floats::splat(lanes, 0.0); 3];
    for y in 0..2 * NEIGHBOURS + 1 {
        let start = first + y * stride - NEIGHBOURS * (stride + 1);
        let span = |table: &'a [f32]| table.get(start..)?.first_chunk::<SPAN>();
        let near = span(labels)?;
        let terms = [span(terms[0])?, span(terms[1])?, span(terms[2])?];
        for x in 0..2 * NEIGHBOURS + 1 {
            let gap = own - Floats::load(lanes, near, x);
            for (sum, terms) in sums.iter_mut().zip(terms) {
                *sum = *sum + Floats::load(lanes, terms, x).where_within(gap, like);
            }
        }
    }
    Some(sums.map(Floats::to_array))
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
