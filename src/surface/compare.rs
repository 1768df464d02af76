//! Compares one cell's own pixels with the other image under a plane, without aligning them.

use nalgebra::Vector2;

use super::brightness::SQUARE;
use super::epipolar::Slant;
use super::propagate::CELL;
use super::signal::Level;
use super::warp::{self, STRIP};
use crate::simd::vectorised;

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
    let sums = vectorised(
        #[inline(always)]
        || {
            let mut seen = [[0; STRIP]; CELL];
            warp::read(&level.other, &local, level.geometry.on_rows, &mut seen)?;
            let mut sums = [[[0_i32; CELL]; 2]; 2];
            for (y, seen) in seen.iter().enumerate() {
                let own: &[i16; CELL] = sheet.row(top + y)[left..].first_chunk()?;
                let [apart, energy] = &mut sums[y / SQUARE];
                for x in 0..CELL {
                    let (a, b) = (i32::from(own[x]), i32::from(seen[x]));
                    apart[x] += (a - b) * (a - b);
                    energy[x] += a * a + b * b;
                }
            }
            Some(sums)
        },
    )?;
    Some(std::array::from_fn(|square| {
        let total = |columns: [i32; CELL]| {
            columns[square % 2 * SQUARE..][..SQUARE].iter().sum::<i32>() as f32
        };
        let [apart, energy] = sums[square / 2].map(total);
        Likeness { apart, energy }
    }))
}
