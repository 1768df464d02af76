//! SIFT keypoints on their own, for recognising a place.

use std::ops::Range;

use image::GrayImage;

use super::features::Reduced;
use super::mats::Result;
use super::nearest::{self, Descriptor, Gate, MAX_LENGTH};
use super::pyramid::Pyramid;

/// Lowe's ratio. It is loose, as a place that repeats must still match in order to be found out.
const MOST_RATIO: f32 = 0.95;

/// An image's keypoints.
pub struct Described {
    /// Each one's pixel and descriptor.
    pub keypoints: Vec<([f32; 2], Descriptor)>,
    /// Pixels of the image to one of the copy that SIFT saw.
    pub reduction: f32,
}

/// The strongest `max_keypoints` of a copy that has at most `pixels`.
pub fn describe(image: &GrayImage, max_keypoints: usize, pixels: usize) -> Result<Described> {
    let copy = Reduced::new(image, &Pyramid::new(image), pixels)?;
    let (points, descriptors) = copy.blobs(max_keypoints)?;
    let places = points.iter().map(|point| [point.x, point.y]);
    Ok(Described {
        keypoints: places.zip(descriptors).collect(),
        reduction: copy.step[0],
    })
}

/// Whether bytes from elsewhere are short enough to be searched.
pub fn is_descriptor(bytes: &Descriptor) -> bool {
    let squares = bytes.iter().map(|&byte| u32::from(byte).pow(2));
    squares.sum::<u32>() as f32 <= MAX_LENGTH * MAX_LENGTH
}

/// The indices of descriptors that are each other's nearest among the pairs that `admits` allows,
/// the most distinct first.
pub fn mutual_nearest(
    first: &[Descriptor],
    second: &[Descriptor],
    admits: impl Fn(usize, usize) -> bool + Sync,
) -> Vec<[usize; 2]> {
    let neighbours = nearest::search(first, second, &Admitting(admits, second.len()));
    let mutual = neighbours.mutual().filter_map(|(pair, [forward, _])| {
        let ratio = forward.ratio();
        (ratio < MOST_RATIO).then_some((ratio, pair))
    });
    let mut mutual: Vec<_> = mutual.collect();
    mutual.sort_by(|a, b| a.0.total_cmp(&b.0));
    mutual.into_iter().map(|(_, pair)| pair).collect()
}

/// A test of pairs, and the number of targets.
struct Admitting<F>(F, usize);

impl<F: Fn(usize, usize) -> bool + Sync> Gate for Admitting<F> {
    fn targets(&self, _: Range<usize>) -> Range<usize> {
        0..self.1
    }

    fn exclude(&self, query: usize, first: usize, distances: &mut [u16]) {
        for (distance, target) in distances.iter_mut().zip(first..self.1) {
            if !(self.0)(query, target) {
                *distance = u16::MAX;
            }
        }
    }
}
