//! Tidies the planes' squares, so that a border follows an edge and a hole means that something is there.

use super::extent::ALIKE;
use super::model::PlaneModel;
use super::region::Region;
use super::surfels::{Surfel, Surfels};
use crate::surface::Brightness;

/// The most squares in a gap that is closed without evidence.
const LARGEST_GAP: usize = 200;

/// A cell shows something else if it is so many standard deviations off the plane...
const STRAY: f32 = 5.0;

/// ...and its quality is above this, which takes one neighbour that agrees.
const ALONE: f32 = 0.002;

/// The fewest squares of a part that stands alone...
const SMALLEST_PART: f32 = 30.0;

/// ...and their least product with its plane's parallax, as a distant plane also cuts through clutter.
const PART_EVIDENCE: f32 = 1500.0;

/// `labels` has 0 for each square, or one more than the index of its region.
pub fn tidied(mut labels: Vec<u8>, regions: &[&Region], surfels: &Surfels) -> Vec<u8> {
    trim(&mut labels, &surfels.brightness);
    close_gaps(&mut labels, regions, surfels);
    straighten_creases(&mut labels, regions, surfels);
    labels = without_spurs(&labels, &surfels.brightness);
    clear_specks(&mut labels, regions, surfels);
    labels
}

/// An edge matches a little way to both of its sides. Clears the outermost squares where they look
/// more like what lies outside.
fn trim(labels: &mut [u8], brightness: &Brightness) {
    let before = labels.to_vec();
    let mut check = |square: usize, outside: usize| {
        let inside = (2 * square).wrapping_sub(outside);
        let unlike = |other: usize| (brightness.grey[other] - brightness.grey[square]).abs();
        if before.get(inside) == Some(&before[square]) && unlike(inside) > unlike(outside) + ALIKE.0
        {
            labels[square] = 0;
        }
    };
    brightness
        .grid
        .for_each_border(&before, |a, b| match (before[a], before[b]) {
            (1.., 0) => check(a, b),
            (0, 1..) => check(b, a),
            _ => {}
        });
}

/// Near the line in which two planes meet, pixels match under both. Moves their border towards it.
fn straighten_creases(labels: &mut [u8], regions: &[&Region], surfels: &Surfels) {
    /// The most squares by which it moves...
    const STEPS: usize = 3;
    /// ...where the planes are less than this many pixels apart.
    const CLOSE: f32 = 1.5;
    let (brightness, pitch) = (&surfels.brightness, surfels.field.finest().pitch);
    let middles: Vec<_> = regions
        .iter()
        .map(|region| region.middle(surfels))
        .collect();
    for _ in 0..STEPS {
        let before = labels.to_vec();
        let mut check = |square: usize, [own, other]: [u8; 2]| {
            let [own_index, other_index] = [own, other].map(|label| usize::from(label) - 1);
            let gap = |at| {
                regions[own_index].model.plane.at(at) - regions[other_index].model.plane.at(at)
            };
            let (here, [own_side, other_side]) = (
                gap(brightness.middle(square) * pitch),
                [own_index, other_index].map(|index| gap(middles[index])),
            );
            if own_side * other_side < 0.0 && here * own_side < 0.0 && here.abs() < CLOSE * pitch {
                labels[square] = other;
            }
        };
        brightness.grid.for_each_border(&before, |a, b| {
            if before[a] != 0 && before[b] != 0 {
                check(a, [before[a], before[b]]);
                check(b, [before[b], before[a]]);
            }
        });
    }
}

/// The squares that are part of a block of two by two with their label.
fn without_spurs(labels: &[u8], brightness: &Brightness) -> Vec<u8> {
    let columns = brightness.grid.columns;
    // At each square, the label of the block that it is the top left one of, if that has only one.
    let mut blocks = vec![0; labels.len()];
    let rows = labels.chunks_exact(columns);
    for ((upper, lower), out) in rows
        .clone()
        .zip(rows.skip(1))
        .zip(blocks.chunks_exact_mut(columns))
    {
        let (right, beneath) = (upper.iter().zip(&upper[1..]), lower.iter().zip(&lower[1..]));
        for (out, ((&a, &b), (&c, &d))) in out.iter_mut().zip(right.zip(beneath)) {
            *out = if (a == b) & (a == c) & (a == d) { a } else { 0 };
        }
    }
    let mut kept = blocks.clone();
    for step in [1, columns, columns + 1] {
        let later = kept.get_mut(step..).unwrap_or_default();
        (later.iter_mut().zip(&blocks)).for_each(|(kept, block)| *kept |= block);
    }
    kept
}

fn clear_specks(labels: &mut [u8], regions: &[&Region], surfels: &Surfels) {
    let fewest = |region: &&Region| (PART_EVIDENCE / region.parallax(surfels)).max(SMALLEST_PART);
    let fewest: Vec<f32> = regions.iter().map(fewest).collect();
    for part in surfels.brightness.grid.parts(labels) {
        if (part.len() as f32) < fewest[usize::from(labels[part[0]]) - 1] {
            part.iter().for_each(|&square| labels[square] = 0);
        }
    }
}

/// Closes the small gaps that one plane surrounds, unless something else was measured in them.
fn close_gaps(labels: &mut [u8], regions: &[&Region], surfels: &Surfels) {
    let brightness = &surfels.brightness;
    let open: Vec<u8> = labels.iter().map(|&label| u8::from(label == 0)).collect();
    let gaps = brightness.grid.parts(&open).into_iter();
    for gap in gaps.filter(|gap| gap.len() <= LARGEST_GAP) {
        let around = gap
            .iter()
            .flat_map(|&square| brightness.grid.beside(square));
        let mut around = around
            .map(|square| labels[square])
            .filter(|&label| label != 0);
        let Some(label) = around
            .next()
            .filter(|&first| around.all(|label| label == first))
        else {
            continue;
        };
        let model = &regions[usize::from(label) - 1].model;
        // One stray patch is noise. Something that is there moves its neighbours too.
        let is_off = |surfel: &Surfel| {
            let smoothed = Surfel {
                disparity: surfel.smoothed,
                ..*surfel
            };
            model.residual(surfel).abs() > STRAY
                && model.residual(&smoothed).abs() > PlaneModel::NEAR
                && surfel.quality > ALONE
        };
        let mut inside = gap
            .iter()
            .filter_map(|&square| surfels.cells[brightness.cell_of(square)].as_ref());
        if !inside.any(is_off) {
            gap.iter().for_each(|&square| labels[square] = label);
        }
    }
}
