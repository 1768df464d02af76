//! Where on a plane there is surface: evidence in square cells, which grow when there are too many.

use geo::{MapCoords, Polygon};

use super::rasterize::runs;
use crate::mask::{Cells, outlines};

/// Metres along a cell's side at first: about what an outline is good to at a room's distances.
const FINEST: f64 = 0.04;
/// A plane that would need cells larger than this, in metres, stops growing.
const COARSEST: f64 = 0.32;
/// The most cells of one plane, a byte each: 105 square metres at the finest.
pub const MAX_CELLS: usize = 1 << 16;

/// Evidence for each sighting of a cell.
const SEEN: i8 = 2;
/// A cell is surface from two sightings on: a slice through clutter does not come twice.
const SURFACE: i8 = 2 * SEEN - 1;
/// Evidence stops here, so that what is taken away leaves the map within a few frames.
const CERTAIN: i8 = 6 * SEEN;

/// A rectangle: its least x and y, then its greatest.
pub type Bounds = [[f64; 2]; 2];

/// The least rectangle around points.
pub fn bounds_of(points: impl Iterator<Item = [f64; 2]>) -> Bounds {
    let nothing = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
    points.fold(nothing, |[low, high], [x, y]| {
        [
            [low[0].min(x), low[1].min(y)],
            [high[0].max(x), high[1].max(y)],
        ]
    })
}

/// Evidence of surface over a rectangle, in metres from the plane's anchor.
#[derive(Clone, Debug)]
pub struct Occupancy {
    /// Of a cell, in metres.
    side: f64,
    /// The first cell's column and row, counted from the anchor.
    first: [i64; 2],
    /// Columns and rows.
    size: [usize; 2],
    evidence: Vec<i8>,
}

impl Occupancy {
    /// An empty grid over finite `bounds`, with the finest cells that keep it within the limit.
    pub fn over(bounds: Bounds) -> Self {
        Self::with_side(bounds, side_for(bounds, FINEST))
    }

    fn with_side(bounds: Bounds, side: f64) -> Self {
        let size = size_of(bounds, side).map(|count| count as usize);
        Self {
            side,
            first: bounds[0].map(|low| (low / side).floor() as i64),
            size,
            evidence: vec![0; size[0] * size[1]],
        }
    }

    pub fn side(&self) -> f64 {
        self.side
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.evidence.len()
    }

    /// From the middle of the first cell to that of the last.
    pub fn bounds(&self) -> Bounds {
        [0, self.evidence.len() - 1].map(|index| self.middle(index))
    }

    /// Whether it can grow to cover `bounds` too.
    pub fn can_cover(&self, bounds: Bounds) -> bool {
        side_for(self.union(bounds), self.side) <= COARSEST.max(self.side)
    }

    /// Grows to cover `bounds` too.
    pub fn cover(&mut self, bounds: Bounds) {
        let union = self.union(bounds);
        if size_of(union, self.side) == self.size.map(|count| count as f64) {
            return;
        }
        let mut grown = Self::with_side(union, side_for(union, self.side));
        // A larger cell has the mean evidence of its parts, so borders stay where they are.
        let parts = (grown.side / self.side).powi(2).round() as i32;
        let mut sums = vec![0_i32; grown.evidence.len()];
        for (index, &evidence) in self.evidence.iter().enumerate().filter(|(_, e)| **e != 0) {
            if let Some(target) = grown.index_at(self.middle(index)) {
                sums[target] += i32::from(evidence);
            }
        }
        grown.evidence = sums.into_iter().map(|sum| (sum / parts) as i8).collect();
        *self = grown;
    }

    /// Counts a sighting of all that is inside the rings that `edges` form.
    pub fn add(&mut self, edges: impl Iterator<Item = [[f64; 2]; 2]>) {
        self.count(edges, SEEN);
    }

    /// Makes all that is inside those rings surface, as if it had been seen this often.
    pub fn restore(&mut self, edges: impl Iterator<Item = [[f64; 2]; 2]>, sightings: u32) {
        self.count(
            edges,
            SEEN * sightings.clamp(2, (CERTAIN / SEEN) as u32) as i8,
        );
    }

