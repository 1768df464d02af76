//! SLIC (Achanta et al.): k-means on colour and position, started from a grid.
//!
//! The image is a whole number of square cells, one for each cluster. A pixel chooses among the
//! clusters of its own cell and the eight around it, so a cell is one short vector loop.

use std::sync::LazyLock;

use image::{GrayImage, RgbImage};
use pulp::{Arch, Simd, WithSimd};

/// The side of a cell in pixels: SLIC's grid interval S.
pub(super) const CELL: usize = 8;
const AREA: usize = CELL * CELL;

/// The CIELAB distance that counts as much as one grid interval: SLIC's m, in its usual range.
const COMPACTNESS: f32 = 20.0;

/// Rounds of assignment. With cells this small, later rounds move few pixels.
const ROUNDS: usize = 4;

/// One cell's pixels, channel by channel: the colour, then x and y scaled by the compactness.
type Cell<const CHANNELS: usize> = [[f32; AREA]; CHANNELS];

/// Each pixel's cluster, row by row. The image's sides are multiples of [`CELL`].
pub(super) fn cluster_colours(image: &RgbImage) -> Vec<u32> {
    let (lab, pixels) = (&*LAB, image.as_chunks().0);
    cluster(image.dimensions(), |index, [x, y]| {
        let [l, a, b] = lab.convert(pixels[index]);
        [l, a, b, x, y]
    })
}

/// The same of a grey image, which has lightness alone.
pub(super) fn cluster_greys(image: &GrayImage) -> Vec<u32> {
    let lightness: [f32; 256] = std::array::from_fn(|grey| LAB.convert([grey as u8; 3])[0]);
    cluster(image.dimensions(), |index, [x, y]| {
        [lightness[usize::from(image.as_raw()[index])], x, y]
    })
}

/// `channels` gives a pixel's, from its index and its scaled position.
fn cluster<const CHANNELS: usize>(
    size: (u32, u32),
    channels: impl Fn(usize, [f32; 2]) -> [f32; CHANNELS],
) -> Vec<u32> {
    let (width, height) = (size.0 as usize, size.1 as usize);
    let place = |x: usize, y: usize| {
        (
            y / CELL * (width / CELL) + x / CELL,
            y % CELL * CELL + x % CELL,
        )
    };
    let mut cells = vec![[[0.0; AREA]; CHANNELS]; width * height / AREA];
    for y in 0..height {
        for x in 0..width {
            let position = [x, y].map(|at| at as u32 as f32 * (COMPACTNESS / CELL as f32));
            let (values, (cell, i)) = (channels(y * width + x, position), place(x, y));
            for (channel, value) in cells[cell].iter_mut().zip(values) {
                channel[i] = value;
            }
        }
    }
    let labels = Arch::new().dispatch(KMeans {
        cells: &cells,
        columns: width / CELL,
    });
    let mut rows = Vec::with_capacity(width * height);
    for y in 0..height {
        for (cell, i) in (0..width).step_by(CELL).map(|x| place(x, y)) {
            rows.extend_from_slice(&labels[cell][i..i + CELL]);
        }
    }
    rows
}

struct KMeans<'a, const CHANNELS: usize> {
    cells: &'a [Cell<CHANNELS>],
    columns: usize,
}

impl<const CHANNELS: usize> WithSimd for KMeans<'_, CHANNELS> {
    type Output = Vec<[u32; AREA]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let mut labels: Vec<_> = (0..self.cells.len() as u32)
            .map(|cell| [cell; AREA])
            .collect();
        for _ in 0..ROUNDS {
            let centres = self.centres(&labels);
            for (index, labels) in labels.iter_mut().enumerate() {
                *labels = self.assign(index, &centres);
            }
        }
        labels
    }
}

impl<const CHANNELS: usize> KMeans<'_, CHANNELS> {
    /// Each cluster's mean. An empty cluster's is NaN, which no pixel chooses.
    #[inline(always)]
    fn centres(&self, labels: &[[u32; AREA]]) -> Vec<[f32; CHANNELS]> {
        let mut sums = vec![([0.0; CHANNELS], 0.0); self.cells.len()];
        for (cell, labels) in self.cells.iter().zip(labels) {
            for (i, &label) in labels.iter().enumerate() {
                let (sum, count) = &mut sums[label as usize];
                for (sum, channel) in sum.iter_mut().zip(cell) {
                    *sum += channel[i];
                }
                *count += 1.0;
            }
        }
        sums.into_iter()
            .map(|(sum, count)| sum.map(|value| value / count))
            .collect()
    }

    /// The nearest cluster for each pixel of one cell.
    #[inline(always)]
    fn assign(&self, index: usize, centres: &[[f32; CHANNELS]]) -> [u32; AREA] {
        let around = |at: usize, end: usize| at.saturating_sub(1)..(at + 2).min(end);
        let cell = &self.cells[index];
        let (mut least, mut labels) = ([f32::INFINITY; AREA], [index as u32; AREA]);
        for row in around(index / self.columns, self.cells.len() / self.columns) {
            for column in around(index % self.columns, self.columns) {
                let label = row * self.columns + column;
                let centre = centres[label];
                for i in 0..AREA {
                    let mut distance = 0.0;
                    for (channel, mean) in cell.iter().zip(centre) {
                        distance += (channel[i] - mean) * (channel[i] - mean);
                    }
                    let nearer = distance < least[i];
                    labels[i] = if nearer { label as u32 } else { labels[i] };
                    least[i] = if nearer { distance } else { least[i] };
                }
            }
        }
        labels
    }
}

/// sRGB to CIELAB by two small tables. OpenCV's conversion spends longer on its own tables, at the
/// first call, than a whole frame takes.
struct Lab {
    linear: [f32; 256],
    cube_root: [f32; Self::STEPS + 1],
}

static LAB: LazyLock<Lab> = LazyLock::new(|| Lab {
    linear: std::array::from_fn(|byte| match byte as f32 / 255.0 {
        value if value <= 0.04045 => value / 12.92,
        value => ((value + 0.055) / 1.055).powf(2.4),
    }),
    cube_root: std::array::from_fn(|step| match step as f32 / Lab::STEPS as f32 {
        value if value <= 0.008856 => 7.787 * value + 16.0 / 116.0,
        value => value.cbrt(),
    }),
});

impl Lab {
    const STEPS: usize = 4095;
    /// Linear RGB to XYZ, divided by the D65 white.
    const TO_XYZ: [[f32; 3]; 3] = [
        [0.4339, 0.3762, 0.1899],
        [0.2126, 0.7152, 0.0722],
        [0.0177, 0.1095, 0.8728],
    ];

    #[inline(always)]
    fn convert(&self, rgb: [u8; 3]) -> [f32; 3] {
        let [r, g, b] = rgb.map(|byte| self.linear[usize::from(byte)]);
        let [x, y, z] = Self::TO_XYZ.map(|row| {
            let step = (row[0] * r + row[1] * g + row[2] * b) * Self::STEPS as f32 + 0.5;
            self.cube_root[(step as u32 as usize).min(Self::STEPS)]
        });
        [116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z)]
    }
}

#[cfg(test)]
mod tests {
    use image::buffer::ConvertBuffer;

    use super::*;
    use crate::vision::testing::{hash, picture};

    #[test]
    fn grey_is_divided_as_it_is_in_colour() {
        let grey = picture(64, 48, |x, y| 256.0 * hash(x as i32 / 2, y as i32 / 2, 1));
        assert_eq!(cluster_greys(&grey), cluster_colours(&grey.convert()));
    }
}
