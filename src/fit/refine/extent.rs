//! Where a structure's matches lie: their principal axes in `(x1, y1, x2, y2)`.
//!
//! The first two axes run across the structure's surface. For a motion the third is parallax,
//! the one way in which a match may leave that surface and still fit.

use nalgebra::{Matrix4, Vector4};

use super::priors::Priors;
use crate::fit::points::Points;
use crate::fit::simd::{larger, ln, smaller};

/// Degrees of freedom of the Student-t on position: light tails, yet no hard edge.
const POSITION_TAIL: f32 = 8.0;

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    centre: [f32; 4],
    /// Unit vectors, longest spread first.
    axes: [[f32; 4]; 3],
    /// The standard deviation along each axis.
    spreads: [f32; 3],
    /// The distance that the centre moves between the images.
    pub flow: f32,
}

impl Extent {
    pub fn of(points: &[[f32; 4]], priors: &Priors) -> Option<Self> {
        let count = points.len() as f32;
        let vectors = || points.iter().map(|&point| Vector4::from(point));
        let centre = vectors().sum::<Vector4<f32>>() / count;
        let scatter: Matrix4<f32> = vectors()
            .map(|p| (p - centre) * (p - centre).transpose())
            .sum();
        let eigen = (scatter / count).try_symmetric_eigen(1e-6, 50)?;
        let mut order = [0, 1, 2, 3];
        order.sort_unstable_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let size = eigen.eigenvalues[order[0]].max(0.0).sqrt();
        let floors = [
            priors.least_spread,
            priors.least_spread,
            priors.least_depth.hypot(priors.depth_ratio * size),
        ];
        Some(Self {
            centre: centre.into(),
            axes: std::array::from_fn(|k| eigen.eigenvectors.column(order[k]).into()),
            spreads: std::array::from_fn(|k| {
                (eigen.eigenvalues[order[k]].max(0.0) + floors[k].powi(2)).sqrt()
            }),
            flow: (centre.xy() - centre.fixed_rows::<2>(2)).norm(),
        })
    }

    /// The length of the part of `step` that leaves the surface.
    pub fn off_surface(&self, step: [f32; 4]) -> f32 {
        let step = Vector4::from(step);
        let along = |k: usize| step.dot(&self.axes[k].into() as &Vector4<f32>).powi(2);
        (step.norm_squared() - along(0) - along(1)).max(0.0).sqrt()
    }

    /// Adds to each score the weighted log-likelihood ratio of the match's place, against one
    /// spread evenly over images of `area`.
    pub fn add_to(&self, scores: &mut [f32], points: &Points, area: f32, priors: &Priors) {
        let Priors {
            near_weight,
            far_weight,
            depth_weight,
            depth_tail,
            ..
        } = *priors;
        let along = |k: usize, tail: f32| {
            let axis = self.axes[k].map(|value| value / (self.spreads[k] * tail.sqrt()));
            let offset: f32 = axis.iter().zip(self.centre).map(|(a, c)| a * c).sum();
            #[inline(always)]
            move |[x, y, u, v]: [f32; 4]| {
                (axis[0] * x + axis[1] * y + axis[2] * u + axis[3] * v - offset).powi(2)
            }
        };
        let (first, second) = (along(0, POSITION_TAIL), along(1, POSITION_TAIL));
        let peak = (area / (std::f32::consts::PI * self.spreads[0] * self.spreads[1])).ln();
        points.update(
            scores,
            #[inline(always)]
            move |score, point| {
                let place =
                    peak - (POSITION_TAIL / 2.0 + 1.0) * ln(1.0 + first(point) + second(point));
                score + near_weight * larger(place, 0.0) + far_weight * smaller(place, 0.0)
            },
        );
        if depth_weight > 0.0 {
            let third = along(2, depth_tail);
            let peak = (0.38 * (area / 2.0).sqrt() / self.spreads[2]).ln();
            points.update(
                scores,
                #[inline(always)]
                move |score, point| {
                    score
                        + depth_weight * (peak - (depth_tail + 1.0) / 2.0 * ln(1.0 + third(point)))
                },
            );
        }
    }
}
