//! Corners: the strongest of an image, and the best to align in each cell of a grid.

use image::GrayImage;
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;

use super::mats::{self, Result};

/// Pixels. The side of the window in which a corner's strength is measured.
const BLOCK: i32 = 5;

/// Pixels. A corner nearer to the image's edge has too little of a patch.
const MARGIN: usize = 4;

/// The strength of a corner that is just more than the rounding of a levelled blank image.
const FAINTEST: f32 = 1e-3;

/// A grid over an image, row by row.
#[derive(Debug, Default)]
pub(super) struct Corners {
    columns: usize,
    /// Each cell's strongest corner (Shi and Tomasi), unless it is blank.
    pub points: Vec<Option<[f32; 2]>>,
}

/// How much of a corner each pixel of an image is (Shi and Tomasi).
pub(super) struct Strengths {
    values: Vec<f32>,
    width: usize,
}

impl Strengths {
    /// `image` is not empty.
    pub fn of(image: &GrayImage) -> Result<Self> {
        let mut strengths = Mat::default();
        imgproc::corner_min_eigen_val_def(&mats::borrow(image)?, &mut strengths, BLOCK)?;
        Ok(Self {
            values: strengths.data_typed::<f32>()?.to_vec(),
            width: image.width() as usize,
        })
    }

    /// The `count` strongest local maxima, from top to bottom.
    pub fn peaks(&self, count: usize) -> Vec<[f32; 2]> {
        let rows: Vec<&[f32]> = self.values.chunks_exact(self.width).collect();
        let mut peaks = Vec::new();
        let mut is_top = vec![false; self.width];
        for y in MARGIN..rows.len().saturating_sub(MARGIN) {
            // The four neighbours rule out most pixels, and that test needs no branch.
            let columns = rows[y]
                .windows(3)
                .zip(&rows[y - 1][1..])
                .zip(&rows[y + 1][1..]);
            for (is_top, ((row, &above), &below)) in is_top[1..].iter_mut().zip(columns) {
                let value = row[1];
                *is_top = (value > row[0]) & (value > above) & (value >= row[2]) & (value >= below);
            }
            for x in (MARGIN..self.width.saturating_sub(MARGIN)).filter(|&x| is_top[x]) {
                let value = rows[y][x];
                let tops = |row: &&[f32]| row[x - 2..=x + 2].iter().all(|&other| other <= value);
                if value > FAINTEST && rows[y - 2..=y + 2].iter().all(tops) {
                    peaks.push((value, y, x));
                }
            }
        }
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks.truncate(count);
        peaks.sort_by_key(|&(_, y, x)| (y, x));
        peaks
            .into_iter()
            .map(|(_, y, x)| [x as f32, y as f32])
            .collect()
    }

    /// The strongest in each of about `cells` square cells.
    pub fn best_in_cells(&self, cells: f64) -> Corners {
        let (strengths, width) = (&self.values, self.width);
        let height = strengths.len() / width;
        let side = ((width * height) as f64 / cells).sqrt().max(4.0);
        let [columns, rows] =
            [width, height].map(|length| ((length as f64 / side) as usize).max(1));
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
        Corners {
            columns,
            points: (0..columns * rows).map(strongest).collect(),
        }
    }
}

impl Corners {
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

#[cfg(test)]
mod tests {
    use image::Luma;

    use super::*;

    #[test]
    fn the_peaks_of_a_square_are_its_corners_and_a_blank_image_has_none() {
        let inside = |at: u32| (20..40).contains(&at);
        let square = GrayImage::from_fn(60, 60, |x, y| {
            Luma([if inside(x) && inside(y) { 200 } else { 40 }])
        });
        let peaks = Strengths::of(&square).unwrap().peaks(10);
        assert_eq!(peaks.len(), 4, "{peaks:?}");
        for (peak, corner) in
            peaks
                .iter()
                .zip([[20.0, 20.0], [39.0, 20.0], [20.0, 39.0], [39.0, 39.0]])
        {
            assert!(
                (peak[0] - corner[0]).hypot(peak[1] - corner[1]) < 2.0,
                "{peaks:?}"
            );
        }
        assert!(
            Strengths::of(&GrayImage::new(60, 60))
                .unwrap()
                .peaks(10)
                .is_empty()
        );
    }
}
