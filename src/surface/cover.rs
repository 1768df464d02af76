//! How far each plane reaches, decided on squares of a quarter of a cell.
//!
//! A patch that holds an object's outline measures that object, though half of it shows something
//! else. So only a region's inner cells are taken on trust. From there a plane spreads a short way
//! over squares whose own pixels match under it, and over blank ones that look like where it came
//! from.

use super::compare::{Likeness, likeness};
use super::region::Region;
use super::relief::{Gauge, Relief};
use super::shade::{SQUARE, Shade};
use super::signal::FULL;

/// How far a plane spreads beyond its region, in squares where nothing was measured...
const REACH: usize = 6;

/// ...and how far without both matching and looking alike.
const SHORT_REACH: usize = 4;

/// A signal below this share of the strongest is noise.
const FAINT: f32 = 0.15;

/// The differences, as a share of the energy, below which a square matches: a correlation of
/// 0.55...
const MATCHES: f32 = 0.45;

/// ...and above which it does not: one of 0.25.
const DIFFERS: f32 = 0.75;

/// Squares look alike within this many grey levels and this share of their brightness.
const ALIKE: (f32, f32) = (3.0, 0.04);

/// The most squares in a gap that is closed without evidence.
const LARGEST_GAP: usize = 200;

/// The fewest squares of a part that stands alone.
const SMALLEST_PART: usize = 30;

/// What a square's pixels say of a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Say {
    For,
    Nothing,
    Against,
}

/// A plane on its way over the squares.
#[derive(Clone, Copy)]
struct Step {
    square: usize,
    label: u8,
    /// The brightness of the last squares that surely showed the surface.
    look: f32,
}

/// For each square, 0 or one more than the index of its region.
pub fn cover(regions: &[Region], relief: &Relief) -> Vec<u8> {
    let mut labels = spread(regions, relief);
    trim(&mut labels, &relief.shade);
    close_gaps(&mut labels, regions, relief);
    straighten_creases(&mut labels, regions, relief);
    labels = without_spurs(&labels, &relief.shade);
    clear_specks(&mut labels, &relief.shade);
    labels
}

fn spread(regions: &[Region], relief: &Relief) -> Vec<u8> {
    let (shade, level) = (&relief.shade, &relief.field.levels[0]);
    let (mut owners, mut labels) = (vec![0; relief.grid.len()], vec![0; shade.grid.len()]);
    let mut queues = vec![Vec::new(); REACH + 1];
    let mut said = vec![(0, [Say::Against; 4]); owners.len()];
    let ask = |cell: usize, gauge: &Gauge| {
        likeness(level, cell, &gauge.plane).map_or([Say::Against; 4], |found| found.map(say))
    };
    for (region, label) in regions.iter().zip(1..=u8::MAX) {
        region.cells.iter().for_each(|&cell| owners[cell] = label);
        for square in region.inner.iter().flat_map(|&cell| shade.squares_of(cell)) {
            labels[square] = label;
            let look = shade.brightness[square];
            queues[0].push(Step {
                square,
                label,
                look,
            });
        }
    }
    for spent in 0..=REACH {
        let mut next = 0;
        while let Some(&Step {
            square: from,
            label,
            look,
        }) = queues[spent].get(next)
        {
            next += 1;
            let gauge = &regions[usize::from(label) - 1].gauge;
            for square in shade.grid.beside(from) {
                if labels[square] != 0 {
                    continue;
                }
                let cell = shade.cell_of(square);
                let is_own = owners[cell] == label;
                let spent = spent + if is_own { 0 } else { toll(gauge, cell, relief) };
                if spent > REACH {
                    continue;
                }
                if said[cell].0 != label {
                    said[cell] = (label, ask(cell, gauge));
                }
                let ([column, row], change) =
                    (shade.grid.place(square), shade.brightness[square] - look);
                let (alike, near) = (
                    change.abs() < ALIKE.0 + ALIKE.1 * look,
                    is_own || spent <= SHORT_REACH,
                );
                let passes = match said[cell].1[2 * (row % 2) + column % 2] {
                    Say::For => alike || near,
                    Say::Nothing => alike && near,
                    Say::Against => false,
                };
                if passes {
                    labels[square] = label;
                    let look = if alike { look + change / 2.0 } else { look };
                    queues[spent].push(Step {
                        square,
                        label,
                        look,
                    });
                }
            }
        }
    }
    labels
}

/// How much of its reach a plane spends on a square of a cell that is not its own.
fn toll(gauge: &Gauge, cell: usize, relief: &Relief) -> usize {
    match relief.facets[cell].map(|facet| gauge.offset(&facet)) {
        None => 1,
        Some(offset) if offset.abs() < 1.0 => 1,
        Some(offset) if offset.abs() < Gauge::NEAR => 2,
        // The cell may have measured the outline of something in front.
        Some(offset) if offset > Gauge::APART => 3,
        Some(_) => REACH,
    }
}

