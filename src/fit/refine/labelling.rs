//! The last step: every match gets its label, and every structure a fit on all of its matches.

use super::Context;
use super::candidate::{Candidate, Description};
use super::priors::Priors;
use super::state::{NOBODY, State};
use crate::fit::neighbours::{self, Nearest};
use crate::fit::points::{Points, median};
use crate::fit::problem::{Found, Solution};
use crate::fit::simd::{self, positions};
use crate::fit::types::Find;

/// Rounds of labelling and refitting.
const ROUNDS: usize = 2;

/// Neighbours that vote on a match's label.
const VOTERS: usize = 8;

pub fn finish(context: &Context, state: State) -> Solution {
    let problem = context.problem;
    let confidences: Vec<f32> = (0..state.structures.len())
        .map(|index| confidence(context, &state, index))
        .collect();
    let priors = labelling_priors(context, &state);
    let mut structures: Vec<Candidate> = state
        .structures
        .iter()
        .map(|s| Candidate::clone(s))
        .collect();
    let mut owners = state.owners;
    let descriptions =
        |structures: &[Candidate]| structures.iter().map(|s| s.description).collect::<Vec<_>>();
    for _ in 0..ROUNDS {
        owners = vote(
            context,
            &priors,
            &descriptions(&structures),
            &problem.points,
            &problem.nearest,
            &owners,
        );
        for (index, structure) in (0..).zip(&mut structures) {
            let members = positions(owners.iter().map(|&owner| owner == index));
            if let Some(refitted) = structure.refit(context, &members, usize::MAX) {
                *structure = refitted;
            }
        }
    }
    let all = &problem.all.points;
    let beyond_search =
        (all.len() > problem.points.len()).then(|| neighbours::nearest(all, &problem.points));
    let nearest = beyond_search.as_ref().unwrap_or(&problem.nearest);
    let owners = vote(
        context,
        &priors,
        &descriptions(&structures),
        all,
        nearest,
        &owners,
    );
    Solution {
        found: (structures.iter().zip(confidences))
            .map(|(structure, confidence)| Found {
                model: structure.description.model,
                confidence,
            })
            .collect(),
        owners: owners
            .into_iter()
            .map(|owner| (owner != NOBODY).then_some(owner as usize))
            .collect(),
    }
}

/// The share of a structure's gain over the others that is left after its cost.
fn confidence(context: &Context, state: &State, index: usize) -> f32 {
    let structure = &state.structures[index];
    let gain = simd::excess(
        &structure.scores,
        &State::new(context, state.without(&[index])).best,
    );
    (1.0 - structure.cost(context) / gain).max(0.0).min(1.0)
}

/// Outliers to planes may be wrong matches, scattered over the image, or right ones on things
/// beside the planes. How far they stray says which, and so how wide the inlier band may be.
fn labelling_priors(context: &Context, state: &State) -> Priors {
    let Context {
        problem, priors, ..
    } = context;
    let mut range = priors.range;
    if problem.options.find == Find::Planes {
        let mut strays: Vec<f32> = (0..state.owners.len())
            .filter(|&i| {
                state
                    .structures
                    .iter()
                    .all(|s| s.squared[i] > (priors.stray_core * s.description.scale).powi(2))
            })
            .map(|i| {
                state
                    .structures
                    .iter()
                    .map(|s| s.squared[i])
                    .fold(f32::MAX, f32::min)
            })
            .collect();
        if strays.len() >= 20 {
            range = priors.stray_range * median(&mut strays).sqrt()
                / (problem.all.frame.area / 2.0).sqrt();
        }
    }
    Priors {
        range,
        near_weight: priors.label_near,
        far_weight: priors.label_far,
        depth_weight: priors.depth_weight * priors.label_depth,
        label_outlier: priors.label_outlier
            + priors.label_prior
                * ((state.owners.iter().filter(|&&o| o == NOBODY).count() as f32 + 1.0)
                    / state.owners.len() as f32)
                    .ln(),
        ..*priors
    }
}

/// Labels `points` by their scores and by the `owners` of their `nearest` searched matches.
fn vote(
    context: &Context,
    priors: &Priors,
    structures: &[Description],
    points: &Points,
    nearest: &[Nearest],
    owners: &[u32],
) -> Vec<u32> {
    let problem = context.problem;
    let scores: Vec<Vec<f32>> = (structures.iter())
        .map(|s| Description {
            scale: s.scale.hypot(priors.label_scale),
            ..*s
        })
        .map(|s| {
            s.scores(
                problem,
                priors,
                points,
                &problem.family.squared_residuals(&s.model, points),
            )
        })
        .collect();
    let mut votes = vec![0.0_f32; structures.len()];
    let label = |(index, nearest): (usize, &Nearest)| {
        votes.fill(0.0);
        let mut support = 0.0;
        for &(distance, other) in nearest[..VOTERS].iter().filter(|entry| entry.0.is_finite()) {
            if let Some(votes) = votes.get_mut(owners[other as usize] as usize) {
                let reach = problem.nearest[other as usize][neighbours::NEIGHBOURS - 1].0;
                let weight = (reach / distance).min(1.0);
                *votes += weight;
                support += weight;
            }
        }
        let total = |k: usize| scores[k][index] + priors.vote * votes[k];
        let Some(best) = (0..scores.len()).max_by(|&a, &b| total(a).total_cmp(&total(b))) else {
            return NOBODY;
        };
        let _ = support;
        let inlier =
            scores[best][index] + priors.label_support * votes[best] > priors.label_outlier;
        if inlier { best as u32 } else { NOBODY }
    };
    nearest.iter().enumerate().map(label).collect()
}
