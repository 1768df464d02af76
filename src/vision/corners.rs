//! The best point to align in each cell of a grid.

use image::GrayImage;
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;

use super::mats::{self, Result};

/// Pixels. The side of the window in which a corner's strength is measured.
const BLOCK: i32 = 5;

/// A grid over an image, row by row.
#[derive(Debug, Default)]
pub(super) struct Corners {
    columns: usize,
    /// Each cell's strongest corner (Shi and Tomasi), unless it is blank.
    pub points: Vec<Option<[f32; 2]>>,
}

impl Corners {
    /// Divides `image` into about `cells` square cells.
    pub fn detect(image: &GrayImage, cells: f64) -> Result<Self> {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let side = ((width * height) as f64 / cells).sqrt().max(4.0);
        let [columns, rows] =
            [width, height].map(|length| ((length as f64 / side) as usize).max(1));
        let mut strengths = Mat::default();
        imgproc::corner_min_eigen_val_def(&mats::borrow(image)?, &mut strengths, BLOCK)?;
        let strengths = strengths.data_typed::<f32>()?;

        let strongest = |cell: usize| {
            // A margin of one pixel keeps neighbouring cells off the same corner.
            let span =
                |index, count, length| index * length / count + 1..(index + 1) * length / count;
            let mut best = (0.0, None);
            for y in span(cell / columns, rows, height) {
                for x in span(cell % columns, columns, width) {
                    if strengths[y * width + x] > best.0 {
                        best = (strengths[y * width + x], Some([x as f32, y as f32]));
                    }
                }
            }
            best.1
        };
        Ok(Self {
            columns,
            points: (0..columns * rows).map(strongest).collect(),
        })
    }

    /// Without those of every other cell, as on a chessboard.
    pub fn thinned(&self) -> Self {
        let is_white = |cell: usize| (cell / self.columns + cell % self.columns).is_multiple_of(2);
        let points = self.points.iter().enumerate();
        let points = points.map(|(cell, point)| point.filter(|_| is_white(cell)));
        Self {
            columns: self.columns,
            points: points.collect(),
        }
    }

    /// The cell under a point of an image of `size` that the grid spans.
    pub fn cell_at(&self, [x, y]: [f32; 2], size: (u32, u32)) -> usize {
        let index = |at: f32, count: usize, length: u32| {
            ((at * count as f32 / length as f32) as usize).min(count - 1)
        };
        index(y, self.rows(), size.1) * self.columns + index(x, self.columns, size.0)
    }

    /// The cells up to `reach` from `cell` in both directions, itself included.
    pub fn around(&self, cell: usize, reach: usize) -> impl Iterator<Item = usize> + use<> {
        let columns = self.columns;
        let span =
            move |at: usize, count: usize| at.saturating_sub(reach)..(at + reach + 1).min(count);
        span(cell / columns, self.rows()).flat_map(move |row| {
            span(cell % columns, columns).map(move |column| row * columns + column)
        })
    }

    fn rows(&self) -> usize {
        self.points.len() / self.columns.max(1)
    }
}
