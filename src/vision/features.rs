//! An image's keypoints, spread over it, and what matching them needs.
//!
//! SIFT runs on a reduced copy whose local contrast is levelled. A floor or a dark car then
//! responds about as strongly as a sunlit tree, so keeping the strongest keypoints spreads the
//! budget, and OpenCV describes only those that are kept.

use std::sync::OnceLock;

use image::GrayImage;
use opencv::imgproc;

use super::corners::{Corners, Strengths};
use super::keypoints::{self, Keypoint};
use super::levelling::level_contrast;
use super::mats::{self, Result};
use super::nearest::Descriptor;
use super::pyramid::Pyramid;

/// SIFT finds nothing in an image with a shorter side than this, in pixels.
const SHORTEST_SIDE: u32 = 8;

/// How much is spent on features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FeatureOptions {
    /// The most keypoints kept.
    pub max_keypoints: usize,
    /// The largest area of the copy that SIFT sees.
    pub pixels: usize,
    /// About how many cells matches are spread over: none in a rig's right image.
    pub cells: f64,
}

/// From top to bottom, and the descriptor of each.
pub(super) type Keypoints = (Vec<Keypoint>, Vec<Descriptor>);

/// All that matching needs of one image.
#[derive(Debug, Default)]
pub struct Features {
    keypoints: OnceLock<Result<Keypoints>>,
    /// Where the keypoints have yet to be found: the copy that they are corners of, and their budget.
    source: (Reduced, usize),
    pub(super) corners: Corners,
    pub(super) pyramid: Pyramid,
    /// Full-size pixels to one pixel of the copy that SIFT saw.
    pub(super) reduction: f32,
}

impl Features {
    /// Finds and describes keypoints. An image without texture has none.
    pub fn detect(image: &GrayImage, options: &FeatureOptions) -> Result<Self> {
        let pyramid = Pyramid::new(image);
        let copy = Reduced::new(image, &pyramid, options.pixels)?;
        Ok(Self {
            keypoints: Ok(copy.blobs(options.max_keypoints)?).into(),
            corners: copy.corners(options.cells)?,
            pyramid,
            reduction: copy.step[0],
            ..Self::default()
        })
    }

    /// For views which neither turn nor scale, as a rig's do not. Their keypoints are corners, which
    /// cost a fraction as much, and are only found if they are asked for.
    pub fn at_corners(image: &GrayImage, options: &FeatureOptions) -> Result<Self> {
        let pyramid = Pyramid::new(image);
        let copy = Reduced::nearest_level(&pyramid, options.pixels);
        Ok(Self {
            corners: copy.corners(options.cells)?,
            pyramid,
            reduction: copy.step[0],
            source: (copy, options.max_keypoints),
            ..Self::default()
        })
    }

    /// Finds the keypoints now, unless that has been done.
    pub(crate) fn find_keypoints(&self) {
        self.keypoints();
    }

    /// There are none after a [`failure`](Self::failure).
    pub(super) fn keypoints(&self) -> &Keypoints {
        static NONE: Keypoints = (Vec::new(), Vec::new());
        let found = self.keypoints.get_or_init(|| match &self.source {
            (_, 0) => Ok(Keypoints::default()),
            (copy, budget) => copy.described_corners(*budget),
        });
        found.as_ref().unwrap_or(&NONE)
    }

    /// Why keypoints that were asked for could not be found, as when memory ran out.
    pub(crate) fn failure(&self) -> Option<&super::Error> {
        self.keypoints.get()?.as_ref().err()
    }

    /// Takes its halvings from `image`, which has been moved a little since the keypoints were found.
    pub(crate) fn halve_anew(&mut self, image: &GrayImage) {
        self.pyramid = Pyramid::new(image);
    }

    /// The length that tolerances on a position are measured in: a pixel of the copy that SIFT
    /// saw, and at least two of the image.
    pub(super) fn precision(&self) -> f32 {
        self.reduction.max(2.0)
    }

    /// The number of keypoints.
    pub(crate) fn len(&self) -> usize {
        self.keypoints().0.len()
    }
}

/// A reduced copy, whose pixel `p` lies at `origin + p * step` of the image.
#[derive(Debug, Default)]
pub(super) struct Reduced {
    image: GrayImage,
    origin: [f32; 2],
    pub step: [f32; 2],
}

impl Reduced {
    pub fn new(image: &GrayImage, pyramid: &Pyramid, pixels: usize) -> Result<Self> {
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

    /// The level whose area is nearest to `pixels`, which takes no resampling.
    fn nearest_level(pyramid: &Pyramid, pixels: usize) -> Self {
        let mut levels = pyramid.levels.iter().enumerate();
        let nearest = levels.clone().find(|(_, image)| image.len() < 2 * pixels);
        let (level, image) = nearest.or(levels.next_back()).unzip();
        Self {
            image: image.cloned().unwrap_or_default(),
            origin: [0.0; 2],
            step: [(1u32 << level.unwrap_or(0)) as f32; 2],
        }
    }

    /// The strongest `budget` of SIFT's keypoints, in the image's pixels, and their descriptors.
    pub fn blobs(&self, budget: usize) -> Result<Keypoints> {
        if self.image.width().min(self.image.height()) < SHORTEST_SIDE {
            return Ok(Default::default());
        }
        let found = keypoints::blobs(&level_contrast(&self.image)?, budget)?.into_iter();
        Ok(found
            .map(|(point, descriptor)| (self.enlarge(point), descriptor))
            .unzip())
    }

    /// The same of its corners, which are described upright and at one scale.
    fn described_corners(&self, budget: usize) -> Result<Keypoints> {
        let levelled = level_contrast(&self.image)?;
        let peaks = Strengths::of(&levelled)?.peaks(budget);
        let points = peaks
            .iter()
            .map(|&peak| self.enlarge(Keypoint::at_corner(peak)));
        Ok((points.collect(), keypoints::upright(&levelled, &peaks)?))
    }

    /// The best corner in each of about so many cells, in the image's pixels.
    fn corners(&self, cells: f64) -> Result<Corners> {
        if cells == 0.0 {
            return Ok(Corners::default());
        }
        let mut corners = Strengths::of(&self.image)?.best_in_cells(cells);
        (corners.points.iter_mut().flatten()).for_each(|point| *point = self.position(*point));
        Ok(corners)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn of_rig(width: u32, height: u32) -> Features {
        let options = FeatureOptions {
            max_keypoints: 50,
            pixels: 10_000,
            cells: 0.0,
        };
        Features::at_corners(&GrayImage::new(width, height), &options).unwrap()
    }

    #[test]
    fn keypoints_that_cannot_be_found_leave_the_reason_and_a_tiny_image_is_none() {
        let empty = of_rig(0, 0);
        assert!(empty.failure().is_none());
        assert!(empty.len() == 0 && empty.failure().is_some());
        for (width, height) in [(1, 1), (1, 300), (300, 1), (2, 2), (9, 9)] {
            let tiny = of_rig(width, height);
            assert!(tiny.len() == 0 && tiny.failure().is_none());
        }
    }
}
