//! SDF as published.

use rayon::prelude::*;

use super::inliers::Consensus;
use super::points::Points;
use super::problem::{Found, Problem, Solution};
use super::simd::positions;
use super::updating::MOST_ITERATIONS;
use super::{sampling, selection, updating};

/// Rounds of labelling and refitting at the end.
const LAST_REFITS: usize = 4;

/// How much wider the band is once the structures compete for the matches. While they are being
/// selected, so wide a band would remove the hypotheses of a neighbour.
const WIDENING: f32 = 2.0;

/// Algorithm 3, again on the matches that are left whenever it runs out of hypotheses; then labels.
pub fn solve(problem: &Problem, count: usize) -> Solution {
    let mut selected = sdf(problem, count);
    let mut unexplained = problem.points.len();
    while selected.len() < count {
        let owners = owners(problem, &selected, &problem.points);
        let left = positions(owners.iter().map(Option::is_none));
        if !(problem.family.sample_size()..unexplained).contains(&left.len()) {
            break;
        }
        unexplained = left.len();
        selected.extend(sdf(&problem.narrowed(&left), count - selected.len()));
    }
    label(problem, selected)
}

/// Algorithm 3 in full.
fn sdf(problem: &Problem, count: usize) -> Vec<Consensus> {
    let updated = (sampling::sample(problem).into_par_iter())
        .map(|hypothesis| updating::update(problem, hypothesis, MOST_ITERATIONS))
        .collect();
    let selected = selection::select(problem, updated, count);
    selected
        .into_iter()
        .map(|(_, consensus)| consensus)
        .collect()
}

/// Refits the structures on the matches that they win, and labels every match.
fn label(problem: &Problem, mut selected: Vec<Consensus>) -> Solution {
    for _ in 0..LAST_REFITS {
        let owners = owners(problem, &selected, &problem.points);
        for (index, consensus) in selected.iter_mut().enumerate() {
            let members = positions(owners.iter().map(|&owner| owner == Some(index)));
            *consensus = consensus.refitted(problem, &problem.points.subset(&members));
        }
    }
    let owners = owners(problem, &selected, &problem.all.points);
    let found = selected.iter().enumerate().map(|(index, consensus)| {
        // The paper has no confidence: this is the share of inliers beyond one sampled subset.
        let inliers = owners.iter().filter(|&&owner| owner == Some(index)).count();
        let confidence = 1.0 - problem.family.sample_size() as f32 / inliers as f32;
        Found {
            model: consensus.model,
            confidence: confidence.max(0.0),
        }
    });
    Solution {
        found: found.collect(),
        owners,
    }
}

/// For each of `points`, the nearest structure whose inlier it is.
fn owners(problem: &Problem, selected: &[Consensus], points: &Points) -> Vec<Option<usize>> {
    let mut owners = vec![None; points.len()];
    let mut least = vec![f32::INFINITY; points.len()];
    for (index, consensus) in selected.iter().enumerate() {
        let band = WIDENING.powi(2) * consensus.squared_band(problem);
        let squared = problem.family.squared_residuals(&consensus.model, points);
        for ((owner, least), squared) in owners.iter_mut().zip(&mut least).zip(squared) {
            if squared <= band && squared < *least {
                (*owner, *least) = (Some(index), squared);
            }
        }
    }
    owners
}
