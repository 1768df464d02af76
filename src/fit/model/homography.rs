//! A plane between two unknown cameras: a homography.

use nalgebra::Matrix3;

use super::family::{Family, Model, UNEXPLAINED, Weighted, entries};
use super::moments::Moments;
use crate::fit::points::Points;
use crate::fit::simd::{larger, smaller};

/// A plane's image may shrink or grow by at most this factor along any direction. Beyond it, the
/// "plane" is many matches that end at one place.
const MOST_STRETCH: f64 = 12.0;

pub struct Homography;

impl Family for Homography {
    fn minimal_size(&self) -> usize {
        4
    }

    fn freedom(&self) -> usize {
        8
    }

    fn codimension(&self) -> usize {
        2
    }

    /// The normalised direct linear transform. The centroid is in view, so the last entry cannot
    /// vanish and is set to 1; the first two rows are then eliminated in closed form.
    fn fit(&self, matches: &[Weighted], _near: Option<&Model>) -> Option<Model> {
        let moments = Moments::new(matches)?;
        let inverse = moments.first(2, 2).try_inverse()?;
        let (by_u, by_v) = (moments.first(0, 2), moments.first(1, 2));
        let (to_first, to_second) = (inverse * by_u, inverse * by_v);
        let reduced =
            moments.first(0, 0) + moments.first(1, 1) - by_u * to_first - by_v * to_second;
        let tilt =
            -reduced.fixed_view::<2, 2>(0, 0).try_inverse()? * reduced.fixed_view::<2, 1>(0, 2);
        let last = tilt.push(1.0);
        let normalised =
            Matrix3::from_columns(&[to_first * last, to_second * last, last]).transpose();
        let matrix = moments.normaliser(1).try_inverse()? * normalised * moments.normaliser(0);
        is_plausible(&normalised).then(|| matrix.into())
    }

    fn squared_residuals(&self, model: &Model, points: &Points) -> Vec<f32> {
        let h = entries(&model.matrix);
        points.map(
            #[inline(always)]
            move |[x, y, u, v]| {
                let w = h[6] * x + h[7] * y + h[8];
                let e1 = h[0] * x + h[1] * y + h[2] - u * w;
                let e2 = h[3] * x + h[4] * y + h[5] - v * w;
                let (a, b, c, d) = (
                    h[0] - u * h[6],
                    h[1] - u * h[7],
                    h[3] - v * h[6],
                    h[4] - v * h[7],
                );
                let (j11, j12, j22) = (a * a + b * b + w * w, a * c + b * d, c * c + d * d + w * w);
                let form = j22 * e1 * e1 - 2.0 * j12 * e1 * e2 + j11 * e2 * e2;
                larger(smaller(form / (j11 * j22 - j12 * j12), UNEXPLAINED), 0.0)
            },
        )
    }
}

/// Whether the map at the origin neither mirrors nor collapses the plane.
fn is_plausible(h: &Matrix3<f64>) -> bool {
    let jacobian =
        h.fixed_view::<2, 2>(0, 0) - h.fixed_view::<2, 1>(0, 2) * h.fixed_view::<1, 2>(2, 0);
    let (area, stretch) = (jacobian.determinant(), jacobian.norm());
    stretch < MOST_STRETCH && area > stretch / MOST_STRETCH
}
