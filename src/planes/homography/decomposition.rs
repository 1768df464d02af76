//! A plane from one moving camera, where its homography allows only one.
//!
//! Between rays, a plane's homography is `R + t w'`, with the unit direction of travel `t` and
//! the plane's inverse depth `w`. Two different triples always give the same matrix.

use nalgebra::{Matrix2x3, Matrix3, SMatrix, Vector3};

use crate::camera::{matrix_of, ray};
use crate::fit::{Intrinsics, Match, Support};
use crate::planes::Plane;
use crate::planes::plane::noise_variance;

/// A solution stands unless it puts more than this share of its matches behind the camera. Some
/// always stray over the horizon.
const MAX_BEHIND: f64 = 0.1;
/// A match obeys a motion within this many noise scales of its epipolar line...
const BAND_SCALES: f64 = 3.0;
/// ...or within this many pixels, since a motion taken from one plane is rough elsewhere.
const MIN_BAND: f64 = 1.0;
/// Matches off the plane settle the choice if this many more obey one motion alone...
const MIN_LEAD: usize = 8;
/// ...beyond this multiple of those that obey only the other.
const MIN_RATIO: usize = 3;
/// A normal less certain than this, in radians (5 degrees), is not worth giving.
const MAX_NORMAL_SIGMA: f64 = 0.087;

/// One way to write a homography as `rotation + travel * inverse_depth'`.
#[derive(Clone, Copy, Debug)]
struct Solution {
    rotation: Matrix3<f64>,
    travel: Vector3<f64>,
    inverse_depth: Vector3<f64>,
}

impl Plane {
    /// The plane behind `support`'s homography, in units of the camera's travel. `None` unless
    /// visibility or the frame's other `matches` rule out one of the two solutions.
    pub fn from_motion(support: &Support, matches: &[Match], k: &Intrinsics) -> Option<Self> {
        let to_pixels = matrix_of(k);
        let between_rays = to_pixels.try_inverse()? * support.homography * to_pixels;
        let [a, b] = decompose(&between_rays)?.map(|solution| solution.in_front(support, k));
        let chosen = match (a, b) {
            (Some(a), Some(b)) => arbitrate([a, b], support, matches, k)?,
            _ => a.or(b)?,
        };
        let covariance = chosen.covariance(support, k)?;
        Self::new(chosen.inverse_depth, covariance, false, support, k)
            .filter(|plane| plane.normal_sigma() < MAX_NORMAL_SIGMA)
    }
}

/// Both solutions, each up to the common sign of travel and inverse depth.
///
/// Scaled to a middle singular value of 1, the homography keeps the length of exactly the vectors
/// in two planes through the origin. One of those is parallel to the scene's plane.
fn decompose(homography: &Matrix3<f64>) -> Option<[Solution; 2]> {
    const MAX_ITERATIONS: usize = 100;
    if !homography.iter().all(|value| value.is_finite()) {
        return None;
    }
    let svd = homography.try_svd(false, true, f64::EPSILON, MAX_ITERATIONS)?;
    let (values, axes) = (svd.singular_values, svd.v_t?.transpose());
    let h = homography / values[1];
    let stretch = ((values[0] / values[1]).powi(2) - 1.0).sqrt();
    let shrink = (1.0 - (values[2] / values[1]).powi(2)).sqrt();
    let solve = |sign: f64| {
        let u = axes.column(1).into_owned();
        let v = (axes.column(0) * shrink + axes.column(2) * stretch * sign).try_normalize(1e-6)?;
        let frame = |a: Vector3<f64>, b: Vector3<f64>| Matrix3::from_columns(&[a, b, a.cross(&b)]);
        let rotation = frame(h * u, h * v) * frame(u, v).transpose();
        let normal = u.cross(&v);
        let travel = (h - rotation) * normal;
        Some(Solution {
            rotation,
            travel: travel.try_normalize(0.0)?,
            inverse_depth: normal * travel.norm(),
        })
    };
    Some([solve(1.0)?, solve(-1.0)?])
}

/// The solution whose motion the matches off the plane clearly obey. Those on it obey both.
fn arbitrate(
    solutions: [Solution; 2],
    support: &Support,
    matches: &[Match],
    k: &Intrinsics,
) -> Option<Solution> {
    let band = (BAND_SCALES * support.scale).max(MIN_BAND);
    let mut votes = [0, 0];
    for m in matches {
        match solutions.map(|solution| solution.epipolar_distance(m, k) < band) {
            [true, false] => votes[0] += 1,
            [false, true] => votes[1] += 1,
            _ => {}
        }
    }
    (0..2)
        .find(|&i| votes[i] >= MIN_LEAD + MIN_RATIO * votes[1 - i])
        .map(|i| solutions[i])
}

impl Solution {
    /// With the sign that puts the matches in front of the camera, if either does.
    fn in_front(self, support: &Support, k: &Intrinsics) -> Option<Self> {
        let is_behind = |m: &&Match| self.inverse_depth.dot(&ray(k, [m.x1, m.y1])) < 0.0;
        let behind =
            support.inliers.iter().filter(is_behind).count() as f64 / support.inliers.len() as f64;
        let sign = if behind < 0.5 { 1.0 } else { -1.0 };
        (behind.min(1.0 - behind) <= MAX_BEHIND).then_some(Self {
            travel: self.travel * sign,
            inverse_depth: self.inverse_depth * sign,
            ..self
        })
    }

    /// From a match's second point to the epipolar line of its first, in pixels.
    fn epipolar_distance(&self, m: &Match, k: &Intrinsics) -> f64 {
        let line = self.travel.cross(&(self.rotation * ray(k, [m.x1, m.y1])));
        line.dot(&ray(k, [m.x2, m.y2])).abs() / (line.x / k.fx).hypot(line.y / k.fy)
    }

    /// The covariance of the inverse depth, with rotation and direction of travel unknown too.
    fn covariance(&self, support: &Support, k: &Intrinsics) -> Option<Matrix3<f64>> {
        let side = self.travel.cross(&Vector3::ith(self.travel.iamin(), 1.0));
        let sides = SMatrix::from_columns(&[side, self.travel.cross(&side)]);
        let mut information = SMatrix::<f64, 8, 8>::zeros();
        let mut squares = 0.0;
        for m in &support.inliers {
            let direction = ray(k, [m.x1, m.y1]);
            let (turned, nearness) = (
                self.rotation * direction,
                self.inverse_depth.dot(&direction),
            );
            let p = turned + self.travel * nearness;
            let mut slopes = SMatrix::<f64, 3, 8>::zeros();
            slopes
                .fixed_columns_mut::<3>(0)
                .copy_from(&(self.travel * direction.transpose()));
            slopes
                .fixed_columns_mut::<3>(3)
                .copy_from(&turned.cross_matrix());
            slopes
                .fixed_columns_mut::<2>(6)
                .copy_from(&(sides * nearness));
            let projection =
                Matrix2x3::new(k.fx, 0.0, -k.fx * p.x / p.z, 0.0, k.fy, -k.fy * p.y / p.z) / p.z;
            let jacobian = projection * slopes;
            information += jacobian.transpose() * jacobian;
            let [x2, y2] = support.transfer([m.x1, m.y1]);
            squares += (m.x2 - x2).powi(2) + (m.y2 - y2).powi(2);
        }
        let variance = noise_variance(squares, 2 * support.inliers.len(), 8);
        Some(information.cholesky()?.inverse().fixed_view::<3, 3>(0, 0) * variance)
    }
}
