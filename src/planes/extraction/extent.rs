//! How far each plane reaches, decided on squares of a quarter of a cell.
//!
//! A patch that holds an object's outline measures that object, though half of it shows something
//! else. So only a region's inner cells are taken on trust. From there a plane spreads over squares
//! whose own pixels match under it, and over blank ones as far as the next edge.

use super::model::PlaneModel;
use super::region::Region;
use super::surfels::Surfels;
use super::vote::{Vote, vote};

/// What a plane may spend on squares beyond its region...
const REACH: usize = 24;

/// ...or this, where they do not both match and look alike.
const SHORT_REACH: usize = 17;

/// What a square costs whose cell lies on the plane or was not measured.
const ORDINARY: usize = 4;

/// What one costs that cannot tell one plane from another. A floor pays half of that.
const CHEAP: usize = 2;

/// What one costs whose cell may have measured the outline of something in front.
const DEAR: usize = 12;

/// A plane spreads to this multiple of its measured depth. Near its horizon, a few squares are metres.
const FURTHER: f32 = 1.15;

/// Squares look alike within this many grey levels and this share of their brightness.
pub const ALIKE: (f32, f32) = (3.0, 0.04);

/// Grey levels. A plain square differs by less from each one beside it.
pub const PLAIN: f32 = 4.0;

/// A cell that has this many of a region's cells around it has only failed to match.
const SURROUNDED: usize = 6;

/// A plane on its way over the squares.
#[derive(Clone, Copy)]
struct Step {
    square: u32,
    label: u8,
    /// The brightness of the last squares that surely showed the surface.
    look: f32,
    /// It has come from a square that was surely measured, and no edge lies between.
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
    /// For each region, whether it lies as a floor does.
    is_floor: Vec<bool>,
    /// For each region, the least disparity that it may spread to.
    furthest: Vec<f32>,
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
        is_floor: regions
            .iter()
            .map(|region| region.is_floor_like(surfels))
            .collect(),
        furthest: regions
            .iter()
            .map(|region| furthest(region, surfels))
            .collect(),
        labels: vec![0; surfels.brightness.grid.len()],
        queues: vec![Vec::new(); REACH + 1],
    };
    flood.start();
    for spent in 0..=REACH {
        let mut next = 0;
        while let Some(&from) = flood.queues[spent].get(next) {
            next += 1;
            for square in surfels.brightness.grid.sides(from.square as usize) {
                if flood.labels[square] == 0 {
                    flood.enter(square, from, spent);
                }
            }
        }
    }
    flood.labels
}

/// The disparity at which a plane is [`FURTHER`] times as far as its furthest inner cell.
fn furthest(region: &Region, surfels: &Surfels) -> f32 {
    let disparities = surfels.of(&region.inner).map(|surfel| surfel.disparity);
    disparities.fold(f32::INFINITY, f32::min) / FURTHER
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
            let is_amid = grid.beside(cell).all(|other| inner[other] == label);
            if is_amid && grid.around(cell, 1).all(|other| inner[other] == label) {
                squares
                    .iter()
                    .for_each(|&square| self.labels[square] = label);
                continue;
            }
            // On the rim and beside an edge, a blank square may already lie beyond the surface.
            let is_sure = is_amid || grid.around(cell, 1).all(|other| self.surfels.smooth[other]);
            let votes = if is_sure {
                [Vote::For; 4]
            } else {
                self.ask(cell, label)
            };
            for (square, _) in squares
                .into_iter()
                .zip(votes)
                .filter(|(_, vote)| *vote == Vote::For)
            {
                self.labels[square] = label;
                let is_plain = is_sure
                    && (self.is_floor[usize::from(label) - 1] || brightness.steps[square] < PLAIN);
                let (look, square) = (brightness.grey[square], square as u32);
                self.queues[usize::from(!is_plain)].push(Step {
                    square,
                    label,
                    look,
                    is_plain,
                });
            }
        }
    }

    /// The votes of a cell's squares on the plane with this label.
    fn ask(&mut self, cell: usize, label: u8) -> [Vote; 4] {
        if self.votes[cell].0 != label {
            let plane = &self.regions[usize::from(label) - 1].model.plane;
            let compared = self.surfels.field.likeness(cell, plane);
            self.votes[cell] = (
                label,
                compared.map_or([Vote::Unseen; 4], |all| all.map(vote)),
            );
        }
        self.votes[cell].1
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
        let is_floor = self.is_floor[usize::from(label) - 1];
        let stays_plain = is_plain && alike && (is_floor || brightness.steps[square] < PLAIN);
        let is_plain = stays_plain && brightness.steps[square] < PLAIN;
        if !is_own
            && model.plane.at(surfels.field.centre(cell)) < self.furthest[usize::from(label) - 1]
        {
            return;
        }
        let [column, row] = brightness.grid.place(square);
        let vote = self.ask(cell, label)[2 * (row % 2) + column % 2];
        let residual = surfels.cells[cell].map_or(0.0, |surfel| model.residual(&surfel));
        let spent = spent
            + if is_own {
                0
            } else {
                toll(residual, is_plain || vote == Vote::Unseen, is_floor)
            };
        let is_near = is_own || spent <= SHORT_REACH;
        let passes = match vote {
            Vote::For => alike || is_near,
            Vote::Blank => alike && (is_near || is_plain),
            Vote::Unseen => alike,
            // On a dim floor noise alone does that, and an object would not look alike.
            Vote::Against => is_floor && is_plain && residual.abs() < PlaneModel::NEAR,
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
                is_plain: stays_plain,
            });
        }
    }
}

/// What a plane spends on a square of a cell that is not its own, and that was measured `residual`
/// standard deviations in front of it. A square that `cannot_tell` is cheap.
fn toll(residual: f32, cannot_tell: bool, is_floor: bool) -> usize {
    match residual.abs() {
        ..PlaneModel::NEAR if cannot_tell && is_floor => CHEAP / 2,
        ..PlaneModel::NEAR if cannot_tell => CHEAP,
        ..PlaneModel::ON => ORDINARY,
        ..PlaneModel::NEAR => 2 * ORDINARY,
        _ if cannot_tell || residual > PlaneModel::APART => DEAR,
        _ => REACH,
    }
}
