//! The last step: every match gets its label, and every structure a fit on all of its matches.

use super::assignment::{Assignment, NOBODY};
use super::candidate::Candidate;
use super::context::Context;
use super::planes;
use super::reweighting::reweighted;
use crate::fit::model::Model;
use crate::fit::neighbours::{self, NEIGHBOURS, Nearest};
use crate::fit::points::Points;
use crate::fit::problem::{Found, Solution};
use crate::fit::simd::{self, positions};
use crate::fit::types::Find;

/// Rounds of labelling and refitting.
const ROUNDS: usize = 2;

/// Neighbours that vote on a match's label, and the nats that a vote is worth.
const VOTERS: usize = 8;
const VOTE: f32 = 0.8;

/// Nats. Between two planes that are closer than this, the side of their crease decides.
const CREASE_MARGIN: f32 = 7.0;

/// Matches that are scored at a time, so that memory does not grow with matches times structures.
const BATCH: usize = 8192;

/// With a given count, no structure is left without matches.
pub fn finish(context: &Context, state: &Assignment) -> Solution {
    let confidences: Vec<f32> = (0..state.structures.len())
        .map(|index| confidence(context, state, index))
        .collect();
    let mut labeller = Labeller {
        outlier_score: outlier_score(context, state),
        context,
        structures: state
            .structures
            .iter()
            .map(|s| Candidate::clone(s))
            .collect(),
        owners: state.owners.clone(),
    };
    for _ in 0..ROUNDS {
        labeller.relabel_and_refit();
    }
    let mut owners = labeller.label_all();
    if context.problem.options.count > 0 {
        labeller.keep_every_structure(&mut owners);
    }
    let found =
        (0..)
            .zip(&labeller.structures)
            .zip(confidences)
            .map(|((index, structure), confidence)| {
                let members = positions(owners.iter().map(|&owner| owner == index));
                let members = context.problem.all.points.subset(&members);
                let model = reweighted(context, structure.description.model, &members);
                Found {
                    model,
                    confidence: confidence * tightness(context, &model, &members),
                }
            });
    Solution {
        found: found.collect(),
        owners: owners
            .iter()
            .map(|&owner| (owner != NOBODY).then_some(owner as usize))
            .collect(),
    }
}

/// The share of a structure's gain over the others that is left after its cost.
fn confidence(context: &Context, state: &Assignment, index: usize) -> f32 {
    let others = Assignment::new(context, state.without(&[index]));
    let gain = simd::excess(&state.structures[index].scores, &others.best);
    (1.0 - context.priors.cost / gain).max(0.0)
}

/// 1, or less if `members` scatter more widely than noise can: the model then only approximates them.
fn tightness(context: &Context, model: &Model, members: &Points) -> f32 {
    let scale = context.problem.family.scale_of(model, members);
    (context.priors.most_scale / scale).min(1.0).powi(2)
}

/// The score of being an outlier. Those of motions are wrong matches, of which tracks have next to
/// none, so their share counts. Beside planes there are always right matches on other things.
fn outlier_score(context: &Context, state: &Assignment) -> f32 {
    let outliers = simd::count(&state.owners, NOBODY);
    match context.problem.options.find {
        Find::Motions => ((outliers + 1) as f32 / state.owners.len() as f32).ln(),
        Find::Planes => 0.0,
    }
}

/// Labels matches by their scores and by the owners of their neighbours.
struct Labeller<'a> {
    context: &'a Context<'a>,
    outlier_score: f32,
    structures: Vec<Candidate>,
    /// Of the searched matches.
    owners: Vec<u32>,
}

impl Labeller<'_> {
    fn relabel_and_refit(&mut self) {
        let problem = self.context.problem;
        self.owners = self.label(&problem.points, &problem.nearest);
        for (index, structure) in (0..).zip(&mut self.structures) {
            let members = positions(self.owners.iter().map(|&owner| owner == index));
            if let Some(refitted) = structure.refit(self.context, &members, usize::MAX) {
                *structure = refitted;
            }
        }
    }

    /// The owner of every distinct match, searched or not.
    fn label_all(&self) -> Vec<u32> {
        let problem = self.context.problem;
        let all = &problem.all.points;
        if all.len() == problem.points.len() {
            return self.label(all, &problem.nearest);
        }
        let indices: Vec<u32> = (0..all.len() as u32).collect();
        let batches = indices.chunks(BATCH).map(|batch| all.subset(batch));
        batches
            .flat_map(|batch| self.label(&batch, &neighbours::nearest(&batch, &problem.points)))
            .collect()
    }

    /// Gives a structure that the vote left empty the matches that it scores highest.
    fn keep_every_structure(&self, owners: &mut [u32]) {
        let problem = self.context.problem;
        for (index, structure) in (0..).zip(&self.structures) {
            if !owners.contains(&index) {
                let scores =
                    Candidate::scored(self.context, structure.description, &problem.all.points)
                        .scores;
                let mut order: Vec<usize> = (0..owners.len()).collect();
                order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
                order
                    .iter()
                    .take(problem.family.sample_size())
                    .for_each(|&i| owners[i] = index);
            }
        }
    }

    /// The owners of `points`, which have these `nearest` searched matches.
    fn label(&self, points: &Points, nearest: &[Nearest]) -> Vec<u32> {
        let scored: Vec<Candidate> = (self.structures.iter())
            .map(|structure| Candidate::scored(self.context, structure.description, points))
            .collect();
        let mut votes = vec![0.0; scored.len()];
        let owner = |(index, (point, nearest))| {
            self.count_votes(nearest, &mut votes);
            let score = |k: usize| scored[k].scores[index] - self.outlier_score;
            self.elect(point, score, &votes)
                .map_or(NOBODY, |k| k as u32)
        };
        points.iter().zip(nearest).enumerate().map(owner).collect()
    }

    /// A neighbour votes in full only within the reach of its own neighbours, so a lone wrong
    /// match gets little from the structure that happens to be nearest.
    fn count_votes(&self, nearest: &Nearest, votes: &mut [f32]) {
        votes.fill(0.0);
        for &(distance, other) in nearest[..VOTERS].iter().filter(|entry| entry.0.is_finite()) {
            if let Some(votes) = votes.get_mut(self.owners[other as usize] as usize) {
                let reach = self.context.problem.nearest[other as usize][NEIGHBOURS - 1].0;
                *votes += (reach / distance).min(1.0);
            }
        }
    }

    /// The structure of one match, given each one's `score` above an outlier's.
    fn elect(&self, point: [f32; 4], score: impl Fn(usize) -> f32, votes: &[f32]) -> Option<usize> {
        let total = |k: usize| score(k) + VOTE * votes[k];
        let best_but = |other: Option<usize>| {
            let rest = (0..votes.len()).filter(|&k| Some(k) != other);
            rest.max_by(|&a, &b| total(a).total_cmp(&total(b)))
        };
        let first = best_but(None)?;
        let takes_over = |&second: &usize| {
            let [own, other] = [first, second].map(|k| &self.structures[k].description);
            self.context.problem.options.find == Find::Planes
                && score(second) > 0.0
                && total(first) - total(second) < CREASE_MARGIN
                && planes::is_beyond(own, other, point)
        };
        let winner = best_but(Some(first)).filter(takes_over).unwrap_or(first);
        (score(winner) > 0.0).then_some(winner)
    }
}
