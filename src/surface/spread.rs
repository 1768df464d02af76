//! Spreads a few matches over a level's cells, the surest first.
//!
//! Each aligned patch offers its plane to the cells beside it. A cell keeps the offer that its own
//! pixels agree with best, so surfaces grow until they meet.

use std::ops::Range;

use nalgebra::Vector2;

use super::epipolar::Slant;
use super::patch::{Patch, Sample};
use super::signal::Level;
use super::vector::vectorised;
use crate::grid::Grid;

/// The side of a cell, in a level's pixels.
pub const CELL: usize = 8;

/// The correlation that a patch must reach where a match or a neighbour has sent it...
const LEAST_CORRELATION: f32 = 0.45;

/// ...and where it was searched for, with this lead over any other place on its line.
const SEARCHED: (f32, f32) = (0.7, 0.15);

/// A cell that correlates this well hears no further offers.
const SURE: f32 = 0.9;

/// Samples are ranked no finer than this, so that growth stays in one place, and in the cache.
const RANKS: usize = 6;

/// The offers that a cell tries.
const MOST_TRIES: u8 = 4;

/// Pixels. Offers that differ by less would end in the same place.
const SAME: f32 = 0.8;

/// Pixels between the places tried in a search. The signal's peaks are about three wide.
const SEARCH_STEP: f32 = 1.5;

/// One cell in so many each way is searched widely, and one in so many in the range that was seen.
const SPACINGS: [usize; 2] = [4, 2];

/// The disparity that a wide search reaches, as a share of the image's width...
const WIDEST: f32 = 0.2;

/// ...and the slopes that it tries. A floor's is the baseline over the camera's height.
const FLOORS: [f32; 3] = [0.0, 0.25, 0.5];

/// The other search reaches this multiple of the nearest disparity that has been found.
const NEARER: f32 = 1.5;

/// The most places tried in a search.
const MOST_PLACES: usize = 256;

/// Pixels. A match may lie this far beyond infinity, as no calibration is exact.
const BEYOND: f32 = 1.5;

/// A level's cells while they are being filled.
pub struct Spread<'a> {
    level: &'a Level,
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
    fn patch(&self, cell: usize) -> Option<Patch<'_>> {
        Patch::new(self, self.grid().place(cell).map(|i| i * CELL + CELL / 2))
    }

    /// Where the patch around a cell fits, starting from `guess`.
    pub fn align(&self, cell: usize, guess: &Slant) -> Option<Sample> {
        vectorised(
            #[inline(always)]
            || self.patch(cell)?.align(guess),
        )
    }

    /// How well the patch around a cell fits `plane`, unless it leaves the other image.
    pub fn correlation(&self, cell: usize, plane: &Slant) -> Option<f32> {
        vectorised(
            #[inline(always)]
            || self.patch(cell)?.correlation(plane),
        )
    }

    /// The correlation's peaks along a cell's line, highest first, each with its disparity.
    /// `plane` gives the plane to try for a disparity.
    pub fn peaks(
        &self,
        cell: usize,
        range: Range<f32>,
        plane: &dyn Fn(f32) -> Slant,
    ) -> Vec<(f32, f32)> {
        let (mut disparity, mut last, mut peaks) = (range.start, [(-1.0_f32, 0.0); 2], Vec::new());
        vectorised(
            #[inline(always)]
            || {
                let patch = self.patch(cell)?;
                for _ in 0..MOST_PLACES {
                    let tried = plane(disparity);
                    let here = patch.correlation(&tried).unwrap_or(-1.0);
                    if last[1].0 > last[0].0.max(0.0) && last[1].0 >= here {
                        peaks.push(last[1]);
                    }
                    if disparity > range.end {
                        break;
                    }
                    last = [last[1], (here, disparity)];
                    disparity +=
                        SEARCH_STEP / self.geometry.local(patch.centre, &tried)?.along.norm();
                }
                Some(())
            },
        );
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks
    }
}

impl<'a> Spread<'a> {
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
    pub fn offer(&mut self, cell: usize, plane: &Slant, rate: f32) {
        let (disparity, (tries, last)) = (plane.at(self.level.middle(cell)), self.tried[cell]);
        let held = self.samples[cell];
        let is_known = |held: Sample| {
            held.correlation > SURE || (plane.at(held.at) - held.disparity).abs() * rate < SAME
        };
        if tries >= MOST_TRIES
            || (disparity - last).abs() * rate < SAME
            || held.is_some_and(is_known)
        {
            return;
        }
        self.tried[cell] = (tries + 1, disparity);
        let least = held.map_or(LEAST_CORRELATION, |held| held.correlation);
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
            for next in self.grid.beside(cell as usize) {
                self.offer(next, &sample.plane(), sample.rate);
            }
        }
    }

    /// Searches the lines of cells that nothing has reached, which finds what no match lay on: a few
    /// of them widely and also as floors, and then more in the range that has been seen.
    pub fn recover(&mut self) {
        let widest = WIDEST * self.level.shown.width as f32;
        self.search(SPACINGS[0], widest, &FLOORS);
        let mut found: Vec<f32> = self
            .samples
            .iter()
            .flatten()
            .map(|sample| sample.disparity)
            .collect();
        found.sort_unstable_by(f32::total_cmp);
        if let Some(near) = found.get(found.len() * 49 / 50) {
            self.search(SPACINGS[1], NEARER * near, &FLOORS[..1]);
        }
    }

    /// In one cell of every `spacing` by `spacing`, with each of these slopes down the image.
    fn search(&mut self, spacing: usize, most_disparity: f32, slopes: &[f32]) {
        for cell in 0..self.grid.len() {
            if self
                .grid
                .place(cell)
                .iter()
                .any(|i| i % spacing != spacing / 2)
            {
                continue;
            }
            let middle = self.level.middle(cell);
            for &slope in slopes {
                if self.samples[cell].is_some() {
                    break;
                }
                let plane = |disparity| Slant::through(middle, disparity, Vector2::y() * slope);
                let peaks = self.level.peaks(cell, 0.0..most_disparity, &plane);
                let rival = peaks.get(1).map_or(0.0, |peak| peak.0);
                if let Some(&(_, disparity)) = peaks
                    .first()
                    .filter(|best| best.0 > rival + SEARCHED.1 / 2.0)
                {
                    let least = SEARCHED.0.max(rival + SEARCHED.1);
                    self.keep(cell, self.level.align(cell, &plane(disparity)), least);
                    self.run();
                }
            }
        }
    }

    fn keep(&mut self, cell: usize, found: Option<Sample>, least: f32) {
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
