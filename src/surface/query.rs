//! What other stages may ask of the measured surface. All is in full-size pixels of the shown image.

use std::ops::Range;

use nalgebra::Vector2;

use super::compare::{Likeness, likeness};
use super::signal::Level;
use super::{Disparity, Sample, Slant};
use crate::grid::Grid;

impl Disparity {
    /// The cells.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The images that the cells were measured on, whose pixels are `pitch` full-size ones.
    pub fn finest(&self) -> &Level {
        &self.levels[0]
    }

    /// The pixel in the middle of a cell.
    pub fn centre(&self, cell: usize) -> Vector2<f32> {
        self.levels[0].middle(cell) * self.levels[0].pitch
    }

    /// Each cell's measurement, if it has one.
    pub fn samples(&self) -> &[Option<Sample>] {
        &self.samples
    }

    /// What half the size gave in each cell. That sees fainter texture, and outlines less sharply.
    pub fn coarse(&self) -> &[Option<Sample>] {
        &self.coarse
    }

    /// How each quarter of a cell compares with the other image under `plane`, row by row.
    pub fn likeness(&self, cell: usize, plane: &Slant) -> Option<[Likeness; 4]> {
        likeness(&self.levels[0], cell, plane)
    }

    /// The disparities within `range` at which a cell's patch matches with this `slope`, as
    /// correlation and disparity, best first. They are good to about a pixel.
    pub fn peaks(&self, cell: usize, range: Range<f32>, slope: Vector2<f32>) -> Vec<(f32, f32)> {
        let (level, pitch) = (&self.levels[0], self.levels[0].pitch);
        let plane = |disparity| Slant::through(level.middle(cell), disparity, slope);
        let mut peaks = level.peaks(cell, range.start / pitch..range.end / pitch, &plane);
        peaks.iter_mut().for_each(|peak| peak.1 *= pitch);
        peaks
    }
}
