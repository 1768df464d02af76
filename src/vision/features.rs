//! SIFT keypoints, spread over the image.
//!
//! SIFT runs on a reduced copy whose local contrast is levelled. A floor or a dark car then
//! responds about as strongly as a sunlit tree, so keeping the strongest keypoints spreads the
//! budget, and OpenCV describes only those that are kept.

use image::GrayImage;
use opencv::core::{self, CV_8U, KeyPoint, Mat, Vector};
use opencv::imgproc;
use opencv::prelude::*;

use super::corners::Corners;
use super::levelling::level_contrast;
use super::mats::{self, Result};
use super::nearest::{DIMENSIONS, Descriptor, MAX_LENGTH};
use super::pyramid::Pyramid;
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

/// SIFT finds nothing in an image with a shorter side than this, in pixels.
const SHORTEST_SIDE: u32 = 8;

/// How much is spent on features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FeatureOptions {
    /// The most keypoints kept.
    pub max_keypoints: usize,
    /// The largest area of the copy that SIFT sees.
    pub pixels: usize,
    /// About how many cells matches are spread over.
    pub cells: f64,
}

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

/// All that matching needs of one image.
#[derive(Debug, Default)]
pub struct Features {
    /// From top to bottom.
    pub(super) keypoints: Vec<Keypoint>,
    pub(super) descriptors: Vec<Descriptor>,
    pub(super) corners: Corners,
    pub(super) pyramid: Pyramid,
    /// Full-size pixels to one pixel of the copy that SIFT saw.
    pub(super) reduction: f32,
}

impl Features {
    /// Finds and describes keypoints. An image without texture has none.
    pub fn detect(image: &GrayImage, options: &FeatureOptions) -> Result<Self> {
        let pyramid = Pyramid::new(image)?;
        let copy = Reduced::new(image, &pyramid, options.pixels)?;
        let mut found = Vec::new();
        if copy.image.width().min(copy.image.height()) >= SHORTEST_SIDE {
            found = strongest(&level_contrast(&copy.image)?, options.max_keypoints)?;
        }
        let (keypoints, descriptors) = found
            .into_iter()
            .map(|(point, descriptor)| (copy.enlarge(point), descriptor))
            .unzip();
        let mut corners = Corners::detect(&copy.image, options.cells)?;
        corners
            .points
            .iter_mut()
            .flatten()
            .for_each(|point| *point = copy.position(*point));
        Ok(Self {
            corners,
            keypoints,
            descriptors,
            pyramid,
            reduction: copy.step[0],
        })
    }

    /// Takes its halvings from `image`, which has been moved a little since the keypoints were found.
    pub(crate) fn halve_anew(&mut self, image: &GrayImage) -> Result<()> {
        self.pyramid = Pyramid::new(image)?;
        Ok(())
    }

    /// The length that tolerances on a position are measured in: a pixel of the copy that SIFT
    /// saw, and at least two of the image.
    pub(super) fn precision(&self) -> f32 {
        self.reduction.max(2.0)
    }

    /// The number of keypoints.
    pub(crate) fn len(&self) -> usize {
        self.keypoints.len()
    }
}

/// A reduced copy, whose pixel `p` lies at `origin + p * step` of the image.
struct Reduced {
    image: GrayImage,
    origin: [f32; 2],
    step: [f32; 2],
}

impl Reduced {
    fn new(image: &GrayImage, pyramid: &Pyramid, pixels: usize) -> Result<Self> {
        let (width, height) = (f64::from(image.width()), f64::from(image.height()));
        let factor = (width * height / pixels as f64).sqrt().max(1.0);
        let size = [width, height].map(|side| (side / factor).round().max(1.0) as u32);
        // The smallest level that is still half as large again: its own blur hardly shows.
        let level = ((factor / 1.5).log2() as usize).min(pyramid.levels.len() - 1);
        let source = if level == 0 {
            image
        } else {
            &pyramid.levels[level]
        };
        let pitch = (1u32 << level) as f32;
        let step = [(source.width(), size[0]), (source.height(), size[1])]
            .map(|(from, to)| pitch * from as f32 / to as f32);
        Ok(Self {
            image: mats::resize(source, size.into(), imgproc::INTER_AREA)?,
            origin: step.map(|step| (step - pitch) / 2.0),
            step,
        })
    }

    fn position(&self, point: [f32; 2]) -> [f32; 2] {
        [0, 1].map(|axis| self.origin[axis] + point[axis] * self.step[axis])
    }

    fn enlarge(&self, point: Keypoint) -> Keypoint {
        let [x, y] = self.position([point.x, point.y]);
        Keypoint {
            x,
            y,
            size: point.size * self.step[0],
            ..point
        }
    }
}

/// The strongest `budget` keypoints, from top to bottom.
fn strongest(image: &GrayImage, budget: usize) -> Result<Vec<(Keypoint, Descriptor)>> {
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

/// The square roots of the histogram's shares (RootSIFT), as long as the matcher allows.
fn root_sift(histogram: &[u8; DIMENSIONS]) -> Descriptor {
    // Rounding moves each entry by at most a half.
    let length = MAX_LENGTH - 0.5 * (DIMENSIONS as f32).sqrt();
    let total: u32 = histogram.iter().map(|&bin| u32::from(bin)).sum();
    let scale = length * length / total.max(1) as f32;
    histogram.map(|bin| ((f32::from(bin) * scale).sqrt() + 0.5) as u8)
}
