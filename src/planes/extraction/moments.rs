//! Weighted least squares of a plane on measured disparities.

use std::ops::Add;

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};

use crate::surface::Slant;

/// The normal equations in the slopes and the offset.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// The weighted sums of xx, xy, x, yy, y and 1.
    products: [f64; 6],
    /// Those of the disparity times x, y and 1.
    pulls: [f64; 3],
}

impl Moments {
    #[inline(always)]
    pub fn include(&mut self, at: Vector2<f32>, disparity: f32, weight: f32) {
        let [x, y, d, w] = [at.x, at.y, disparity, weight].map(f64::from);
        let (wx, wy) = (w * x, w * y);
        let (products, pulls) = ([wx * x, wx * y, wx, wy * y, wy, w], [wx * d, wy * d, w * d]);
        *self = *self + Self { products, pulls };
    }

    /// The plane, for points that may be too few to do without a guess of its `slope`.
    pub fn solve_near(mut self, slope: Vector2<f32>) -> Option<Slant> {
        /// Pixels a pixel: how well one patch knows its slopes.
        const SIGMA: f64 = 0.05;
        for (axis, product) in [0, 3].into_iter().enumerate() {
            self.products[product] += SIGMA.powi(-2);
            self.pulls[axis] += SIGMA.powi(-2) * f64::from(slope[axis]);
        }
        self.solve()
    }

    /// The plane, unless the points lie on one line.
    pub fn solve(&self) -> Option<Slant> {
        let plane = (self.information().try_inverse()? * Vector3::from(self.pulls)).cast::<f32>();
        plane.sum().is_finite().then(|| Slant {
            slope: plane.xy(),
            offset: plane.z,
        })
    }

    /// The inverse of the covariance of the plane's slopes and offset, if the points err independently.
    pub fn information(&self) -> Matrix3<f64> {
        let [xx, xy, x, yy, y, one] = self.products;
        Matrix3::new(xx, xy, x, xy, yy, y, x, y, one)
    }

    /// The weighted sum over the points of the squared distance between two planes.
    pub fn gap(&self, a: &Slant, b: &Slant) -> f32 {
        let change = (a.slope - b.slope).push(a.offset - b.offset).cast::<f64>();
        change.dot(&(self.information() * change)) as f32
    }

    /// The weighted covariance of the pixels.
    pub fn spread(&self) -> Matrix2<f32> {
        let [xx, xy, x, yy, y, _] = self.products.map(|sum| sum / self.products[5]);
        Matrix2::new(xx - x * x, xy - x * y, xy - x * y, yy - y * y).cast()
    }

    /// The weighted mean of the pixels.
    pub fn centre(&self) -> Vector2<f32> {
        (Vector2::new(self.products[2], self.products[4]) / self.products[5]).cast()
    }
}

impl Add for Moments {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            products: std::array::from_fn(|i| self.products[i] + other.products[i]),
            pulls: std::array::from_fn(|i| self.pulls[i] + other.pulls[i]),
        }
    }
}
