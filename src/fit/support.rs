//! A fitted structure as seen from the image that masks and planes belong to.

use nalgebra::{Matrix3, Vector3};

use super::{Match, Structure};

/// A structure with its matches. `(x1, y1)` lies in the shown image, whichever was taken first.
#[derive(Clone, Debug)]
pub struct Support {
    /// For a plane, the homography from the shown image to the other one, with the sign that
    /// gives its matches a positive third coordinate.
    pub homography: Matrix3<f64>,
    /// The matches that carry its label, in rectified pixels.
    pub inliers: Vec<Match>,
    /// The noise scale of their residuals, in pixels.
    pub scale: f64,
    /// The views show no parallax.
    pub degenerate: bool,
}

impl Support {
    /// Collects `structure`'s share of `matches`.
    pub fn new(structure: &Structure, matches: &[Match], labels: &[u32]) -> Self {
        let mut inliers: Vec<Match> = std::iter::zip(matches, labels)
            .filter_map(|(m, &label)| (label == structure.label).then_some(*m))
            .collect();
        // Sums over the inliers must not depend on the order of the input rows.
        inliers.sort_by_key(|m| [m.x1, m.y1, m.x2, m.y2].map(f64::to_bits));
        let matrix = structure.matrix;
        let depth = |m: &Match| (matrix * Vector3::new(m.x1, m.y1, 1.0)).z;
        Self {
            homography: matrix * inliers.iter().map(depth).sum::<f64>().signum(),
            inliers,
            scale: structure.scale,
            degenerate: structure.degenerate,
        }
    }

    /// Where the homography puts a pixel of the shown image.
    pub fn transfer(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let mapped = self.homography * Vector3::new(x, y, 1.0);
        [mapped.x / mapped.z, mapped.y / mapped.z]
    }
}

/// The same match with its images exchanged.
pub fn reversed(m: &Match) -> Match {
    Match {
        x1: m.x2,
        y1: m.y2,
        x2: m.x1,
        y2: m.y1,
        score: m.score,
    }
}
