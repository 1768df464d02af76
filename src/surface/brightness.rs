//! The shown image's brightness on squares of a quarter of a cell, and where it has edges.

use std::ops::Range;

use nalgebra::Vector2;

use super::propagate::CELL;
use super::signal::{GREY, Level};
use crate::grid::Grid;

/// The side of a square, in a level's pixels.
pub const SQUARE: usize = CELL / 2;

/// Grey levels. A larger step from one square to the next is an edge, not shading or noise.
const EDGE: f32 = 8.0;

pub struct Brightness {
    pub grid: Grid,
    cells: Grid,
    /// Each square's mean grey level.
    pub grey: Vec<f32>,
    /// For each square, the largest step in brightness to one beside it.
    pub steps: Vec<f32>,
}

impl Brightness {
    pub fn new(level: &Level) -> Self {
        let sheet = &level.brightness;
        let grid = Grid {
            columns: sheet.width.div_ceil(SQUARE),
            rows: sheet.height.div_ceil(SQUARE),
        };
        let mut brightness = Vec::with_capacity(grid.len());
        for row in 0..grid.rows {
            // The blur has spread the middle four pixels over the square.
            let [upper, lower] =
                [1, 2].map(|y| sheet.row((row * SQUARE + y).min(sheet.height - 1)));
            let mean = |upper: &[i16], lower: &[i16]| {
                let [left, right] = [1, 2].map(|x| x.min(upper.len() - 1));
                f32::from(upper[left] + upper[right] + lower[left] + lower[right]) / (4.0 * GREY)
            };
            let ((uppers, upper), (lowers, lower)) =
                (upper.as_chunks::<SQUARE>(), lower.as_chunks::<SQUARE>());
            brightness.extend(uppers.iter().zip(lowers).map(|(a, b)| mean(a, b)));
            brightness.extend((!upper.is_empty()).then(|| mean(upper, lower)));
        }
        let mut steps = vec![0.0; grid.len()];
        let raise = |steps: &mut [f32], own: &[f32], others: &[f32]| {
            for (step, (own, other)) in steps.iter_mut().zip(own.iter().zip(others)) {
                let new = (own - other).abs();
                *step = if new > *step { new } else { *step };
            }
        };
        let mut compare = |cells: Range<usize>, step: usize| {
            let (steps, grey) = (&mut steps[cells.clone()], &brightness[cells]);
            raise(steps, grey, &grey[step..]);
            raise(&mut steps[step..], &grey[step..], grey);
        };
        (0..grid.rows).for_each(|row| compare(row * grid.columns..(row + 1) * grid.columns, 1));
        compare(0..grid.len(), grid.columns);
        Self {
            grid,
            cells: level.grid(),
            grey: brightness,
            steps,
        }
    }

    /// The cell that a square is part of.
    #[inline]
    pub fn cell_of(&self, square: usize) -> usize {
        self.cells.cell(self.grid.place(square).map(|i| i / 2))
    }

    /// A cell's squares, row by row. At the image's border some repeat.
    #[inline]
    pub fn squares_of(&self, cell: usize) -> [usize; 4] {
        let [column, row] = self.cells.place(cell).map(|i| 2 * i);
        [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| self.grid.cell([column + x, row + y]))
    }

    /// Whether no edge runs through a cell.
    pub fn is_smooth(&self, cell: usize) -> bool {
        self.squares_of(cell)
            .iter()
            .all(|&square| self.steps[square] <= EDGE)
    }

    /// The level's pixel in the middle of a square.
    pub fn middle(&self, square: usize) -> Vector2<f32> {
        self.grid
            .place(square)
            .map(|i| (i * SQUARE) as f32 + (SQUARE - 1) as f32 / 2.0)
            .into()
    }
}
