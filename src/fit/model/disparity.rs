//! A plane seen by a rectified rig: disparity is affine in the left pixel.

use nalgebra::Matrix3;

use super::family::{Family, Model, Weighted};
use super::moments::{centroid, covers_area};
use crate::fit::points::{Frame, Points};
use crate::fit::simd::larger;

/// Pixels. Rows may differ by this much at no cost, as real rectification is never exact.
const ROW_TOLERANCE: f64 = 2.0;

/// The most that disparity may change from one pixel to the next. It equals the baseline over the
/// plane's distance from the camera, so this refuses only planes seen edge-on.
const STEEPEST: f64 = 0.9;

pub struct Disparity {
    row_tolerance: f32,
}

impl Disparity {
    pub fn new(frame: Frame) -> Self {
        Self {
            row_tolerance: (ROW_TOLERANCE * frame.pixel) as f32,
        }
    }
}

impl Family for Disparity {
    fn minimal_size(&self) -> usize {
        3
    }

    fn freedom(&self) -> usize {
        3
    }

    fn codimension(&self) -> usize {
        1
    }

    fn fit(&self, matches: &[Weighted], _near: Option<&Model>) -> Option<Model> {
        let (_, [x0, y0, u0, _]) = centroid(matches);
        let [mut xx, mut xy, mut yy, mut xu, mut yu] = [0.0; 5];
        for Weighted { point, weight } in matches {
            let (x, y, u) = (point[0] - x0, point[1] - y0, point[2] - u0);
            let (wx, wy) = (weight * x, weight * y);
            [xx, xy, yy, xu, yu] = [
                xx + wx * x,
                xy + wx * y,
                yy + wy * y,
                xu + wx * u,
                yu + wy * u,
            ];
        }
        let determinant = xx * yy - xy * xy;
        let (a, b) = (
            (yy * xu - xy * yu) / determinant,
            (xx * yu - xy * xu) / determinant,
        );
        (covers_area(xx, xy, yy) && (a - 1.0).hypot(b) < STEEPEST)
            .then(|| Matrix3::new(a, b, u0 - a * x0 - b * y0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0).into())
    }

    fn squared_residuals(&self, model: &Model, points: &Points) -> Vec<f32> {
        let [a, b, c] = [0, 1, 2].map(|column| model.matrix[(0, column)] as f32);
        let (gain, tolerance) = (1.0 / (1.0 + a * a + b * b), self.row_tolerance);
        points.map(
            #[inline(always)]
            move |[x, y, u, v]| {
                let (along, across) = (
                    a * x + b * y + c - u,
                    larger((v - y).abs() - tolerance, 0.0),
                );
                gain * along * along + across * across
            },
        )
    }
}
