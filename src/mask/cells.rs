//! A label for each small square of the rectified image.

use crate::grid::Grid;

/// A grid of square cells from the image's top left corner, row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Cells {
    pub columns: usize,
    pub rows: usize,
    /// The side of a cell, in pixels.
    pub side: f64,
    /// A structure's label, or 0 for none.
    pub labels: Vec<u8>,
}

impl Cells {
    /// An unlabelled grid.
    pub fn new(columns: usize, rows: usize, side: f64) -> Self {
        Self {
            columns,
            rows,
            side,
            labels: vec![0; columns * rows],
        }
    }

    /// The pixel at a position measured in cells from the grid's top left corner.
    pub fn to_pixel(&self, position: [f64; 2]) -> [f64; 2] {
        position.map(|value| value * self.side - 0.5)
    }

    /// The inverse of [`Self::to_pixel`].
    pub fn to_position(&self, pixel: [f64; 2]) -> [f64; 2] {
        pixel.map(|value| (value + 0.5) / self.side)
    }

    /// The pixel at the middle of a cell.
    pub fn centre(&self, index: usize) -> [f64; 2] {
        self.to_pixel([index % self.columns, index / self.columns].map(|i| i as f64 + 0.5))
    }

    /// The cell under a pixel.
    pub fn index_at(&self, pixel: [f64; 2]) -> Option<usize> {
        let [x, y] = self.to_position(pixel);
        ((0.0..self.columns as f64).contains(&x) && (0.0..self.rows as f64).contains(&y))
            .then(|| y as usize * self.columns + x as usize)
    }

    /// The labelled regions, each as its cells. Cells that share a side and a label belong
    /// together. A region's first cell is the leftmost of its top row.
    pub fn regions(&self) -> Vec<Vec<usize>> {
        self.grid().parts(&self.labels)
    }

    pub fn grid(&self) -> Grid {
        Grid {
            columns: self.columns,
            rows: self.rows,
        }
    }

    /// The cells that share a side with `cell`. At the border, `cell` stands in for the missing.
    pub fn neighbours(&self, cell: usize) -> [usize; 4] {
        self.grid().sides(cell)
    }
}
