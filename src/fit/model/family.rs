//! What every kind of model has in common.

use nalgebra::{Matrix3, Vector3};

use crate::fit::points::Points;
use crate::statistics::median;

/// The squared residual of a match that a model cannot place at all.
pub const UNEXPLAINED: f32 = 1e12;

/// One plane or motion, in the fitter's coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// The homography or the fundamental matrix.
    pub matrix: Matrix3<f64>,
    /// The rotation and translation behind an essential matrix.
    pub pose: Option<Pose>,
}

impl From<Matrix3<f64>> for Model {
    fn from(matrix: Matrix3<f64>) -> Self {
        Self { matrix, pose: None }
    }
}

/// `X2 = rotation * X1 + translation`, with a translation of unit length.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub rotation: Matrix3<f64>,
    pub translation: Vector3<f64>,
}

/// A match and how much it counts in a fit.
#[derive(Clone, Copy, Debug)]
pub struct Weighted {
    pub point: [f64; 4],
    pub weight: f64,
}

impl Weighted {
    pub fn new(point: [f32; 4], weight: f32) -> Self {
        Self {
            point: point.map(f64::from),
            weight: weight.into(),
        }
    }
}

/// A kind of model: how to fit one and how far a match is from it.
pub trait Family: Sync {
    /// The paper's p: the matches that determine a linear fit.
    fn minimal_size(&self) -> usize;

    /// The model's degrees of freedom.
    fn freedom(&self) -> usize;

    /// The dimensions of one residual: 1 or 2.
    fn codimension(&self) -> usize;

    /// The weighted least-squares model, or `None` if the matches determine none that a camera
    /// could see. `near` is a model close to the answer, if one is known.
    fn fit(&self, matches: &[Weighted], near: Option<&Model>) -> Option<Model>;

    /// Every match's squared Sampson distance: finite and not negative.
    fn squared_residuals(&self, model: &Model, points: &Points) -> Vec<f32>;

    /// The size of a sampled subset, p + 2.
    fn sample_size(&self) -> usize {
        self.minimal_size() + 2
    }

    /// The number of matches that a model fits exactly, whatever they are.
    fn free_matches(&self) -> f32 {
        self.freedom() as f32 / self.codimension() as f32
    }

    /// The model of equally weighted matches.
    fn fit_subset(&self, points: &Points, subset: &[u32]) -> Option<Model> {
        let matches: Vec<_> = subset
            .iter()
            .map(|&i| Weighted::new(points.get(i), 1.0))
            .collect();
        self.fit(&matches, None)
    }

    /// The [noise scale](Self::noise_scale) of `points` under `model`.
    fn scale_of(&self, model: &Model, points: &Points) -> f32 {
        self.noise_scale(&mut self.squared_residuals(model, points))
    }

    /// The standard deviation, along one axis, of Gaussian noise with the same median as these
    /// squared residuals. Reorders them.
    fn noise_scale(&self, squared_residuals: &mut [f32]) -> f32 {
        let chi_squared_median = if self.codimension() == 1 {
            0.455
        } else {
            1.386
        };
        (median(squared_residuals).unwrap_or(0.0) / chi_squared_median).sqrt()
    }
}

/// A matrix's entries in row-major order, scaled to unit norm, for the vector kernels.
pub fn entries(matrix: &Matrix3<f64>) -> [f32; 9] {
    let norm = matrix.norm();
    std::array::from_fn(|k| (matrix[(k / 3, k % 3)] / norm) as f32)
}
