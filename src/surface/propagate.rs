//! Spreads a few matches over a level's cells, the surest first.
//!
//! Each aligned patch offers its plane to the cells beside it. A cell keeps the offer that its own
//! pixels agree with best, so surfaces grow until they meet.

use nalgebra::Vector2;

use super::epipolar::Slant;
use super::patch::{HEIGHT, Patch, Sample};
use super::signal::Level;
use crate::grid::Grid;
use crate::simd::{Lanes, prefetch, with_lanes};

/// The side of a cell, in a level's pixels.
pub const CELL: usize = 8;

/// The correlation that a patch must reach where a match or a neighbour has sent it.
const LEAST_CORRELATION: f32 = 0.45;

/// A cell that correlates this well hears no further offers.
pub const SURE: f32 = 0.9;

/// Samples are ranked no finer than this, so that growth stays in one place, and in the cache.
const RANKS: usize = 6;

/// The offers that a cell tries.
const MOST_TRIES: u8 = 4;

/// Pixels. Offers that differ by less would end in the same place.
const SAME: f32 = 1.0;

/// Pixels. A match may lie this far beyond infinity, as no calibration is exact.
const BEYOND: f32 = 1.5;

/// A level's cells while they are being filled.
pub struct Propagation<'a> {
    pub level: &'a Level,
    pub grid: Grid,
    pub samples: Vec<Option<Sample>>,
    /// For each cell, how many offers it has tried, and the disparity of the last.
    tried: Vec<(u8, f32)>,
    /// Cells that have yet to make their offers, by their rank.
    front: [Vec<u32>; RANKS],
}

impl Level {
    pub fn grid(&self) -> Grid {
        Grid {
            columns: self.shown.width.div_ceil(CELL),
            rows: self.shown.height.div_ceil(CELL),
        }
    }

    /// The pixel in the middle of a cell.
    pub fn middle(&self, cell: usize) -> Vector2<f32> {
        self.grid()
            .place(cell)
            .map(|i| (i * CELL) as f32 + (CELL - 1) as f32 / 2.0)
            .into()
    }

    #[inline(always)]
    pub(super) fn patch<L: Lanes>(&self, lanes: L, cell: usize) -> Option<Patch<'_, L>> {
        Patch::new(
            lanes,
            self,
            self.grid().place(cell).map(|i| i * CELL + CELL / 2),
        )
    }

    /// For cells that are taken in reading order: has a cell's share of the rows below fetched.
    pub(super) fn read_ahead(&self, [column, row]: [usize; 2]) {
        const SHARE: usize = CELL * CELL;
        let first = (row * CELL + CELL / 2 + HEIGHT / 2 + 1) * self.shown.width + column * SHARE;
        for raster in [&self.shown, &self.other] {
            for index in [first, first + SHARE / 2] {
                raster.values.get(index).inspect(|&value| prefetch(value));
            }
        }
    }

    /// Where the patch around a cell fits, starting from `guess`.
    pub fn align(&self, cell: usize, guess: &Slant) -> Option<Sample> {
        with_lanes!(|lanes| self.patch(lanes, cell).as_ref()?.align(guess))
    }

    /// How well the patch around a cell fits `plane`, unless it leaves the other image.
    pub fn correlation(&self, cell: usize, plane: &Slant) -> Option<f32> {
        with_lanes!(|lanes| self.patch(lanes, cell).as_ref()?.correlation(plane))
    }
}

impl<'a> Propagation<'a> {
    pub fn new(level: &'a Level) -> Self {
        let grid = level.grid();
        Self {
            level,
            grid,
            samples: vec![None; grid.len()],
            tried: vec![(0, f32::NAN); grid.len()],
            front: Default::default(),
        }
    }

    /// Has a cell try `plane`, unless it knows the answer.
    #[inline(always)]
    pub fn offer(&mut self, cell: usize, plane: &Slant, rate: f32) {
        let is_known = |held: &Sample| {
            (held.correlation > SURE) | ((plane.at(held.at) - held.disparity).abs() * rate < SAME)
        };
        if !self.samples[cell].as_ref().is_some_and(is_known) {
            self.try_out(cell, plane, rate);
        }
    }

    fn try_out(&mut self, cell: usize, plane: &Slant, rate: f32) {
        let (disparity, (tries, last)) = (plane.at(self.level.middle(cell)), self.tried[cell]);
        if tries >= MOST_TRIES || (disparity - last).abs() * rate < SAME {
            return;
        }
        self.tried[cell] = (tries + 1, disparity);
        let least = self.samples[cell].map_or(LEAST_CORRELATION, |held| held.correlation);
        self.keep(cell, self.level.align(cell, plane), least);
    }

    /// Makes offers until there are none left.
    pub fn run(&mut self) {
        let next = |(rank, cells): (usize, &mut Vec<u32>)| Some((rank, cells.pop()?));
        while let Some((rank, cell)) = self.front.iter_mut().enumerate().find_map(next) {
            let current = self.samples[cell as usize].filter(|held| rank_of(held) == rank);
            let Some(sample) = current else {
                continue;
            };
            let plane = sample.plane();
            // At the border the cell is offered its own plane, which it knows.
            for next in self.grid.sides(cell as usize) {
                self.offer(next, &plane, sample.rate);
            }
        }
    }

    /// Offers each plane to the cell at its pixel. Both are in full-size pixels.
    pub fn seed(&mut self, seeds: &[(Vector2<f32>, Slant)]) {
        let shrink = self.level.pitch.recip();
        for (at, plane) in seeds {
            let cell = self
                .grid
                .cell([at.x, at.y].map(|at| (at * shrink) as usize / CELL));
            // Offers of one disparity with different slopes are all to be tried.
            self.offer(cell, &plane.enlarged(shrink), f32::INFINITY);
        }
    }

    /// Each cell's sample, in full-size pixels.
    pub fn into_samples(self) -> Vec<Option<Sample>> {
        let enlarge = |sample: Option<Sample>| Some(sample?.enlarged(self.level.pitch));
        self.samples.into_iter().map(enlarge).collect()
    }

    /// Gives a cell what was `found`, if that correlates better than `least`.
    pub fn keep(&mut self, cell: usize, found: Option<Sample>, least: f32) {
        let sound = |found: &Sample| {
            found.correlation > least
                && found.disparity * found.rate > -BEYOND
                && found.sigma.is_finite()
        };
        if let Some(found) = found.filter(sound) {
            self.samples[cell] = Some(found);
            self.front[rank_of(&found)].push(cell as u32);
        }
    }
}

/// 0 for the surest samples.
fn rank_of(sample: &Sample) -> usize {
    let doubt = (1.0 - sample.correlation) / (1.0 - LEAST_CORRELATION);
    ((doubt * RANKS as f32) as usize).min(RANKS - 1)
}