    fn count(&mut self, edges: impl Iterator<Item = [[f64; 2]; 2]>, gain: i8) {
        let in_cells = edges.map(|ends| ends.map(|end| self.position(end)));
        for run in runs(in_cells, self.size) {
            for evidence in &mut self.evidence[run] {
                *evidence = (*evidence + gain).min(CERTAIN);
            }
        }
    }

    /// Adds the evidence that `elsewhere` has for each cell's middle.
    pub fn absorb(&mut self, elsewhere: impl Fn([f64; 2]) -> i8) {
        for index in 0..self.evidence.len() {
            let sum = self.evidence[index] + elsewhere(self.middle(index));
            self.evidence[index] = sum.clamp(-CERTAIN, CERTAIN);
        }
    }

    /// Takes from each cell with evidence what `against` gives for its column and row. Returns
    /// whether any was taken.
    pub fn erode(&mut self, against: impl Fn(usize, usize) -> i8) -> bool {
        let mut lost = false;
        for (row, cells) in self.evidence.chunks_mut(self.size[0]).enumerate() {
            for (column, evidence) in cells.iter_mut().enumerate().filter(|(_, e)| **e > 0) {
                let taken = against(column, row);
                lost |= taken > 0;
                *evidence -= taken;
            }
        }
        lost
    }

    /// Above zero where the plane has been seen, and not seen through since.
    pub fn evidence_at(&self, point: [f64; 2]) -> i8 {
        self.index_at(point).map_or(0, |index| self.evidence[index])
    }

    /// The middles of about `count` cells with evidence, evenly spread.
    pub fn samples(&self, count: usize) -> Vec<[f64; 2]> {
        let seen = || (0..self.evidence.len()).filter(|&index| self.evidence[index] > 0);
        let stride = (seen().count() / count) | 1;
        (seen().step_by(stride).map(|index| self.middle(index))).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.evidence.iter().all(|&evidence| evidence <= 0)
    }

    /// Of its surface, in square metres.
    pub fn area(&self) -> f64 {
        self.evidence.iter().filter(|&&e| e >= SURFACE).count() as f64 * self.side.powi(2)
    }

    /// The outlines of its surface. Each cell sides with most of its neighbours first, which keeps
    /// them from fraying.
    pub fn outlines(&self) -> Vec<Polygon> {
        let mut cells = Cells::new(self.size[0], self.size[1], self.side);
        let is_surface = |index: usize| self.evidence[index] >= SURFACE;
        cells.labels = (0..self.evidence.len())
            .map(|index| {
                let around = cells.neighbours(index).into_iter().chain([index]);
                u8::from(around.filter(|&cell| is_surface(cell)).count() >= 3)
            })
            .collect();
        let in_metres = |at: f64, axis: usize| (at + self.first[axis] as f64) * self.side;
        (outlines(&cells).into_iter())
            .map(|(_, shape)| {
                shape.map_coords(|at| (in_metres(at.x, 0), in_metres(at.y, 1)).into())
            })
            .collect()
    }

    fn union(&self, bounds: Bounds) -> Bounds {
        bounds_of(self.bounds().into_iter().chain(bounds))
    }

    /// A point, in cells from the grid's corner.
    fn position(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| point[axis] / self.side - self.first[axis] as f64)
    }

    fn index_at(&self, point: [f64; 2]) -> Option<usize> {
        let ([x, y], [columns, rows]) = (self.position(point), self.size);
        (x.min(y) >= 0.0 && x < columns as f64 && y < rows as f64)
            .then(|| y as usize * columns + x as usize)
    }

    fn middle(&self, index: usize) -> [f64; 2] {
        let cell = [index % self.size[0], index / self.size[0]];
        [0, 1].map(|axis| ((self.first[axis] + cell[axis] as i64) as f64 + 0.5) * self.side)
    }
}

/// The columns and rows that `bounds` touch.
fn size_of([low, high]: Bounds, side: f64) -> [f64; 2] {
    [0, 1].map(|axis| (high[axis] / side).floor() - (low[axis] / side).floor() + 1.0)
}

/// `side`, doubled until `bounds` take no more cells than the limit.
fn side_for(bounds: Bounds, mut side: f64) -> f64 {
    while size_of(bounds, side).iter().product::<f64>() > MAX_CELLS as f64 {
        side *= 2.0;
    }
    side
}