fn say(Likeness { apart, energy }: Likeness) -> Say {
    let faint = (FAINT * FULL * SQUARE as f32).powi(2);
    if apart + faint < MATCHES * energy {
        Say::For
    } else if apart > DIFFERS * energy + faint {
        Say::Against
    } else {
        Say::Nothing
    }
}

/// An edge matches a little way to both of its sides. Clears the outermost squares where they look
/// more like what lies outside.
fn trim(labels: &mut [u8], shade: &Shade) {
    let before = labels.to_vec();
    let mut check = |square: usize, outside: usize| {
        let inside = (2 * square).wrapping_sub(outside);
        let unlike = |other: usize| (shade.brightness[other] - shade.brightness[square]).abs();
        if before.get(inside) == Some(&before[square]) && unlike(inside) > unlike(outside) + ALIKE.0
        {
            labels[square] = 0;
        }
    };
    shade
        .grid
        .for_each_pair(|a, b| match (before[a], before[b]) {
            (1.., 0) => check(a, b),
            (0, 1..) => check(b, a),
            _ => {}
        });
}

/// Near the line in which two planes meet, pixels match under both. Moves their border towards it.
fn straighten_creases(labels: &mut [u8], regions: &[Region], relief: &Relief) {
    /// The most squares by which it moves...
    const STEPS: usize = 3;
    /// ...where the planes are less than this many pixels apart.
    const CLOSE: f32 = 1.5;
    let (shade, pitch) = (&relief.shade, relief.field.levels[0].pitch);
    let middles: Vec<_> = regions.iter().map(|region| region.middle(relief)).collect();
    for _ in 0..STEPS {
        let before = labels.to_vec();
        let mut check = |square: usize, [own, other]: [u8; 2]| {
            let [own_index, other_index] = [own, other].map(|label| usize::from(label) - 1);
            let gap = |at| {
                regions[own_index].gauge.plane.at(at) - regions[other_index].gauge.plane.at(at)
            };
            let (here, [own_side, other_side]) = (
                gap(shade.middle(square) * pitch),
                [own_index, other_index].map(|index| gap(middles[index])),
            );
            if own_side * other_side < 0.0 && here * own_side < 0.0 && here.abs() < CLOSE * pitch {
                labels[square] = other;
            }
        };
        shade.grid.for_each_pair(|a, b| {
            if before[a] != before[b] && before[a] != 0 && before[b] != 0 {
                check(a, [before[a], before[b]]);
                check(b, [before[b], before[a]]);
            }
        });
    }
}

/// The squares that are part of a block of two by two with their label.
fn without_spurs(labels: &[u8], shade: &Shade) -> Vec<u8> {
    let (mut kept, columns) = (vec![0; labels.len()], shade.grid.columns);
    for row in 1..shade.grid.rows {
        for square in row * columns + 1..(row + 1) * columns {
            let block = [square, square - 1, square - columns, square - columns - 1];
            if block.iter().all(|&other| labels[other] == labels[square]) {
                block.iter().for_each(|&other| kept[other] = labels[square]);
            }
        }
    }
    kept
}

fn clear_specks(labels: &mut [u8], shade: &Shade) {
    let specks = shade
        .grid
        .parts(labels.to_vec())
        .into_iter()
        .filter(|part| part.len() < SMALLEST_PART);
    specks.flatten().for_each(|square| labels[square] = 0);
}

/// Closes the small gaps that one plane surrounds, unless something else was measured in them.
fn close_gaps(labels: &mut [u8], regions: &[Region], relief: &Relief) {
    let shade = &relief.shade;
    let open: Vec<bool> = labels.iter().map(|&label| label == 0).collect();
    for gap in shade
        .grid
        .parts(open)
        .into_iter()
        .filter(|gap| gap.len() <= LARGEST_GAP)
    {
        let mut around = gap
            .iter()
            .flat_map(|&square| shade.grid.beside(square))
            .map(|square| labels[square])
            .filter(|&label| label != 0);
        let Some(label) = around
            .next()
            .filter(|&first| around.all(|label| label == first))
        else {
            continue;
        };
        let gauge = &regions[usize::from(label) - 1].gauge;
        let mut facets = gap
            .iter()
            .filter_map(|&square| relief.facets[shade.cell_of(square)]);
        if facets.all(|facet| gauge.offset(&facet).abs() < 2.0 * Gauge::NEAR) {
            gap.iter().for_each(|&square| labels[square] = label);
        }
    }
}
