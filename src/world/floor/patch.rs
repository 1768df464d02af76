//! A plane that was found in the image, with the places that show it.

use nalgebra::{Matrix3, Vector2, Vector3};

use crate::surface::Slant;

/// Errors of calibration and the ground's own unevenness are smooth, so however many samples a
/// plane has, they count as this many.
pub const SMOOTH_ERRORS: f64 = 12.0;

/// One place that shows a plane.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub at: Vector2<f32>,
    pub disparity: f32,
    /// The inverse of the disparity's variance.
    pub weight: f32,
}

#[derive(Clone, Debug)]
pub struct Patch {
    pub plane: Slant,
    pub spots: Vec<Spot>,
    /// The full-size pixels that each spot stands for.
    pub spot_area: f32,
    /// The independent errors among them.
    pub independent: f64,
}

impl Patch {
    pub fn pixels(&self) -> f32 {
        self.spots.len() as f32 * self.spot_area
    }

    /// How much its disparity grows from its far end to its near one, strays aside.
    pub fn span(&self) -> f32 {
        let mut all: Vec<f32> = self
            .spots
            .iter()
            .map(|spot| self.plane.at(spot.at))
            .collect();
        all.sort_unstable_by(f32::total_cmp);
        let strays = all.len() / 20;
        all.get(strays)
            .map_or(0.0, |far| all[all.len() - 1 - strays] - far)
    }

    /// The covariance of the plane's slopes and offset.
    pub fn covariance(&self) -> Option<Matrix3<f64>> {
        /// Pixels by which interpolation alone errs.
        const LEAST_NOISE: f64 = 0.05;
        let (information, _) = normal_equations(self.spots.iter());
        let squares = self
            .spots
            .iter()
            .map(|spot| f64::from(spot.weight * (spot.disparity - self.plane.at(spot.at)).powi(2)));
        let variance = squares.sum::<f64>() + LEAST_NOISE.powi(2) * information.m33;
        Some(information.cholesky()?.inverse() * variance / self.independent)
    }
}

/// The plane of least weighted squares, unless the spots are in a line.
pub fn fit<'a>(spots: impl Iterator<Item = &'a Spot>) -> Option<Slant> {
    let (information, moment) = normal_equations(spots);
    let solution = information.cholesky()?.solve(&moment).cast::<f32>();
    let plane = Slant {
        slope: solution.xy(),
        offset: solution.z,
    };
    solution.sum().is_finite().then_some(plane)
}

fn normal_equations<'a>(spots: impl Iterator<Item = &'a Spot>) -> (Matrix3<f64>, Vector3<f64>) {
    let mut sums = [0.0; 9];
    for spot in spots {
        let [x, y, d, w] = [spot.at.x, spot.at.y, spot.disparity, spot.weight].map(f64::from);
        let terms = [x * x, x * y, y * y, x, y, 1.0, x * d, y * d, d];
        (0..9).for_each(|i| sums[i] += w * terms[i]);
    }
    let [xx, xy, yy, x, y, total, xd, yd, d] = sums;
    (
        Matrix3::new(xx, xy, x, xy, yy, y, x, y, total),
        Vector3::new(xd, yd, d),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A floor seen over so many rows, with a ripple of a tenth of a pixel.
    fn floor(rows: usize) -> Patch {
        let spot = |i: usize| Spot {
            at: Vector2::new(i % 20 * 16, 300 + i / 20 * 8).cast(),
            disparity: 0.04 * (100 + i / 20 * 8) as f32
                + if i.is_multiple_of(3) { 0.1 } else { -0.05 },
            weight: 100.0,
        };
        let spots: Vec<Spot> = (0..20 * rows).map(spot).collect();
        Patch {
            plane: fit(spots.iter()).unwrap(),
            spots,
            spot_area: 128.0,
            independent: SMOOTH_ERRORS,
        }
    }

    #[test]
    fn a_plane_is_recovered_and_a_thin_strip_of_it_is_less_sure() {
        let (deep, thin) = (floor(20), floor(2));
        assert!((deep.plane.slope - Vector2::new(0.0, 0.04)).norm() < 1e-4);
        assert!((deep.plane.at(Vector2::new(0.0, 200.0))).abs() < 0.03);
        let rise_sigma = |patch: &Patch| patch.covariance().unwrap().m22.sqrt();
        assert!(rise_sigma(&thin) > 10.0 * rise_sigma(&deep));
        assert_eq!(fit(deep.spots[..0].iter()), None);
    }
}
