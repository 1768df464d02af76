//! The rotation between two sets of rays.

use nalgebra::{Matrix3, Vector3};

/// Sweeps of the singular value decomposition. It needs a few, unless the input is not finite.
const MOST_SWEEPS: usize = 100;

/// The rotation `R` with the least sum of `weight * |R * from - to|^2` over `rays`, which are
/// `(from, to, weight)` (Kabsch's method). It is never a reflection. Points less their centroids
/// serve as well as unit rays.
///
/// `None` if the rays are not finite or all parallel, which leaves the turn about them open.
pub(crate) fn rotation_between(
    rays: impl IntoIterator<Item = (Vector3<f64>, Vector3<f64>, f64)>,
) -> Option<Matrix3<f64>> {
    let correlation: Matrix3<f64> = (rays.into_iter())
        .map(|(from, to, weight)| to * from.transpose() * weight)
        .sum();
    if !correlation.norm().is_normal() {
        return None;
    }
    let svd = correlation.try_svd(true, true, f64::EPSILON, MOST_SWEEPS)?;
    let (mut u, v_t) = (svd.u?, svd.v_t?);
    if (u * v_t).determinant() < 0.0 {
        u.column_mut(2).neg_mut();
    }
    (svd.singular_values[1] > 1e-12 * svd.singular_values[0]).then(|| u * v_t)
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;

    use super::*;

    #[test]
    fn two_rays_fix_a_rotation_and_one_does_not() {
        let rays = [Vector3::new(0.6, 0.0, 0.8), Vector3::new(0.0, -0.6, 0.8)];
        for angle in [0.0, 0.3, -1.0, 2.5] {
            let turn = Rotation3::new(Vector3::new(0.2, -0.9, 0.4) * angle);
            let pairs = rays.map(|ray| (ray, turn * ray, 1.0));
            let ignored = (Vector3::x(), Vector3::y(), 0.0);
            let found = rotation_between(pairs.into_iter().chain([ignored])).unwrap();
            assert!((found - turn.matrix()).norm() < 1e-9, "{angle}");
            assert_eq!(rotation_between([pairs[0]; 3]), None);
        }
        assert_eq!(rotation_between([]), None);
        assert_eq!(rotation_between([(rays[0], rays[1], f64::NAN)]), None);
    }
}
