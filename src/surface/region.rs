//! Grows proposed planes into regions of cells that lie on them and face their way.

use nalgebra::Vector2;

use super::epipolar::Slant;
use super::relief::{Gauge, Relief};
use super::sums::Sums;

/// The most times that a region is grown anew with its refitted plane.
const ROUNDS: usize = 3;

/// The rounds of the last fit...
const POLISH: usize = 2;

/// ...in which a cell that is this many median offsets off counts half...
const CAUCHY: f32 = 2.5;

/// ...and one that is not an inner one counts this much.
const RIM: f32 = 0.2;

/// A plane and the cells that bear it out.
#[derive(Clone, Debug)]
pub struct Region {
    pub gauge: Gauge,
    pub cells: Vec<usize>,
    /// Those whose patches show nothing else, once they have been looked for.
    pub inner: Vec<usize>,
}

/// Hands out the cells of a relief.
pub struct Claims<'a> {
    relief: &'a Relief<'a>,
    pub taken: Vec<bool>,
    /// The cell has been part of a region that was given up, so starting from it would repeat that.
    spent: Vec<bool>,
    /// For each cell, the last flood that reached it.
    reached: Vec<u32>,
    floods: u32,
}

impl<'a> Claims<'a> {
    pub fn new(relief: &'a Relief) -> Self {
        let cells = relief.facets.len();
        Self {
            relief,
            taken: vec![false; cells],
            spent: vec![false; cells],
            reached: vec![0; cells],
            floods: 0,
        }
    }

    pub fn is_fresh(&self, cell: usize) -> bool {
        !self.taken[cell] && !self.spent[cell]
    }

    /// Grows `plane` from `start` over free cells, refitting it until that settles.
    pub fn grow(&mut self, start: usize, plane: Slant) -> Region {
        let mut region = self.flood(&[start], self.relief.gauge(plane), true);
        for _ in 0..ROUNDS {
            if region.cells.len() < 6 {
                break;
            }
            let before = region.cells.len();
            region.refit(self.relief);
            let held = |cell: &usize| {
                self.relief.facets[*cell].is_some_and(|facet| region.gauge.holds(&facet))
            };
            let Some(start) = region.cells.iter().copied().find(held) else {
                break;
            };
            region = self.flood(&[start], region.gauge, false);
            if region.cells.len().abs_diff(before) * 20 <= before {
                break;
            }
        }
        region.refit(self.relief);
        self.spent[start] = true;
        region
            .cells
            .iter()
            .for_each(|&cell| self.spent[cell] = true);
        region
    }

    pub fn take(&mut self, cells: &[usize]) {
        cells.iter().for_each(|&cell| self.taken[cell] = true);
    }

    /// The free cells that `gauge` holds and that are connected to `starts`. If it `follows`, the
    /// plane is refitted whenever they have grown by half.
    pub fn flood(&mut self, starts: &[usize], mut gauge: Gauge, follows: bool) -> Region {
        self.floods += 1;
        let (mut cells, mut next, mut refit_at) = (starts.to_vec(), 0, 12);
        starts
            .iter()
            .for_each(|&cell| self.reached[cell] = self.floods);
        let mut sums = Sums::default();
        while let Some(&cell) = cells.get(next) {
            next += 1;
            for other in self.relief.grid.around(cell, 1) {
                let free = self.reached[other] != self.floods && !self.taken[other];
                if let Some(facet) = self.relief.facets[other]
                    .as_ref()
                    .filter(|facet| free && gauge.holds(facet))
                {
                    self.reached[other] = self.floods;
                    cells.push(other);
                    if follows {
                        sums.include(facet.at, facet.disparity, gauge.weight(facet));
                    }
                }
            }
            if follows && cells.len() >= refit_at {
                refit_at = cells.len() * 3 / 2;
                gauge = self.relief.gauge(sums.near(&gauge.plane));
            }
        }
        Region::new(gauge, cells)
    }
}

impl Region {
    pub fn new(gauge: Gauge, cells: Vec<usize>) -> Self {
        let inner = Vec::new();
        Self {
            gauge,
            cells,
            inner,
        }
    }

    /// Finds the cells that have the region on most sides, and the plane's surface on all.
    pub fn find_inner(&mut self, relief: &Relief) {
        const MOST_OTHERS: usize = 3;
        let members = relief.grid.marked(&self.cells);
        let is_near = |cell: usize| {
            relief.facets[cell]
                .as_ref()
                .is_some_and(|facet| self.gauge.offset(facet).abs() < Gauge::NEAR)
        };
        let is_inner = |cell: &usize| {
            let others = || {
                relief
                    .grid
                    .around(*cell, 1)
                    .filter(|&other| !members[other])
            };
            others().count() <= MOST_OTHERS && others().all(is_near)
        };
        self.inner = self.cells.iter().copied().filter(is_inner).collect();
    }

    pub fn refit(&mut self, relief: &Relief) {
        if let Some((plane, _)) = relief.sums(&self.cells, &self.gauge).solve() {
            self.gauge = relief.gauge(plane);
        }
    }

    /// The mean of its cells' pixels.
    pub fn middle(&self, relief: &Relief) -> Vector2<f32> {
        relief
            .of(&self.cells)
            .map(|facet| facet.at)
            .sum::<Vector2<f32>>()
            / self.cells.len() as f32
    }

    /// The median of how far its cells lie off a plane, as a share of what that allows.
    pub fn misfit(&self, gauge: &Gauge, relief: &Relief) -> f32 {
        /// So many cells give a median well enough.
        const ASKED: usize = 64;
        let asked = relief
            .of(&self.cells)
            .step_by(self.cells.len().div_ceil(ASKED).max(1));
        let mut offsets: Vec<f32> = asked.map(|facet| gauge.offset(facet).abs()).collect();
        offsets.sort_unstable_by(f32::total_cmp);
        offsets.get(offsets.len() / 2).copied().unwrap_or_default()
    }

    /// Refits the plane as closely as the surface allows. Cells on a crease or an outline are within
    /// the plane's tolerance, but would tilt it.
    pub fn polish(&mut self, relief: &Relief) {
        for _ in 0..POLISH {
            let width = (CAUCHY * self.misfit(&self.gauge, relief)).max(f32::EPSILON);
            let mut sums = Sums::default();
            for (cells, share) in [(&self.cells, RIM), (&self.inner, 1.0 - RIM)] {
                for facet in relief.of(cells) {
                    let weight = share * self.gauge.weight(facet)
                        / (1.0 + (self.gauge.offset(facet) / width).powi(2));
                    sums.include(facet.at, facet.disparity, weight);
                }
            }
            self.gauge = sums
                .solve()
                .map_or(self.gauge, |(plane, _)| relief.gauge(plane));
        }
    }

    /// The share of its cells that `gauge` holds.
    pub fn share_on(&self, gauge: &Gauge, relief: &Relief) -> f32 {
        relief
            .of(&self.cells)
            .filter(|facet| gauge.holds(facet))
            .count() as f32
            / self.cells.len() as f32
    }
}
