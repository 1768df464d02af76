//! Searches the measured surface for planes that could be stood on.

use nalgebra::Vector2;

use super::columns::Columns;
use super::patch::{Patch, SMOOTH_ERRORS, Spot, fit};
use crate::surface::{Disparity, Slant};

/// Hypotheses are fitted to tiles of so many cells, across and down...
const TILE: [usize; 2] = [8, 6];
/// ...which are so many rows apart.
const TILE_STEP: usize = 4;
/// The measured cells that a tile needs, and those that a plane must end with.
const FEWEST: [usize; 2] = [10, 16];
/// Rounds of taking the cells on a plane and fitting it to them: for every hypothesis, and then at
/// most for the best few, which on a faint floor creep towards it.
const ROUNDS: [usize; 2] = [4, 12];
const BEST_FEW: usize = 3;
/// The most hypotheses that are grown.
const MOST_GROWN: usize = 8;
/// The tangent of the roll against what is expected at which a plane's support counts half.
const USUAL_ROLL: f32 = 0.25;
/// A plane with less than this share of the best one's support is dropped, unless it is expected,
/// lies in front of that, or is parallel to it within so many radians, as a floor is to a table.
const RIVAL: f32 = 0.3;
const PARALLEL: f64 = 0.07;
/// A plane is no floor if it has this many cells seen through it, nearer than its own, for each of
/// those.
const SEEN_THROUGH: f32 = 0.35;
/// A plane is in front of another if it lies below this share of that one's support.
const IN_FRONT: f32 = 0.6;

struct Grown {
    plane: Slant,
    support: Vec<f32>,
    /// The sum of the support, weighted towards the way ahead.
    lane: f32,
    /// The same, less the further it is rolled.
    score: f32,
    is_settled: bool,
    /// It was grown from the remembered floor.
    is_expected: bool,
}

/// The planes that `is_plausible` allows, the likeliest floor first. `gravity` is its direction in
/// the image.
pub fn planes(
    surface: &Disparity,
    gravity: Vector2<f32>,
    expected: Option<Slant>,
    is_plausible: &dyn Fn(&Slant) -> bool,
) -> Vec<Patch> {
    let columns = Columns::new(surface, gravity);
    let start = expected.and_then(|plane| grown(&columns, plane, ROUNDS[0], is_plausible));
    let start = start.map(|start| Grown {
        is_expected: true,
        ..start
    });
    let (mut found, mut tries) = (Vec::from_iter(start), 0);
    for mut tile in tiles(&columns) {
        if tries == MOST_GROWN {
            break;
        }
        let count = tile.len();
        tile.retain(|&cell| found.iter().all(|known| known.support[cell] == 0.0));
        if 2 * tile.len() < count {
            tile.retain(|&cell| found.iter().all(|known| columns.is_off(cell, &known.plane)));
        }
        if tile.len() < FEWEST[0] {
            continue;
        }
        if let Some(start) = hypothesis(&columns, &tile).filter(is_plausible) {
            found.extend(grown(&columns, start, ROUNDS[0], is_plausible));
            tries += 1;
        }
    }
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    let least = found.first().map_or(0.0, |best| RIVAL * best.score);
    for known in found
        .iter_mut()
        .take(BEST_FEW)
        .filter(|known| !known.is_settled && known.score > least)
    {
        if let Some(further) = grown(&columns, known.plane, ROUNDS[1], is_plausible) {
            *known = Grown {
                is_expected: known.is_expected,
                ..further
            };
        }
    }
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    let facing = |grown: &Grown| {
        surface.geometry.to_inverse_depth() * grown.plane.slope.push(grown.plane.offset).cast()
    };
    let mut kept: Vec<Grown> = Vec::new();
    for plane in found {
        let is_new = |cell: &usize| kept.iter().all(|other| other.support[*cell] == 0.0);
        if 2 * plane.cells().filter(is_new).count() <= plane.cells().count() {
            continue;
        }
        match kept.first() {
            Some(first) if plane.is_in_front_of(first, &columns) => kept.insert(0, plane),
            Some(first)
                if plane.score < RIVAL * first.score
                    && !plane.is_expected
                    && facing(&plane).angle(&facing(first)) > PARALLEL => {}
            _ => kept.push(plane),
        }
    }
    let patch = |grown: &Grown| Patch {
        plane: grown.plane,
        spots: grown.spots(&columns),
        spot_area: 2.0 * surface.side().powi(2),
        independent: SMOOTH_ERRORS,
    };
    kept.iter().map(patch).collect()
}

