//! SDF as published.

use rayon::prelude::*;

use super::problem::{Found, Problem, Solution};
use super::updating::{MOST_ITERATIONS, Weighed};
use super::{sampling, selection, updating};

/// Algorithm 3 in full, then labels.
pub fn solve(problem: &Problem, count: usize) -> Solution {
    let updated = (sampling::sample(problem).into_par_iter())
        .map(|hypothesis| updating::update(problem, hypothesis, MOST_ITERATIONS))
        .collect();
    label(problem, &selection::select(problem, updated, count))
}

/// Gives each match to the nearest structure whose inlier it is.
fn label(problem: &Problem, selected: &[Weighed]) -> Solution {
    let points = &problem.all.points;
    let mut owners = vec![None; points.len()];
    let mut least = vec![f32::INFINITY; points.len()];
    for (index, weighed) in selected.iter().enumerate() {
        let band = selection::squared_band(problem, weighed);
        let squared = problem
            .family
            .squared_residuals(&weighed.hypothesis.model, points);
        for ((owner, least), squared) in owners.iter_mut().zip(&mut least).zip(squared) {
            if squared <= band && squared < *least {
                (*owner, *least) = (Some(index), squared);
            }
        }
    }
    let found = selected.iter().enumerate().map(|(index, weighed)| {
        // The paper has no confidence: this is the share of inliers beyond one sampled subset.
        let inliers = owners.iter().filter(|&&owner| owner == Some(index)).count();
        let confidence = 1.0 - problem.family.sample_size() as f32 / inliers as f32;
        Found {
            model: weighed.hypothesis.model,
            confidence: confidence.max(0.0),
        }
    });
    Solution {
        found: found.collect(),
        owners,
    }
}
