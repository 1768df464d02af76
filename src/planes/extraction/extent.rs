//! How far each plane reaches, decided on squares of a quarter of a cell.
//!
//! A patch that holds an object's outline measures that object, though half of it shows something
//! else. So only a region's inner cells are taken on trust. From there a plane spreads over squares
//! whose own pixels match under it, and over blank ones as far as the next edge.

use super::model::PlaneModel;
use super::region::Region;
use super::surfels::Surfels;
use crate::surface::{FULL, Likeness, SQUARE};

/// What a plane may spend on squares beyond its region: six ordinary ones...
const REACH: usize = 24;

/// ...or four, where they do not both match and look alike.
const SHORT_REACH: usize = 16;

/// A signal below this share of the strongest is noise.
const FAINT: f32 = 0.15;

/// The differences, as a share of the energy, below which a square matches: a correlation of
/// 0.55...
const MATCHES: f32 = 0.45;

/// ...and above which it does not: one of 0.25.
const DIFFERS: f32 = 0.75;

/// Squares look alike within this many grey levels and this share of their brightness.
pub const ALIKE: (f32, f32) = (3.0, 0.04);

/// Grey levels. A plain square differs by less from each one beside it.
pub const PLAIN: f32 = 4.0;

/// A cell that has this many of a region's cells around it has only failed to match.
const SURROUNDED: usize = 5;

/// What a square's pixels say of a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Vote {
    For,
    Blank,
    Against,
    /// The other camera does not see it.
    Unseen,
}

/// A plane on its way over the squares.
#[derive(Clone, Copy)]
struct Step {
    square: u32,
    label: u8,
    /// The brightness of the last squares that surely showed the surface.
    look: f32,
    /// It has come over plain squares alone from one that was measured: no edge lies between.
    is_plain: bool,
}

/// The planes while they spread, cheapest step first (Dial's algorithm).
struct Flood<'a> {
    regions: &'a [&'a Region],
    surfels: &'a Surfels<'a>,
    /// For each cell, the label of its region...
    owners: Vec<u8>,
    /// ...and the last label that asked its squares, with their votes.
    votes: Vec<(u8, [Vote; 4])>,
    labels: Vec<u8>,
    /// The steps to go on from, by what they have spent.
    queues: Vec<Vec<Step>>,
}

/// For each square, 0 or one more than the index of its region.
pub fn spread(regions: &[&Region], surfels: &Surfels) -> Vec<u8> {
    let mut flood = Flood {
        regions,
        surfels,
        owners: owners(regions, surfels),
        votes: vec![(0, [Vote::Against; 4]); surfels.grid.len()],
        labels: vec![0; surfels.brightness.grid.len()],
        queues: vec![Vec::new(); REACH + 1],
    };
    flood.start();
    for spent in 0..=REACH {
        let mut next = 0;
        while let Some(&from) = flood.queues[spent].get(next) {
            next += 1;
            surfels
                .brightness
                .grid
                .beside(from.square as usize)
                .for_each(|square| {
                    if flood.labels[square] == 0 {
                        flood.enter(square, from, spent);
                    }
                });
        }
    }
    flood.labels
}

/// For each cell, the label of the region that has it or surrounds it.
fn owners(regions: &[&Region], surfels: &Surfels) -> Vec<u8> {
    let (grid, mut owners) = (surfels.grid, vec![0; surfels.grid.len()]);
    for (region, label) in regions.iter().zip(1..=u8::MAX) {
        region
            .cells
            .iter()
            .for_each(|&cell| owners[cell as usize] = label);
    }
    let surrounding = |cell: usize| {
        let label = grid.beside(cell).map(|other| owners[other]).max()?;
        let model = &regions[usize::from(label).checked_sub(1)?].model;
        let is_near = surfels.cells[cell]
            .is_none_or(|surfel| model.squared(&surfel) < PlaneModel::NEAR.powi(2));
        (is_near
            && grid
                .around(cell, 1)
                .filter(|&other| owners[other] == label)
                .count()
                >= SURROUNDED)
            .then_some(label)
    };
    let owner = |(cell, &label): (usize, &u8)| {
        if label == 0 {
            surrounding(cell).unwrap_or(0)
        } else {
            label
        }
    };
    owners.iter().enumerate().map(owner).collect()
}

