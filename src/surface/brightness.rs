//! The shown image's brightness on squares of a quarter of a cell, and where it has edges.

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
            brightness.extend((0..grid.columns).map(|column| {
                let [left, right] = [1, 2].map(|x| (column * SQUARE + x).min(sheet.width - 1));
                f32::from(upper[left] + upper[right] + lower[left] + lower[right]) / (4.0 * GREY)
            }));
        }
        let mut steps = vec![0.0_f32; grid.len()];
        grid.for_each_pair(|a, b| {
            let step = (brightness[a] - brightness[b]).abs();
            (steps[a], steps[b]) = (steps[a].max(step), steps[b].max(step));
        });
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
