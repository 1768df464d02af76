//! Compares one cell's own pixels with the other image under a plane, without aligning them.

use nalgebra::Vector2;

use super::brightness::SQUARE;
use super::epipolar::{Local, Slant};
use super::propagate::CELL;
use super::signal::Level;
use super::warp;
use crate::simd::{Lanes, Shorts, Sums, with_lanes};

/// Sums over some pixels of the two images' signals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Likeness {
    /// Of their squared differences.
    pub apart: f32,
    /// Of the squares of both.
    pub energy: f32,
}

/// For each square of a cell, row by row. `None` if the cell leaves the other image. The plane is
/// in full-size pixels.
pub fn likeness(level: &Level, cell: usize, plane: &Slant) -> Option<[Likeness; 4]> {
    let (sheet, [column, row]) = (&level.shown, level.grid().place(cell));
    let start = |index: usize, length: usize| Some((index * CELL).min(length.checked_sub(CELL)?));
    let (left, top) = (start(column, sheet.width)?, start(row, sheet.height)?);
    let middle = Vector2::new(left as f32, top as f32).add_scalar((CELL - 1) as f32 / 2.0);
    let local = level
        .geometry
        .local(middle, &plane.enlarged(level.pitch.recip()))?;
    with_lanes!(|lanes| compare(lanes, level, [left, top], &local))
}

/// Each vector has a row of the upper two squares, and one of the lower two.
#[inline(always)]
fn compare<L: Lanes>(
    lanes: L,
    level: &Level,
    [left, top]: [usize; 2],
    local: &Local,
) -> Option<[Likeness; 4]> {
    let (mut seen, on_rows) = ([Shorts::splat(lanes, 0); SQUARE], level.geometry.on_rows);
    let map = warp::Map { local, on_rows };
    warp::read(lanes, &level.other, map, [0, SQUARE], &mut seen)?;
    let [mut apart, mut energy] = [Sums::zero(lanes); 2];
    for (y, seen) in (top..).zip(seen) {
        let strip = |y: usize| level.shown.row(y)[left..].first_chunk().copied();
        let own = Shorts::of_halves(lanes, strip(y)?, strip(y + SQUARE)?);
        apart = apart + (own - seen).dot(own - seen);
        energy = energy + own.dot(own) + seen.dot(seen);
    }
    let (apart, energy) = (apart.to_array(), energy.to_array());
    Some(std::array::from_fn(|square| Likeness {
        apart: (apart[2 * square] + apart[2 * square + 1]) as f32,
        energy: (energy[2 * square] + energy[2 * square + 1]) as f32,
    }))
}
