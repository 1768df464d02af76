//! Where a structure's matches lie: their principal axes in `(x1, y1, x2, y2)`.
//!
//! The first two axes run across the structure's surface. For a motion the third is parallax,
//! the one way in which a match may leave that surface and still fit.

use nalgebra::{Matrix4, Vector4};

use super::priors::Priors;
use crate::fit::points::Points;
use crate::fit::simd::{larger, ln, smaller};

/// Degrees of freedom of the Student-t on position: light tails, yet no hard edge.
const TAIL: f32 = 8.0;

/// About the peak density of a Student-t in one dimension, at a scale of 1.
const PEAK: f32 = 0.39;

/// Units. The least spread across the surface, so that a tight clump earns no more than a patch.
const LEAST_SPREAD: f32 = 10.0;

/// The least spread of parallax: in units, and as a share of the longest spread. A flat part of a
/// body must not outscore the whole for being flat.
const LEAST_DEPTH: (f32, f32) = (1.0, 0.025);

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub centre: [f32; 4],
    /// Unit vectors, longest spread first.
    axes: [[f32; 4]; 3],
    /// The standard deviation along each axis.
    spreads: [f32; 3],
}

impl Extent {
    pub fn of(points: &[[f32; 4]]) -> Option<Self> {
        let count = points.len() as f32;
        let vectors = || points.iter().map(|&point| Vector4::from(point));
        let centre = vectors().sum::<Vector4<f32>>() / count;
        let scatter: Matrix4<f32> = vectors()
            .map(|p| (p - centre) * (p - centre).transpose())
            .sum();
        let eigen = (scatter / count).try_symmetric_eigen(1e-6, 50)?;
        let mut order = [0, 1, 2, 3];
        order.sort_unstable_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let variances = order.map(|k| eigen.eigenvalues[k].max(0.0));
        let depth = LEAST_DEPTH.0.powi(2) + LEAST_DEPTH.1.powi(2) * variances[0];
        let floors = [LEAST_SPREAD.powi(2), LEAST_SPREAD.powi(2), depth];
        Some(Self {
            centre: centre.into(),
            axes: std::array::from_fn(|k| eigen.eigenvectors.column(order[k]).into()),
            spreads: std::array::from_fn(|k| (variances[k] + floors[k]).sqrt()),
        })
    }

    /// The distance that the centre moves between the images.
    pub fn flow(&self) -> f32 {
        let [x, y, u, v] = self.centre;
        (u - x).hypot(v - y)
    }

    /// The length of the part of `step` that leaves the surface.
    pub fn off_surface(&self, step: Vector4<f32>) -> f32 {
        let along = |k: usize| step.dot(&Vector4::from(self.axes[k])).powi(2);
        (step.norm_squared() - along(0) - along(1)).max(0.0).sqrt()
    }

    /// Adds to each score the weighted log-likelihood ratio of the match's place, against one
    /// spread evenly over images of `area`.
    pub fn add_to(&self, scores: &mut [f32], points: &Points, area: f32, priors: &Priors) {
        let (near, far, depth) = (priors.near_weight, priors.far_weight, priors.depth_weight);
        let along = |k: usize| {
            let axis = self.axes[k].map(|value| value / (self.spreads[k] * TAIL.sqrt()));
            let offset: f32 = axis.iter().zip(self.centre).map(|(a, c)| a * c).sum();
            #[inline(always)]
            move |[x, y, u, v]: [f32; 4]| {
                (axis[0] * x + axis[1] * y + axis[2] * u + axis[3] * v - offset).powi(2)
            }
        };
        let (first, second) = (along(0), along(1));
        let peak = (area / (std::f32::consts::PI * self.spreads[0] * self.spreads[1])).ln();
        points.update(
            scores,
            #[inline(always)]
            move |score, point| {
                let place = peak - (TAIL / 2.0 + 1.0) * ln(1.0 + first(point) + second(point));
                score + near * larger(place, 0.0) + far * smaller(place, 0.0)
            },
        );
        if depth > 0.0 {
            let (third, peak) = (along(2), log_peak((area / 2.0).sqrt(), self.spreads[2]));
            points.update(
                scores,
                #[inline(always)]
                move |score, point| {
                    score + depth * (peak - (TAIL + 1.0) / 2.0 * ln(1.0 + third(point)))
                },
            );
        }
    }
}

/// The log of a Student-t's peak density at this `scale`, over that of an even spread on `range`.
pub fn log_peak(range: f32, scale: f32) -> f32 {
    (PEAK * range / scale).ln()
}
