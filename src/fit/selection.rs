//! Algorithm 3: model selection by removing hypotheses.

use super::problem::Problem;
use super::updating::{INLIER_SCALES, Weighed};

/// Pixels. The least half-width of the inlier band: real residuals have heavy tails, which IKOSE
/// underestimates badly.
const LEAST_BAND: f32 = 3.0;

/// Units. The greatest half-width: a hypothesis drawn from outliers has a scale as large as the
/// image, and would otherwise claim every match.
const MOST_BAND: f32 = 8.0;

/// The squared residual up to which a match is an inlier of `weighed`.
pub fn squared_band(problem: &Problem, weighed: &Weighed) -> f32 {
    (INLIER_SCALES * weighed.scale)
        .min(MOST_BAND)
        .max(LEAST_BAND * problem.pixel())
        .powi(2)
}

/// Steps 3 to 7 of Algorithm 3: up to `count` hypotheses, heaviest first.
pub fn select(problem: &Problem, mut hypotheses: Vec<Weighed>, count: usize) -> Vec<Weighed> {
    hypotheses.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    let mut selected = Vec::new();
    while selected.len() < count
        && let Some(heaviest) = hypotheses.pop()
    {
        let squared = problem
            .family
            .squared_residuals(&heaviest.hypothesis.model, &problem.points);
        let band = squared_band(problem, &heaviest);
        // Eq. 8: a hypothesis is redundant if it was sampled from any inlier of the selected one.
        hypotheses.retain(|other| {
            other
                .hypothesis
                .subset
                .iter()
                .all(|&i| squared[i as usize] > band)
        });
        selected.push(heaviest);
    }
    selected
}