/// The measured cells of each tile that has enough, those of the way ahead first.
fn tiles(columns: &Columns) -> Vec<Vec<usize>> {
    let (grid, mut tiles) = (columns.grid, Vec::new());
    for bottom in (TILE[1]..=grid.rows).rev().step_by(TILE_STEP) {
        for left in (0..grid.columns).step_by(TILE[0]) {
            let row = |row: usize| {
                (left..grid.columns.min(left + TILE[0])).map(move |x| row * grid.columns + x)
            };
            let cells = (bottom - TILE[1]..bottom).flat_map(row);
            tiles.push(
                cells
                    .filter(|&cell| columns.weight[cell] > 0.0)
                    .collect::<Vec<_>>(),
            );
        }
    }
    tiles.retain(|tile| tile.len() >= FEWEST[0]);
    let lane = |tile: &Vec<usize>| tile.iter().map(|&cell| columns.lane[cell]).sum::<f32>();
    tiles.sort_by_cached_key(|tile| std::cmp::Reverse(lane(tile).to_bits()));
    tiles
}

/// A tile's plane, if most of its cells are on one whose disparity surely grows on the way down.
fn hypothesis(columns: &Columns, tile: &[usize]) -> Option<Slant> {
    let mut spots: Vec<Spot> = tile.iter().map(|&cell| columns.spot(cell, 1.0)).collect();
    let (mut plane, mut on) = (fit(spots.iter())?, 0.0);
    // The standard deviation of the rise from row to row is about this, in a full tile.
    let weight: f32 = spots.iter().map(|spot| spot.weight).sum();
    let sigma = (12.0 / weight).sqrt() / TILE[1] as f32;
    for _ in 0..2 {
        if plane.slope.dot(&columns.down) < 3.0 * sigma {
            return None;
        }
        on = 0.0;
        for (spot, &cell) in spots.iter_mut().zip(tile) {
            let share =
                (1.0 + (spot.disparity - plane.at(spot.at)).powi(2) * columns.weight[cell]).recip();
            (*spot, on) = (columns.spot(cell, share), on + share);
        }
        plane = fit(spots.iter())?;
    }
    (2.0 * on > tile.len() as f32).then_some(plane)
}

fn grown(
    columns: &Columns,
    plane: Slant,
    rounds: usize,
    is_plausible: &dyn Fn(&Slant) -> bool,
) -> Option<Grown> {
    /// Pixels. The rounds end once no cell moves further.
    const SETTLED: f32 = 0.03;
    let mut grown = Grown {
        plane,
        support: Vec::new(),
        lane: 0.0,
        score: 0.0,
        is_settled: false,
        is_expected: false,
    };
    for _ in 0..rounds {
        grown.support = columns.support(&grown.plane);
        let (spots, before) = (grown.spots(columns), grown.plane);
        grown.plane = fit(spots.iter()).filter(is_plausible)?;
        grown.is_settled = spots
            .iter()
            .all(|spot| (grown.plane.at(spot.at) - before.at(spot.at)).abs() < SETTLED);
        if grown.is_settled {
            break;
        }
    }
    let roll = columns.gravity.perp(&grown.plane.slope) / columns.gravity.dot(&grown.plane.slope);
    grown.lane = grown
        .cells()
        .map(|cell| grown.support[cell] * columns.lane[cell])
        .sum();
    grown.score = grown.lane / (1.0 + (roll / USUAL_ROLL).powi(2));
    let count = grown.cells().count();
    let is_solid = (grown.seen_through(columns) as f32) < SEEN_THROUGH * count as f32;
    (count >= FEWEST[1] && is_solid).then_some(grown)
}

impl Grown {
    fn cells(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.support.len()).filter(|&cell| self.support[cell] > 0.0)
    }

    fn spots(&self, columns: &Columns) -> Vec<Spot> {
        // Every cell is written, and only those with support are kept: a branch would be slower.
        let (mut cells, mut count) = (vec![0; self.support.len()], 0);
        for (cell, &support) in self.support.iter().enumerate() {
            cells[count] = cell;
            count += usize::from(support > 0.0);
        }
        let spot = |&cell: &usize| columns.spot(cell, self.support[cell]);
        cells[..count].iter().map(spot).collect()
    }

    /// The cells that lie under the plane although it is seen further up their column.
    fn seen_through(&self, columns: &Columns) -> usize {
        let width = columns.grid.columns;
        let in_column = |column: usize| {
            let cells = (column..self.support.len()).step_by(width);
            let nearer = cells.skip_while(|&cell| self.support[cell] == 0.0);
            nearer
                .filter(|&cell| columns.is_behind(cell, &self.plane))
                .count()
        };
        (0..width).map(in_column).sum()
    }

    /// Whether it lies between the robot and `other`, as a floor does before a ramp or a drop.
    fn is_in_front_of(&self, other: &Self, columns: &Columns) -> bool {
        let width = columns.grid.columns;
        let (mut is_below, mut behind) = (vec![false; width], 0.0);
        for cell in (0..self.support.len()).rev() {
            match (self.support[cell] > 0.0, other.support[cell] > 0.0) {
                (true, false) => is_below[cell % width] = true,
                (false, true) if is_below[cell % width] => {
                    behind += other.support[cell] * columns.lane[cell]
                }
                _ => {}
            }
        }
        behind > IN_FRONT * other.lane
    }
}
