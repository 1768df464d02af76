//! The outlines of labelled regions, as simplified polygons with holes.

use geo::orient::Direction;
use geo::{Coord, LineString, Orient, Polygon, Simplify, Validation};

use super::Cells;

/// How far an outline may move, in cells. The second is for shapes that the first would tangle.
const TOLERANCES: [f64; 2] = [0.75, 0.4];
/// One cell to the right, down, left and up: each is a clockwise turn from the one before.
const STEPS: [[isize; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

/// Each region's label and outline, in positions on the grid. Seen in the image, outer rings run
/// counter-clockwise and holes clockwise.
pub fn outlines(cells: &Cells) -> Vec<(u8, Polygon)> {
    let mut tracer = Tracer {
        cells,
        passed: vec![false; cells.labels.len()],
    };
    cells
        .regions()
        .iter()
        .filter_map(|region| {
            // The first cell is in the top row, so the first ring is the outer one.
            let labels = &cells.labels;
            let is_top = |&&cell: &&usize| {
                labels.get(cell.wrapping_sub(cells.columns)) != Some(&labels[cell])
            };
            let mut rings = region
                .iter()
                .filter(is_top)
                .filter_map(|&cell| tracer.ring_above(cell));
            let polygon = Polygon::new(rings.next()?, rings.collect());
            Some((cells.labels[region[0]], simplified(polygon)))
        })
        .collect()
}

/// Douglas and Peucker's simplification, unless it makes rings cross or touch.
fn simplified(polygon: Polygon) -> Polygon {
    let mut simpler = TOLERANCES
        .into_iter()
        .map(|tolerance| polygon.simplify(tolerance));
    let valid = simpler.find(Validation::is_valid);
    valid.unwrap_or(polygon).orient(Direction::Reversed)
}

struct Tracer<'a> {
    cells: &'a Cells,
    /// The cells whose top side is part of a ring already.
    passed: Vec<bool>,
}

impl Tracer<'_> {
    /// The ring along the top of `start`, which has another label above it, unless it has been traced.
    ///
    /// It joins the midpoints of the cells' sides, so no two rings ever touch.
    fn ring_above(&mut self, start: usize) -> Option<LineString> {
        const UP: usize = 3;
        let Cells {
            columns,
            rows,
            ref labels,
            ..
        } = *self.cells;
        let index = |[x, y]: [isize; 2]| y as usize * columns + x as usize;
        let inside = |[x, y]: [isize; 2]| {
            (x as usize) < columns && (y as usize) < rows && labels[index([x, y])] == labels[start]
        };
        let moved = |[x, y]: [isize; 2], way: usize| [x + STEPS[way][0], y + STEPS[way][1]];
        let first = [start % columns, start / columns].map(|i| i as isize);
        if self.passed[start] {
            return None;
        }
        let (mut cell, mut outward) = (first, UP);
        let mut points = Vec::new();
        loop {
            self.passed[index(cell)] |= outward == UP;
            let [x, y] = [0, 1].map(|i| cell[i] as f64 + 0.5 + 0.5 * STEPS[outward][i] as f64);
            extend_straight(&mut points, Coord { x, y });
            let forward = (outward + 3) % 4;
            let ahead = moved(cell, forward);
            (cell, outward) = if !inside(ahead) {
                (cell, forward)
            } else if inside(moved(ahead, outward)) {
                (moved(ahead, outward), (outward + 1) % 4)
            } else {
                (ahead, outward)
            };
            if (cell, outward) == (first, UP) {
                return Some(LineString(points));
            }
        }
    }
}

/// Appends `point`, in place of the last one if that lies on the way to it.
fn extend_straight(points: &mut Vec<Coord>, point: Coord) {
    if let [.., a, b] = points[..]
        && (b.x - a.x) * (point.y - b.y) == (b.y - a.y) * (point.x - b.x)
    {
        points.pop();
    }
    points.push(point);
}
