//! A refit that neither large residuals nor far-off matches can bend (a Mallows GM-estimator).
//!
//! A wrong match far from a small structure has such leverage that the model can fit it at next to
//! no cost, so its residual alone never gives it away.

use nalgebra::{Matrix4, Vector4};

use crate::fit::model::{Model, Weighted};
use crate::fit::points::{Points, spaced};
use crate::fit::problem::Problem;

/// Members that a fit looks at; more would barely change it.
const MOST_MEMBERS: usize = 128;

/// The squared Mahalanobis distance up to which a match counts in full: its mean in four dimensions.
const USUAL_DISTANCE: f64 = 4.0;

/// Units. The least spread in any direction, as a plane's matches have none in two of the four.
const LEAST_SPREAD: f64 = 5.0;

/// Rounds of measuring the members' spread without those far off.
const ROUNDS: usize = 3;

/// `model` refitted to `members`, of which one with a residual of `half_weight` counts half.
pub fn refit(problem: &Problem, model: Model, members: &[u32], half_weight: f32) -> Model {
    let family = &problem.family;
    if members.len() < family.sample_size() {
        return model;
    }
    let points: Points = (spaced(members, MOST_MEMBERS).map(|i| problem.points.get(i))).collect();
    let squared = family.squared_residuals(&model, &points);
    let weights = std::iter::zip(squared, leverage_weights(&points))
        .map(|(r, leverage)| leverage as f32 / (1.0 + r / (half_weight * half_weight)));
    let matches: Vec<_> = std::iter::zip(points.iter(), weights)
        .map(|(point, weight)| Weighted::new(point, weight))
        .collect();
    family.fit(&matches, Some(&model)).unwrap_or(model)
}

/// 1 for a match amid the others in `(x1, y1, x2, y2)`, and less for one far from them.
fn leverage_weights(points: &Points) -> Vec<f64> {
    let places: Vec<Vector4<f64>> = points.iter().map(|p| Vector4::from(p).cast()).collect();
    let mut weights = vec![1.0; places.len()];
    for _ in 0..ROUNDS {
        let total: f64 = weights.iter().sum();
        let weighted = || std::iter::zip(&places, &weights).map(|(p, w)| (p, w / total));
        let centre: Vector4<f64> = weighted().map(|(p, w)| p * w).sum();
        let scatter: Matrix4<f64> = weighted()
            .map(|(p, w)| (p - centre) * (p - centre).transpose() * w)
            .sum();
        let floor = Matrix4::identity() * LEAST_SPREAD.powi(2);
        let Some(inverse) = (scatter + floor).try_inverse() else {
            break;
        };
        let distance = |p: &Vector4<f64>| (p - centre).dot(&(inverse * (p - centre)));
        weights = (places.iter())
            .map(|p| (USUAL_DISTANCE / distance(p).max(USUAL_DISTANCE)).powi(2))
            .collect();
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_match_far_from_the_others_loses_its_weight() {
        let grid = (0..36_u8).map(|i| [i % 6, i / 6].map(|step| 20.0 * f32::from(step)));
        let points: Points = (grid.map(|[x, y]| [x, y, x + 9.0, y]))
            .chain([[50.0, 50.0, 400.0, -200.0]])
            .collect();
        let weights = leverage_weights(&points);
        assert!(weights[36] < 0.01, "{}", weights[36]);
        assert!(weights[..36].iter().all(|&weight| weight > 0.5));
    }
}
