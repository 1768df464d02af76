//! Keypoints with their SIFT descriptors: SIFT's own blobs, or corners.

use image::GrayImage;
use opencv::core::{self, CV_8U, KeyPoint, Mat, Point2f, Vector};
use opencv::prelude::*;

use super::mats::{self, Result};
use super::nearest::{DIMENSIONS, Descriptor, MAX_LENGTH};
use super::sift::{self, Tuning};

/// OpenCV doubles the image with pixel centres aligned but halves the positions it finds as if
/// corners were, which puts every keypoint this many pixels too far right and down.
const SIFT_OFFSET: f32 = 0.25;

/// SIFT's contrast threshold on the levelled copy, where it leaves about one keypoint in 120
/// pixels. OpenCV orients every keypoint before it drops the weakest, so this sets the cost.
const LEAST_CONTRAST: f64 = 0.09;

/// SIFT's edge threshold. It is above the usual 10 because perspective flattens blobs on floors.
const MOST_ELONGATION: f64 = 15.0;

/// Pixels. It is below SIFT's usual 1.6 because reducing an image makes it sharper.
const BASE_BLUR: f64 = 1.3;

/// Pixels. The size at which a corner is described, which gives a patch 15 pixels wide.
const CORNER_SIZE: f32 = 2.5;

/// Pixels. The blur under which it is described.
const CORNER_BLUR: f64 = 0.9;

/// A keypoint in the pixels of the full-size image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Keypoint {
    pub x: f32,
    pub y: f32,
    /// The diameter of its blob.
    pub size: f32,
    /// Its orientation in radians, from the x axis toward the y axis.
    pub angle: f32,
}

/// The strongest `budget` keypoints, from top to bottom.
pub(super) fn blobs(image: &GrayImage, budget: usize) -> Result<Vec<(Keypoint, Descriptor)>> {
    let mut sift = sift::create(Tuning {
        budget: budget as i32,
        contrast: LEAST_CONTRAST,
        elongation: MOST_ELONGATION,
        blur: BASE_BLUR,
        descriptor_type: CV_8U,
    })?;
    let (mut points, mut rows) = (Vector::<KeyPoint>::new(), Mat::default());
    sift.detect_and_compute_def(
        &mats::borrow(image)?,
        &core::no_array(),
        &mut points,
        &mut rows,
    )?;
    if points.is_empty() {
        return Ok(Vec::new());
    }
    let (histograms, _) = rows.data_bytes()?.as_chunks::<DIMENSIONS>();
    let describe = |(point, histogram): (KeyPoint, _)| {
        let keypoint = Keypoint {
            x: point.pt().x - SIFT_OFFSET,
            y: point.pt().y - SIFT_OFFSET,
            size: point.size(),
            angle: point.angle().to_radians(),
        };
        (point.response(), keypoint, root_sift(histogram))
    };
    let mut found: Vec<_> = points.iter().zip(histograms).map(describe).collect();
    // OpenCV keeps every tie with the last keypoint, and a regular pattern is all ties.
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.truncate(budget);
    found.sort_by(|a, b| a.1.y.total_cmp(&b.1.y).then(a.1.x.total_cmp(&b.1.x)));
    Ok(found
        .into_iter()
        .map(|(_, keypoint, descriptor)| (keypoint, descriptor))
        .collect())
}

impl Keypoint {
    /// Alignment starts from a keypoint's size, and a corner is found to within a pixel or so.
    pub fn at_corner([x, y]: [f32; 2]) -> Self {
        Self {
            x,
            y,
            size: 2.0 * CORNER_SIZE + 1.0,
            angle: 0.0,
        }
    }
}

/// `points` described upright and at one scale, in their order.
pub(super) fn upright(image: &GrayImage, points: &[[f32; 2]]) -> Result<Vec<Descriptor>> {
    if points.is_empty() {
        return Ok(Vec::new());
    }
    let mut sift = sift::create(Tuning {
        budget: 0,
        contrast: LEAST_CONTRAST,
        elongation: MOST_ELONGATION,
        blur: CORNER_BLUR,
        descriptor_type: CV_8U,
    })?;
    // Keypoints of octave 0 spare OpenCV the doubled image and the other octaves.
    let given =
        |&[x, y]: &[f32; 2]| KeyPoint::new_point(Point2f::new(x, y), CORNER_SIZE, 0.0, 0.0, 0, -1);
    let mut given: Vector<KeyPoint> = points.iter().map(given).collect::<opencv::Result<_>>()?;
    let mut rows = Mat::default();
    sift.compute(&mats::borrow(image)?, &mut given, &mut rows)?;
    let (histograms, _) = rows.data_bytes()?.as_chunks::<DIMENSIONS>();
    Ok(histograms.iter().map(root_sift).collect())
}

/// The square roots of the histogram's shares (RootSIFT), as long as the matcher allows.
fn root_sift(histogram: &[u8; DIMENSIONS]) -> Descriptor {
    // Rounding moves each entry by at most a half.
    let length = MAX_LENGTH - 0.5 * (DIMENSIONS as f32).sqrt();
    let total: u32 = histogram.iter().map(|&bin| u32::from(bin)).sum();
    let scale = length * length / total.max(1) as f32;
    histogram.map(|bin| ((f32::from(bin) * scale).sqrt() + 0.5) as u8)
}
