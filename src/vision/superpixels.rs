//! Superpixels of an image, found on a copy so small that their cost depends on their number alone.

use image::{DynamicImage, GenericImageView};
use opencv::imgproc::{INTER_AREA, INTER_LINEAR};

use super::mats::{self, Buffer, Pixel, Result};
use super::slic::{self, CELL};
use crate::fit::Partition;

/// A piece of fewer pixels of the copy than this, a quarter of a cell, joins a neighbour.
const SMALLEST: usize = CELL * CELL / 4;

/// A division of an image into connected regions of like colour, numbered from 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Superpixels {
    width: usize,
    height: usize,
    labels: Vec<u32>,
    count: usize,
    /// The image's pixels to one of the copy, in x and y.
    step: [f64; 2],
}

impl Superpixels {
    /// Divides an image that is not empty into about `count` superpixels.
    pub fn compute(image: &DynamicImage, count: usize) -> Result<Self> {
        let (full_width, full_height) = image.dimensions();
        let (full_width, full_height) = (f64::from(full_width), f64::from(full_height));
        let count = count.max(1) as f64;
        let rows = (count * full_height / full_width)
            .sqrt()
            .round()
            .clamp(1.0, count);
        let (width, height) = ((count / rows).round() as usize * CELL, rows as usize * CELL);
        let size = (width as u32, height as u32);
        let clusters = match image {
            DynamicImage::ImageLuma8(gray) => slic::cluster_greys(&shrink(gray, size)?),
            DynamicImage::ImageRgb8(colour) => slic::cluster_colours(&shrink(colour, size)?),
            other => slic::cluster_colours(&shrink(&other.to_rgb8(), size)?),
        };
        let (labels, count) = connect(&clusters, width);
        let step = [full_width / width as f64, full_height / height as f64];
        Ok(Self {
            width,
            height,
            labels,
            count,
            step,
        })
    }

    /// The number of superpixels.
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    /// The superpixel at a position in the image, or the nearest one to a position outside it.
    pub fn label_at(&self, x: f64, y: f64) -> u32 {
        let column = (((x + 0.5) / self.step[0]) as usize).min(self.width - 1);
        let row = (((y + 0.5) / self.step[1]) as usize).min(self.height - 1);
        self.labels[row * self.width + column]
    }

    /// What the fitter needs, for matches that lie at `points` in this image.
    pub fn partition(&self, points: impl Iterator<Item = (f64, f64)>) -> Partition {
        let area = self.labels.len() as f64 * self.step[0] * self.step[1];
        Partition {
            region_of_match: points.map(|(x, y)| self.label_at(x, y)).collect(),
            bounds: self.bounds(),
            touching: self.touching(),
            interval: (area / self.count as f64).sqrt() as f32,
        }
    }

    fn bounds(&self) -> Vec<[f32; 4]> {
        let mut boxes = vec![[usize::MAX, usize::MAX, 0, 0]; self.count];
        for (y, row) in self.labels.chunks_exact(self.width).enumerate() {
            let mut x = 0;
            for run in row.chunk_by(|a, b| a == b) {
                let [left, top, right, _] = boxes[run[0] as usize];
                boxes[run[0] as usize] = [left.min(x), top.min(y), right.max(x + run.len()), y + 1];
                x += run.len();
            }
        }
        let enlarge = |edges: [usize; 4]| {
            std::array::from_fn(|i| (edges[i] as f64 * self.step[i % 2] - 0.5) as f32)
        };
        boxes.into_iter().map(enlarge).collect()
    }

    fn touching(&self) -> Vec<(u32, u32)> {
        let mut higher = vec![Vec::new(); self.count];
        let beside = self
            .labels
            .chunks_exact(self.width)
            .flat_map(|row| row.iter().zip(&row[1..]));
        let below = self.labels.iter().zip(&self.labels[self.width..]);
        beside
            .chain(below)
            .filter(|(a, b)| a != b)
            .for_each(|(&a, &b)| {
                let known = &mut higher[a.min(b) as usize];
                if !known.contains(&a.max(b)) {
                    known.push(a.max(b));
                }
            });
        let pairs = (0..)
            .zip(higher)
            .flat_map(|(a, known)| known.into_iter().map(move |b| (a, b)));
        pairs.collect()
    }
}

/// Averages sixteen pixels for each one of the copy, however large the image is.
fn shrink<P: Pixel>(image: &Buffer<P>, size: (u32, u32)) -> Result<Buffer<P>> {
    let double = mats::resize(image, (2 * size.0, 2 * size.1), INTER_LINEAR)?;
    mats::resize(&double, size, INTER_AREA)
}

/// Numbers the connected pieces of the clusters, merging small ones into an earlier neighbour.
fn connect(clusters: &[u32], width: usize) -> (Vec<u32>, usize) {
    const UNSEEN: u32 = u32::MAX;
    let mut labels = vec![UNSEEN; clusters.len()];
    let (mut count, mut piece) = (0, Vec::new());
    for start in 0..clusters.len() {
        if labels[start] != UNSEEN {
            continue;
        }
        labels[start] = count;
        piece.clear();
        piece.push((start, start % width));
        let mut next = 0;
        while let Some(&(at, x)) = piece.get(next) {
            next += 1;
            let (left, above) = (x.wrapping_sub(1), at.wrapping_sub(width));
            for (near, x) in [
                (at.wrapping_sub(1), left),
                (at + 1, x + 1),
                (above, x),
                (at + width, x),
            ] {
                if x < width
                    && clusters.get(near) == Some(&clusters[start])
                    && labels[near] == UNSEEN
                {
                    labels[near] = count;
                    piece.push((near, x));
                }
            }
        }
        match start.checked_sub(if start % width == 0 { width } else { 1 }) {
            Some(earlier) if piece.len() < SMALLEST => {
                piece
                    .iter()
                    .for_each(|&(at, _)| labels[at] = labels[earlier]);
            }
            _ => count += 1,
        }
    }
    (labels, count as usize)
}
