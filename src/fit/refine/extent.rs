//! Where a structure's matches lie: their principal axes in `(x1, y1, x2, y2)`.
//!
//! The first two axes run across the structure's surface. For a motion the third is parallax,
//! the one way in which a match may leave that surface and still fit.

use nalgebra::{Matrix4, Vector4};

use crate::fit::simd::ln;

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

    /// Where `point` lies along the longest axis.
    pub fn along(&self, point: [f32; 4]) -> f32 {
        Vector4::from(point).dot(&Vector4::from(self.axes[0]))
    }

    /// The distance between two centres, over the sum of the longest spreads.
    pub fn separation(&self, other: &Self) -> f32 {
        let distance = (Vector4::from(self.centre) - Vector4::from(other.centre)).norm();
        distance / (self.spreads[0] + other.spreads[0])
    }

    /// The length of the part of `step` that leaves the surface.
    pub fn off_surface(&self, step: Vector4<f32>) -> f32 {
        let along = |k: usize| step.dot(&Vector4::from(self.axes[k])).powi(2);
        (step.norm_squared() - along(0) - along(1)).max(0.0).sqrt()
    }

    /// From a match to the log-likelihood ratio of its place on the surface, against one spread
    /// evenly over images of `area`.
    pub fn place(&self, area: f32) -> impl Fn([f32; 4]) -> f32 + use<> {
        let (first, second) = (self.squared_offset(0), self.squared_offset(1));
        let peak = (area / (std::f32::consts::PI * self.spreads[0] * self.spreads[1])).ln();
        #[inline(always)]
        move |point| peak - (TAIL / 2.0 + 1.0) * ln(1.0 + first(point) + second(point))
    }

    /// The same for its parallax.
    pub fn depth(&self, area: f32) -> impl Fn([f32; 4]) -> f32 + use<> {
        let third = self.squared_offset(2);
        let peak = log_peak((area / 2.0).sqrt(), self.spreads[2]);
        #[inline(always)]
        move |point| peak - (TAIL + 1.0) / 2.0 * ln(1.0 + third(point))
    }

    /// From a match to its squared distance from the centre along one axis, as a Student-t takes it.
    fn squared_offset(&self, k: usize) -> impl Fn([f32; 4]) -> f32 + use<> {
        let axis = self.axes[k].map(|value| value / (self.spreads[k] * TAIL.sqrt()));
        let offset: f32 = axis.iter().zip(self.centre).map(|(a, c)| a * c).sum();
        #[inline(always)]
        move |[x, y, u, v]| (axis[0] * x + axis[1] * y + axis[2] * u + axis[3] * v - offset).powi(2)
    }
}

/// The log of a Student-t's peak density at this `scale`, over that of an even spread on `range`.
pub fn log_peak(range: f32, scale: f32) -> f32 {
    (PEAK * range / scale).ln()
}
