//! From cells of the rectified image to pixels of the image as given.

use image::GrayImage;

use super::Cells;
use crate::camera::Camera;

/// The side of the blocks, in pixels, within which undistortion is taken to be linear.
const BLOCK: usize = 8;

/// Positions among the cells are whole numbers with this many bits after the point.
const BITS: u32 = 12;
const ONE: i32 = 1 << BITS;

/// Paints masks for images of one size from one camera.
#[derive(Debug)]
pub struct Painter {
    size: (u32, u32),
    camera: Option<Camera>,
    /// The rectified position of each block's top left pixel, with one more row and column.
    corners: Vec<Option<[f64; 2]>>,
}

impl Painter {
    pub fn new(size: (u32, u32), camera: Option<&Camera>) -> Self {
        let steps =
            |length: u32| (0..=(length as usize).div_ceil(BLOCK)).map(|i| (i * BLOCK) as f64);
        let corners = steps(size.1)
            .flat_map(|y| steps(size.0).map(move |x| [x, y]))
            .map(|pixel| camera.map_or(Some(pixel), |camera| camera.to_rectified(pixel)))
            .collect();
        Self {
            size,
            camera: camera.cloned(),
            corners,
        }
    }

    /// Whether it was made for these.
    pub fn suits(&self, size: (u32, u32), camera: Option<&Camera>) -> bool {
        self.size == size && self.camera.as_ref() == camera
    }

    /// A label for each pixel, with the cells' staircases smoothed. Pixels that the rectified
    /// image does not show get 0.
    pub fn paint(&self, cells: &Cells) -> GrayImage {
        let mut mask = GrayImage::new(self.size.0, self.size.1);
        let width = self.size.0 as usize;
        if cells.labels.is_empty() || width == 0 {
            return mask;
        }
        let field = Field::new(cells);
        let stride = width.div_ceil(BLOCK) + 1;
        let corners: Vec<_> = self
            .corners
            .iter()
            .map(|c| c.map(|c| field.position(c)))
            .collect();
        for (row, band) in mask.chunks_mut(BLOCK * width).enumerate() {
            for column in 0..stride - 1 {
                let at = |offset: usize| corners[row * stride + column + offset];
                if let [Some(a), Some(b), Some(c), Some(d)] = [0, 1, stride, stride + 1].map(at) {
                    let span = column * BLOCK..width.min((column + 1) * BLOCK);
                    let lines = band
                        .chunks_exact_mut(width)
                        .map(|line| &mut line[span.clone()]);
                    field.fill([a, b, c, d], lines);
                }
            }
        }
        mask
    }
}

/// The cells' labels as samples at whole positions, inside a margin: first a copy of the border
/// cells, which covers the pixels left over by the grid, then zeros.
struct Field<'a> {
    cells: &'a Cells,
    stride: usize,
    labels: Vec<u8>,
    /// The largest position that still has samples to its right and below.
    limit: [f32; 2],
}

impl<'a> Field<'a> {
    const MARGIN: usize = 2;

    fn new(cells: &'a Cells) -> Self {
        let [stride, rows] = [cells.columns, cells.rows].map(|n| n + 2 * Self::MARGIN);
        let mut labels = vec![0; stride * rows];
        for y in 1..rows - 1 {
            let row = y.saturating_sub(Self::MARGIN).min(cells.rows - 1);
            for x in 1..stride - 1 {
                let column = x.saturating_sub(Self::MARGIN).min(cells.columns - 1);
                labels[y * stride + x] = cells.labels[row * cells.columns + column];
            }
        }
        let limit = [stride, rows].map(|n| n as f32 - 1.25);
        Self {
            cells,
            stride,
            labels,
            limit,
        }
    }

    fn position(&self, pixel: [f64; 2]) -> [f32; 2] {
        let position = self.cells.to_position(pixel);
        [0, 1].map(|i| (position[i] as f32 + Self::MARGIN as f32 - 0.5).clamp(0.0, self.limit[i]))
    }

    /// Paints the lines of the block whose corners, in reading order, are at these positions.
    fn fill<'b>(&self, corners: [[f32; 2]; 4], lines: impl Iterator<Item = &'b mut [u8]>) {
        if let Some(label) = self.sole_label(corners) {
            lines.for_each(|line| line.fill(label));
            return;
        }
        let fixed = |at: f32| (at * ONE as f32) as i32 + ONE / 2;
        let [a, b, c, d] = corners.map(|corner| corner.map(fixed));
        let step = |a: [i32; 2], b: [i32; 2]| [0, 1].map(|i| (b[i] - a[i]) / BLOCK as i32);
        let on = |a: [i32; 2], step: [i32; 2], steps: i32| [0, 1].map(|i| a[i] + step[i] * steps);
        let (left, right) = (step(a, c), step(b, d));
        for (line, y) in lines.zip(0..) {
            let from = on(a, left, y);
            let along = step(from, on(b, right, y));
            for (pixel, x) in line.iter_mut().zip(0..) {
                *pixel = self.label_at(on(from, along, x));
            }
        }
    }

    /// The label of all the samples around a block, if they agree.
    fn sole_label(&self, corners: [[f32; 2]; 4]) -> Option<u8> {
        let [columns, mut rows] = [0, 1].map(|axis| {
            let [a, b, c, d] = corners.map(|corner| corner[axis] as usize);
            a.min(b).min(c).min(d)..a.max(b).max(c).max(d) + 2
        });
        let label = self.labels[rows.start * self.stride + columns.start];
        rows.all(|y| {
            self.labels[y * self.stride..][columns.clone()]
                .iter()
                .all(|&l| l == label)
        })
        .then_some(label)
    }

    /// The label of the nearest sample, unless the three others outvote it: that cuts the corners
    /// along the lines that boundaries follow. The position is half a sample further, in [`ONE`]s.
    #[inline]
    fn label_at(&self, at: [i32; 2]) -> u8 {
        let [column, row] = at.map(|at| (at >> BITS) as usize);
        let [dx, dy] = at.map(|at| (at & (ONE - 1)) - ONE / 2);
        let own = row * self.stride + column;
        if dx.abs() + dy.abs() <= ONE / 2 {
            return self.labels[own];
        }
        let across = if dx < 0 { -1 } else { 1 };
        let down = self.stride as isize * if dy < 0 { -1 } else { 1 };
        let at = |offset: isize| self.labels[own.wrapping_add_signed(offset)];
        let is_outvoted = (at(across) == at(down)) & (at(across) == at(across + down));
        if is_outvoted { at(across) } else { at(0) }
    }
}
