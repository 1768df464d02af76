//! Tables of a grid's values within a margin, so that a kernel reads neighbours without checks.

use std::ops::Range;

use super::Grid;

/// The cells that a kernel works on side by side.
pub const LANES: usize = 8;

/// The layout of such tables. Each row has room for whole groups of [`LANES`].
#[derive(Clone, Copy)]
pub struct Padded {
    columns: usize,
    rows: usize,
    margin: usize,
    /// From one row to the next.
    pub stride: usize,
}

impl Padded {
    /// With `margin` cells on every side.
    pub fn new(Grid { columns, rows }: Grid, margin: usize) -> Self {
        Self {
            columns,
            rows,
            margin,
            stride: columns.next_multiple_of(LANES) + 2 * margin,
        }
    }

    /// A table that has `none` everywhere.
    pub fn table<T: Clone>(&self, none: T) -> Vec<T> {
        vec![none; self.stride * (self.rows + 2 * self.margin)]
    }

    /// Of the cell at a column and row.
    #[inline(always)]
    pub fn index(&self, [column, row]: [usize; 2]) -> usize {
        (row + self.margin) * self.stride + column + self.margin
    }

    /// The indices of a row's cells.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.index([0, row])..self.index([self.columns, row])
    }

    /// The values from `index` on.
    #[inline(always)]
    pub fn lanes(table: &[f32], index: usize) -> Option<&[f32; LANES]> {
        table.get(index..)?.first_chunk()
    }
}
