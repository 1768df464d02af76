//! What turns parallax into depth without a calibration.
//!
//! Between rays a plane's homography is `R + t n' / d`. Scaled to a middle singular value of 1, the
//! other two differ by `|t| / d`: the baseline over the plane's distance. A point that is off the
//! plane by some share of the plane's size has a parallax of about that share of its size in the
//! image, times this ratio. The focal length drops out but for the turn, so a guess of it serves.

use super::patch::Patch;
use crate::fit::model::{Model, Pinhole};
use crate::fit::points::DIAGONAL;
use crate::fit::problem::Problem;
use crate::fit::types::{Geometry, Intrinsics};
use crate::statistics::median;

/// An unknown camera, in units: 53 degrees across the diagonal.
const USUAL_CAMERA: Intrinsics = Intrinsics {
    fx: DIAGONAL,
    fy: DIAGONAL,
    cx: 0.0,
    cy: 0.0,
};

/// A camera that moved by less than this share of the scene's distance sees no relief.
const LEAST_BASELINE: f32 = 0.01;

/// Sweeps of the singular value decomposition. It needs a few, unless the input is not finite.
const MOST_SWEEPS: usize = 100;

pub struct Scene {
    camera: Pinhole,
    /// The baseline over the distance of the typical match's plane.
    pub baseline: f32,
}

impl Scene {
    /// `None` if there is nothing to compare, or no parallax to do it by.
    pub fn of(problem: &Problem, patches: &[Patch]) -> Option<Self> {
        let camera = match problem.options.geometry {
            Geometry::Moving(intrinsics) => Pinhole::new(intrinsics, problem.all.frame),
            _ => Pinhole::in_units(USUAL_CAMERA),
        };
        let baseline = typical(patches, |patch| baseline(&camera, &patch.model));
        (patches.len() > 1 && baseline > LEAST_BASELINE).then_some(Self { camera, baseline })
    }

    /// The baseline over the distance from the camera to `patch`'s plane.
    pub fn baseline_of(&self, patch: &Patch) -> f32 {
        baseline(&self.camera, &patch.model)
    }

    /// The baseline over the distance of `patch`'s matches, if they lie before the `main` plane.
    pub fn baseline_at(&self, patch: &Patch, main: &Patch) -> f32 {
        // A Sampson distance shares the parallax between both images.
        let parallax = (2.0 * main.squared_offset(patch, 0.5)).sqrt();
        self.baseline + parallax / self.camera.project.m11 as f32
    }
}

/// The median over all matches of their patch's `value`.
pub fn typical(patches: &[Patch], value: impl Fn(&Patch) -> f32) -> f32 {
    let repeated = |patch: &Patch| std::iter::repeat_n(value(patch), patch.members.len());
    median(&mut Vec::from_iter(patches.iter().flat_map(repeated))).unwrap_or(0.0)
}

fn baseline(camera: &Pinhole, model: &Model) -> f32 {
    let between_rays = camera.unproject * model.matrix * camera.project;
    let svd = between_rays.try_svd(false, false, f64::EPSILON, MOST_SWEEPS);
    svd.map_or(0.0, |svd| {
        let values = svd.singular_values;
        ((values[0] - values[2]) / values[1]) as f32
    })
}

#[cfg(test)]
mod tests {
    use nalgebra::{Rotation3, Vector3};

    use super::*;

    #[test]
    fn a_homography_tells_the_baseline_over_its_distance_whatever_the_turn() {
        let camera = Pinhole::in_units(USUAL_CAMERA);
        let (travel, normal) = (Vector3::new(0.8, 0.0, 0.6), Vector3::new(0.6, 0.0, 0.8));
        for (turn, distance) in [(0.0, 4.0), (0.3, 4.0), (-0.2, 25.0)] {
            let rotation = Rotation3::new(Vector3::y() * turn).into_inner();
            let between_rays = rotation + travel * normal.transpose() / distance;
            let model = (camera.project * between_rays * camera.unproject * 7.0).into();
            let found = f64::from(baseline(&camera, &model));
            assert!((found * distance - 1.0).abs() < 1e-4, "{found}");
        }
    }
}
