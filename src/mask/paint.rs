//! From cells of the rectified image to pixels of the image as given.

use image::GrayImage;

use super::Cells;
use crate::camera::Camera;
use crate::simd::vectorised;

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
        // Of the blocks' corners above a band of lines, and below it.
        let positions = |row: usize| -> Vec<_> {
            let corners = self.corners[row * stride..][..stride].iter();
            corners
                .map(|corner| corner.map(|c| field.position(c)))
                .collect()
        };
        let mut below = positions(0);
        vectorised(
            #[inline(always)]
            || {
                for (row, band) in mask.chunks_mut(BLOCK * width).enumerate() {
                    let above = std::mem::replace(&mut below, positions(row + 1));
                    for (column, ends) in above.windows(2).zip(below.windows(2)).enumerate() {
                        let (&[Some(a), Some(b)], &[Some(c), Some(d)]) = ends else {
                            continue;
                        };
                        let block = field.block([a, b, c, d]);
                        for (line, labels) in band.chunks_exact_mut(width).zip(block) {
                            let rest = &mut line[column * BLOCK..];
                            match rest.first_chunk_mut() {
                                Some(whole) => *whole = labels,
                                None => rest.copy_from_slice(&labels[..rest.len()]),
                            }
                        }
                    }
                }
            },
        );
        mask
    }
}

/// The cells' labels as samples at whole positions, inside a margin: first a copy of the border
/// cells, which covers the pixels left over by the grid, then zeros.
struct Field<'a> {
    cells: &'a Cells,
    stride: usize,
    /// The samples, and then for each of their four corners the label that it shows: a sample's own,
    /// unless the three others there outvote it. That cuts the corners along the lines that boundaries follow.
    labels: Vec<u8>,
    samples: usize,
    /// The largest position that still has samples to its right and below.
    limit: [f32; 2],
}

impl<'a> Field<'a> {
    const MARGIN: usize = 2;

    fn new(cells: &'a Cells) -> Self {
        let [stride, rows] = [cells.columns, cells.rows].map(|n| n + 2 * Self::MARGIN);
        let samples = stride * rows;
        let mut labels = vec![0; 5 * samples];
        for y in 1..rows - 1 {
            let row = y.saturating_sub(Self::MARGIN).min(cells.rows - 1);
            let line = &mut labels[y * stride..][..stride];
            line[Self::MARGIN..][..cells.columns]
                .copy_from_slice(&cells.labels[row * cells.columns..][..cells.columns]);
            (line[1], line[stride - 2]) = (line[2], line[stride - 3]);
        }
        let (own, corners) = labels.split_at_mut(samples);
        for (corner, out) in corners.chunks_exact_mut(samples).enumerate() {
            let (first, count) = (stride + 1, samples - 2 * stride - 2);
            let (across, down) = (2 * (corner % 2), 2 * stride * (corner / 2));
            let [here, beside, over, diagonal] = [first, stride + across, down + 1, down + across]
                .map(|start| &own[start..][..count]);
            let out = &mut out[first..][..count];
            for i in 0..count {
                let (here, other) = (here[i], beside[i]);
                out[i] = if (other == over[i]) & (other == diagonal[i]) {
                    other
                } else {
                    here
                };
            }
        }
        let limit = [stride, rows].map(|n| n as f32 - 1.25);
        Self {
            cells,
            stride,
            labels,
            samples,
            limit,
        }
    }

    /// In [`ONE`]s.
    #[inline(always)]
    fn position(&self, pixel: [f64; 2]) -> [i32; 2] {
        let position = self.cells.to_position(pixel);
        let at =
            |i: usize| (position[i] as f32 + Self::MARGIN as f32 - 0.5).clamp(0.0, self.limit[i]);
        [at(0), at(1)].map(|at| (at * ONE as f32) as i32)
    }

    /// The lines of the block whose corners, in reading order, are at these positions.
    #[inline(always)]
    fn block(&self, corners: [[i32; 2]; 4]) -> [[u8; BLOCK]; BLOCK] {
        if let Some(label) = self.sole_label(corners) {
            return [[label; BLOCK]; BLOCK];
        }
        let [a, b, c, d] = corners;
        let step =
            |a: [i32; 2], b: [i32; 2]| [(b[0] - a[0]) / BLOCK as i32, (b[1] - a[1]) / BLOCK as i32];
        let on = |a: [i32; 2], step: [i32; 2], steps: usize| {
            [a[0] + step[0] * steps as i32, a[1] + step[1] * steps as i32]
        };
        let (left, right, mut indices) = (step(a, c), step(b, d), [[0; BLOCK]; BLOCK]);
        for (y, line) in indices.iter_mut().enumerate() {
            let from = on(a, left, y);
            let along = step(from, on(b, right, y));
            for (x, index) in line.iter_mut().enumerate() {
                *index = self.index_at(on(from, along, x));
            }
        }
        let mut block = [[0; BLOCK]; BLOCK];
        for (label, &index) in block
            .as_flattened_mut()
            .iter_mut()
            .zip(indices.as_flattened())
        {
            *label = self.labels[index as usize];
        }
        block
    }

    /// The label of all the samples around a block, if they agree.
    #[inline(always)]
    fn sole_label(&self, [a, b, c, d]: [[i32; 2]; 4]) -> Option<u8> {
        let span = |i: usize| {
            let (least, most) = (
                a[i].min(b[i]).min(c[i].min(d[i])),
                a[i].max(b[i]).max(c[i].max(d[i])),
            );
            (least >> BITS) as usize..(most >> BITS) as usize + 2
        };
        let (columns, rows) = (span(0), span(1));
        let label = self.labels[rows.start * self.stride + columns.start];
        // Up to eight samples of a row are compared at once. A wider block is painted pixel by pixel.
        let mask = u64::MAX >> (8 * 8_usize.checked_sub(columns.len())?);
        let mut differences = 0;
        for y in rows {
            let row = *self.labels[y * self.stride + columns.start..].first_chunk()?;
            differences |= u64::from_le_bytes(row) ^ u64::from_le_bytes([label; 8]);
        }
        (differences & mask == 0).then_some(label)
    }

    /// Of the label at a position: the nearest sample's, or that of the corner of it that the position is in.
    #[inline(always)]
    fn index_at(&self, [x, y]: [i32; 2]) -> u32 {
        let (x, y) = (x + ONE / 2, y + ONE / 2);
        let (dx, dy) = ((x & (ONE - 1)) - ONE / 2, (y & (ONE - 1)) - ONE / 2);
        let corner = 1 + i32::from(dx >= 0) + 2 * i32::from(dy >= 0);
        let layer = if dx.abs() + dy.abs() > ONE / 2 {
            corner
        } else {
            0
        };
        (layer * self.samples as i32 + (y >> BITS) * self.stride as i32 + (x >> BITS)) as u32
    }
}
