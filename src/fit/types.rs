//! What the fitter takes and what it returns.

use nalgebra::Matrix3;

/// A point of image 1 and the point of image 2 that it matches, in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Match {
    /// Column in image 1.
    pub x1: f64,
    /// Row in image 1.
    pub y1: f64,
    /// Column in image 2.
    pub x2: f64,
    /// Row in image 2.
    pub y2: f64,
    /// Higher is better. Only the order matters; leave all equal if there are no scores.
    pub score: f64,
}

/// The kind of structure to look for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Find {
    /// Planes, as homographies.
    #[default]
    Planes,
    /// Rigid motions, as fundamental matrices.
    Motions,
}

/// How structures are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// SDF followed by a refinement that finds the count and each structure's noise scale.
    #[default]
    Refined,
    /// SDF as published.
    Paper,
}

/// A pinhole camera without distortion, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Intrinsics {
    pub fx: f64,
    pub fy: f64,
    pub cx: f64,
    pub cy: f64,
}

/// What is known about the cameras behind the two images.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Geometry {
    /// Nothing.
    #[default]
    Unknown,
    /// One camera took both images, so a motion is an essential matrix.
    Moving(Intrinsics),
    /// A rectified rig, so a plane keeps rows and its disparity `x1 - x2` is affine in `(x1, y1)`.
    Rig {
        /// Disparity of a point at infinity: the left principal column less the right one.
        disparity_at_infinity: f64,
    },
}

/// The fitter's settings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FitOptions {
    pub find: Find,
    pub method: Method,
    /// The number of structures, or 0 to find it out.
    pub count: usize,
    pub geometry: Geometry,
}

/// One image's superpixels, as far as the fitter needs them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Partition {
    /// The superpixel under each match, as an index into `bounds`.
    pub region_of_match: Vec<u32>,
    /// Each superpixel's bounding box in pixels: left, top, right, bottom.
    pub bounds: Vec<[f32; 4]>,
    /// The pairs of superpixels that touch, each once.
    pub touching: Vec<(u32, u32)>,
    /// The grid interval S in pixels: the side of a superpixel of average area.
    pub interval: f32,
}

/// One plane or one rigid motion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// What its matches carry in [`Segmentation::labels`]: 1, 2, ...
    pub label: u32,
    /// A homography from image 1 to image 2, or a fundamental matrix with `x2' F x1 = 0`.
    /// It has unit Frobenius norm and a fixed sign.
    pub matrix: Matrix3<f64>,
    /// The number of matches that carry its label.
    pub inliers: usize,
    /// The noise scale of their Sampson residuals, in pixels.
    pub scale: f64,
    /// From 0 to 1: how clearly the matches call for this structure beside the others.
    pub confidence: f64,
    /// The views show no parallax (a stopped or only rotating camera), so this structure says
    /// nothing about depth. For motions, `matrix` is then one of many that fit.
    pub degenerate: bool,
    /// Among motions, the one that is most likely the static world.
    pub background: bool,
}

/// Matches divided among structures.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Segmentation {
    /// One for each match, in the order given: 0 for an outlier, else a structure's label.
    pub labels: Vec<u32>,
    /// Most matches first; the structure at index `i` has label `i + 1`.
    pub structures: Vec<Structure>,
}
