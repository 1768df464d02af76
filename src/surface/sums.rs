//! Weighted least squares of a plane on measured disparities.

use std::ops::Add;

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};

use super::epipolar::Slant;

/// The normal equations in the slopes and the offset.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub products: Matrix3<f64>,
    pub moments: Vector3<f64>,
}

impl Sums {
    #[inline]
    pub fn include(&mut self, at: Vector2<f32>, disparity: f32, weight: f32) {
        let terms = at.push(1.0).cast::<f64>();
        let weighted = terms * f64::from(weight);
        self.products += weighted * terms.transpose();
        self.moments += weighted * f64::from(disparity);
    }

    /// Adds the belief that the slopes are about `slope`, which a few points cannot overrule.
    pub fn expect(&mut self, slope: Vector2<f32>) {
        /// Pixels a pixel: how well one patch knows its slopes.
        const SIGMA: f64 = 0.05;
        for axis in 0..2 {
            self.products[(axis, axis)] += SIGMA.powi(-2);
            self.moments[axis] += SIGMA.powi(-2) * f64::from(slope[axis]);
        }
    }

    /// The plane, for points that may be too few to do without a `guess`.
    pub fn near(mut self, guess: &Slant) -> Slant {
        self.expect(guess.slope);
        self.solve().map_or(*guess, |(plane, _)| plane)
    }

    /// The plane, and the inverse of the products.
    pub fn solve(&self) -> Option<(Slant, Matrix3<f64>)> {
        let inverse = self.products.try_inverse()?;
        let plane = (inverse * self.moments).cast::<f32>();
        plane.sum().is_finite().then(|| {
            (
                Slant {
                    slope: plane.xy(),
                    offset: plane.z,
                },
                inverse,
            )
        })
    }

    /// The weighted covariance of the pixels.
    pub fn spread(&self) -> Matrix2<f32> {
        let (means, centre) = (
            self.products / self.products.m33,
            self.centre().cast::<f64>(),
        );
        (means.fixed_view::<2, 2>(0, 0) - centre * centre.transpose()).cast()
    }

    /// The weighted mean of the pixels.
    pub fn centre(&self) -> Vector2<f32> {
        (self.products.column(2).into_owned().xy() / self.products.m33).cast()
    }
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            products: self.products + other.products,
            moments: self.moments + other.moments,
        }
    }
}
