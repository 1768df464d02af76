//! The weighted sums from which both linear fits are built, on normalised points.

use nalgebra::{Cholesky, Const, Matrix3, SMatrix, SVector};

use super::family::Weighted;
use crate::simd::vectorised;

pub type Matrix9 = SMatrix<f64, 9, 9>;
pub type Vector9 = SVector<f64, 9>;

/// Points whose spread across their main direction is below this share of their whole spread
/// count as collinear.
const THINNEST: f64 = 2e-3;

/// Where the product of homogeneous coordinates `i` and `j` stands among the six monomials.
const MONOMIAL: [[usize; 3]; 3] = [[0, 1, 2], [1, 3, 4], [2, 4, 5]];

/// Sums of `weight * p[i] * p[j] * q[k] * q[l]`, where p and q are a match's homogeneous points
/// in images 1 and 2, each centred and both scaled by one factor.
pub struct Moments {
    sums: [[f64; 6]; 6],
    centre: [f64; 4],
    scale: f64,
}

impl Moments {
    /// `None` if the points are collinear in either image.
    pub fn new(matches: &[Weighted]) -> Option<Self> {
        let moments = vectorised(
            #[inline(always)]
            || Self::accumulate(matches),
        );
        let (first, second) = (moments.first(2, 2), moments.second());
        let spread = |s: Matrix3<f64>| covers_area(s.m11, s.m12, s.m22);
        (spread(first) && spread(second)).then_some(moments)
    }

    #[inline(always)]
    fn accumulate(matches: &[Weighted]) -> Self {
        let (total, centre) = centroid(matches);
        let mut sums = [[0.0; 6]; 6];
        for Weighted { point, weight } in matches {
            let [x, y, u, v] = std::array::from_fn(|k| point[k] - centre[k]);
            let (wx, wy) = (weight * x, weight * y);
            let first = [wx * x, wx * y, wx, wy * y, wy, *weight];
            let second = [u * u, u * v, u, v * v, v, 1.0];
            for (row, factor) in sums.iter_mut().zip(second) {
                for (sum, term) in row.iter_mut().zip(first) {
                    *sum += factor * term;
                }
            }
        }
        let scale = (4.0 * total / (sums[5][0] + sums[5][3] + sums[0][5] + sums[3][5])).sqrt();
        let powers = [
            scale * scale,
            scale * scale,
            scale,
            scale * scale,
            scale,
            1.0,
        ];
        for (row, outer) in sums.iter_mut().zip(powers) {
            for (sum, inner) in row.iter_mut().zip(powers) {
                *sum *= outer * inner / total;
            }
        }
        Self {
            sums,
            centre,
            scale,
        }
    }

    /// The mean of `q[k] * q[l] * p p'`.
    pub fn first(&self, k: usize, l: usize) -> Matrix3<f64> {
        Matrix3::from_fn(|i, j| self.sums[MONOMIAL[k][l]][MONOMIAL[i][j]])
    }

    /// The mean of `q q'`.
    pub fn second(&self) -> Matrix3<f64> {
        Matrix3::from_fn(|k, l| self.sums[MONOMIAL[k][l]][5])
    }

    /// The mean of `(q ⊗ p)(q ⊗ p)'`.
    pub fn kronecker(&self) -> Matrix9 {
        Matrix9::from_fn(|r, c| self.sums[MONOMIAL[r / 3][c / 3]][MONOMIAL[r % 3][c % 3]])
    }

    /// The matrix that normalises the points of image 1 (`image` 0) or 2 (`image` 1).
    pub fn normaliser(&self, image: usize) -> Matrix3<f64> {
        let (s, x, y) = (
            self.scale,
            self.centre[2 * image],
            self.centre[2 * image + 1],
        );
        Matrix3::new(s, 0.0, -s * x, 0.0, s, -s * y, 0.0, 0.0, 1.0)
    }
}

/// The total weight and the weighted mean.
#[inline(always)]
pub fn centroid(matches: &[Weighted]) -> (f64, [f64; 4]) {
    let (mut total, mut sum) = (0.0, [0.0; 4]);
    for Weighted { point, weight } in matches {
        total += weight;
        sum = std::array::from_fn(|k| sum[k] + weight * point[k]);
    }
    (total, sum.map(|value| value / total))
}

/// Whether points with these central second moments are not collinear. False for NaN.
pub fn covers_area(xx: f64, xy: f64, yy: f64) -> bool {
    xx * yy - xy * xy > (THINNEST * (xx + yy)).powi(2)
}

/// Factors a normal matrix, with just enough on its diagonal that exact data can be factored.
pub fn factor<const N: usize>(mut normal: SMatrix<f64, N, N>) -> Option<Cholesky<f64, Const<N>>> {
    let ridge = 1e-13 * normal.trace();
    (0..N).for_each(|k| normal[(k, k)] += ridge);
    normal.cholesky()
}