impl Flood<'_> {
    /// Labels the squares of the inner cells, and queues those near their rim.
    fn start(&mut self) {
        let (grid, brightness) = (self.surfels.grid, &self.surfels.brightness);
        let mut inner = vec![0; grid.len()];
        for (region, label) in self.regions.iter().zip(1..=u8::MAX) {
            region
                .inner
                .iter()
                .for_each(|&cell| inner[cell as usize] = label);
        }
        for (cell, &label) in inner.iter().enumerate().filter(|(_, label)| **label != 0) {
            let squares = brightness.squares_of(cell);
            squares
                .iter()
                .for_each(|&square| self.labels[square] = label);
            if grid.beside(cell).all(|other| inner[other] == label) {
                continue;
            }
            // Beside an edge, a plain square may already lie beyond the surface.
            let is_smooth = grid.around(cell, 1).all(|other| self.surfels.smooth[other]);
            self.queues[0].extend(squares.map(|square| Step {
                square: square as u32,
                label,
                look: brightness.grey[square],
                is_plain: is_smooth && brightness.steps[square] < PLAIN,
            }));
        }
    }

    /// Takes the step to a free square, if its pixels and what has been spent allow.
    fn enter(
        &mut self,
        square: usize,
        Step {
            label,
            look,
            is_plain,
            ..
        }: Step,
        spent: usize,
    ) {
        let (surfels, brightness) = (self.surfels, &self.surfels.brightness);
        let model = &self.regions[usize::from(label) - 1].model;
        let (cell, change) = (brightness.cell_of(square), brightness.grey[square] - look);
        let (is_own, alike) = (
            self.owners[cell] == label,
            change.abs() < ALIKE.0 + ALIKE.1 * look,
        );
        let is_plain = is_plain && alike && brightness.steps[square] < PLAIN;
        if self.votes[cell].0 != label {
            let compared = surfels.field.likeness(cell, &model.plane);
            self.votes[cell] = (
                label,
                compared.map_or([Vote::Unseen; 4], |all| all.map(vote)),
            );
        }
        let [column, row] = brightness.grid.place(square);
        let vote = self.votes[cell].1[2 * (row % 2) + column % 2];
        let residual = surfels.cells[cell].map_or(0.0, |surfel| model.residual(&surfel));
        let spent = spent
            + if is_own {
                0
            } else {
                toll(residual, is_plain || vote == Vote::Unseen)
            };
        let is_near = is_own || spent <= SHORT_REACH;
        let passes = match vote {
            Vote::For => alike || is_near,
            Vote::Blank => alike && (is_near || is_plain),
            Vote::Unseen => alike,
            Vote::Against => false,
        };
        if passes && spent <= REACH {
            self.labels[square] = label;
            let (square, look) = (
                square as u32,
                if alike { look + change / 2.0 } else { look },
            );
            self.queues[spent].push(Step {
                square,
                label,
                look,
                is_plain,
            });
        }
    }
}

/// What a plane spends on a square of a cell that is not its own, and that was measured `residual`
/// standard deviations in front of it. A square that `cannot_tell` is cheap.
fn toll(residual: f32, cannot_tell: bool) -> usize {
    match residual.abs() {
        ..PlaneModel::NEAR if cannot_tell => 1,
        ..PlaneModel::ON => REACH / 6,
        ..PlaneModel::NEAR => REACH / 3,
        // The cell may have measured the outline of something in front.
        _ if cannot_tell || residual > PlaneModel::APART => REACH / 2,
        _ => REACH,
    }
}

fn vote(Likeness { apart, energy }: Likeness) -> Vote {
    let faint = (FAINT * FULL * SQUARE as f32).powi(2);
    if apart + faint < MATCHES * energy {
        Vote::For
    } else if apart > DIFFERS * energy + faint {
        Vote::Against
    } else {
        Vote::Blank
    }
}
