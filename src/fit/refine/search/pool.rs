//! The candidates that the search chooses from.

use rayon::prelude::*;

use super::affine_seeds;
use crate::fit::model::Model;
use crate::fit::points::spaced;
use crate::fit::problem::Problem;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::{Candidate, Description, SEARCH_MEMBERS};
use crate::fit::refine::context::Context;
use crate::fit::sdf::{self, Choice, Hypothesis};
use crate::fit::simd;

/// Seeds that are grown at a time.
const BATCH: usize = 20;

/// Seeds that go through Algorithms 2 and 3, to give the search its start.
const UPDATED: usize = 12;

/// Rounds of growing. The search refits what it takes, so a candidate need not be complete.
const ROUNDS: usize = 4;

/// Algorithm 2's iterations here: growing does the rest of its work.
const UPDATE_ITERATIONS: usize = 5;

/// The fewest matches in a seed that is a match with its neighbours. So small a patch needs more
/// than p + 2 of them to fix a plane's slope.
const PATCH: usize = 8;

/// A hypothesis, and the scores of its own few matches under it.
struct Seed {
    hypothesis: Hypothesis<Model>,
    scores: Vec<f32>,
}

impl Seed {
    fn new(context: &Context, subset: Vec<u32>) -> Option<Self> {
        let problem = context.problem;
        let points = problem.points.subset(&subset);
        let hypothesis = problem.hypothesis(subset)?;
        let squared = problem.family.squared_residuals(&hypothesis.model, &points);
        let places: Vec<_> = points.iter().collect();
        let description = Description::new(
            context,
            hypothesis.model,
            &places,
            squared.clone(),
            places.len(),
        )?;
        let scores = description.scores(context, &points, &squared);
        Some(Self { hypothesis, scores })
    }

    /// By how much it explains its matches better than `rivals` do, on average.
    fn promise(&self, rivals: &[f32]) -> f32 {
        let matches = self.scores.iter().zip(&self.hypothesis.subset);
        let gains = matches.map(|(score, &i)| score.max(0.0) - rivals[i as usize]);
        gains.sum::<f32>() / self.scores.len() as f32
    }
}

pub struct Pool {
    candidates: Vec<Candidate>,
    /// Those that have not been grown.
    seeds: Vec<Seed>,
}

impl Pool {
    pub fn new(context: &Context) -> Self {
        Self {
            candidates: Vec::new(),
            seeds: (subsets(context).into_par_iter())
                .filter_map(|subset| Seed::new(context, subset))
                .collect(),
        }
    }

    /// What Algorithms 2 and 3 pick among a few of the seeds, grown.
    pub fn picks(&self, context: &Context) -> Vec<Candidate> {
        let problem = context.problem;
        let few: Vec<&Seed> = spaced(&Vec::from_iter(&self.seeds), UPDATED).collect();
        let updated = (few.into_par_iter())
            .map(|seed| sdf::update(problem, seed.hypothesis.clone(), UPDATE_ITERATIONS))
            .collect();
        sdf::select(problem, updated, usize::MAX, |pick, _| {
            match grow(context, &pick.hypothesis).pop() {
                Some(candidate) => {
                    let inliers = candidate.core();
                    Choice::Take(candidate, inliers)
                }
                None => Choice::Skip,
            }
        })
    }

    /// Candidates by what they gain over `rivals` and over those before them, with that gain.
    pub fn promising(&self, mut rivals: Vec<f32>) -> impl Iterator<Item = (&Candidate, f32)> {
        std::iter::from_fn(move || {
            let gains =
                (self.candidates.iter()).map(|candidate| (candidate, candidate.gain(&rivals)));
            let (candidate, gain) = gains
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|best| best.1 > 0.0)?;
            simd::raise(&mut rivals, &candidate.scores);
            Some((candidate, gain))
        })
    }

    /// Adds the candidates of structures that are sparse among the outliers of `state`.
    pub fn add_sparse(&mut self, context: &Context, state: &Assignment) {
        let seeds = (affine_seeds::subsets(context.problem, state).into_iter())
            .filter_map(|subset| context.problem.hypothesis(subset));
        (self.candidates).extend(seeds.flat_map(|seed| grow(context, &seed)));
    }

    /// Grows the seeds that promise most over `state` and over those grown before them. Seeds
    /// taken evenly would nearly all fall on the large structures, and miss the small ones.
    pub fn extend(&mut self, context: &Context, state: &Assignment) {
        let mut rivals = state.best.clone();
        for _ in 0..BATCH {
            let promises = self.seeds.iter().map(|seed| seed.promise(&rivals));
            let Some((index, _)) = promises.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else {
                return;
            };
            let rounds = grow(context, &self.seeds.swap_remove(index).hypothesis);
            for round in &rounds {
                simd::raise(&mut rivals, &round.scores);
            }
            self.candidates.extend(rounds);
        }
    }
}

/// Algorithm 1 with matches ranked by how close their neighbours are, and a patch around each
/// match. They are thinned so that they spread over all of the matches.
fn subsets(context: &Context) -> Vec<Vec<u32>> {
    let problem = context.problem;
    let ranks = ranks(problem);
    let by_rank = |a: u32, b: u32| ranks[a as usize].cmp(&ranks[b as usize]);
    let size = problem.family.sample_size();
    // The patches cover sparse matches, so only compact pairs of superpixels are joined.
    let groups = problem.superpixel_groups(sdf::combined_groups);
    let mut subsets = sdf::top_subsets(groups, size, by_rank);
    let worst_rank = |subset: &Vec<u32>| subset.iter().map(|&i| ranks[i as usize]).max();
    for mut patch in problem
        .neighbour_groups()
        .filter(|group| group.len() >= size)
    {
        patch.truncate(size.max(PATCH));
        subsets.push(patch);
    }
    subsets.sort_by_cached_key(worst_rank);

    // A subset is kept if its matches are in less than one kept subset each, on average.
    let mut uses = vec![0; ranks.len()];
    subsets.retain(|subset| {
        let fresh = subset.iter().map(|&i| uses[i as usize]).sum::<usize>() < subset.len();
        subset
            .iter()
            .for_each(|&i| uses[i as usize] += usize::from(fresh));
        fresh
    });
    subsets
}

/// Lower for matches that are more likely right: the distance to the third neighbour, whose bits
/// are in its order.
fn ranks(problem: &Problem) -> Vec<u32> {
    problem
        .nearest
        .iter()
        .map(|nearest| nearest[2].0.to_bits())
        .collect()
}

/// Refits a hypothesis on the matches that it explains, again and again. Early rounds are kept
/// too, since a later one may have spilled onto a neighbouring structure.
fn grow(context: &Context, seed: &Hypothesis<Model>) -> Vec<Candidate> {
    let mut rounds = Vec::new();
    let Some(mut latest) = Candidate::new(context, seed.model, &seed.subset) else {
        return rounds;
    };
    let mut size = 0;
    for round in 0..ROUNDS {
        let core = latest.core();
        if core.len() <= size {
            break;
        }
        size = core.len();
        let Some(next) = latest.refit(context, &core, SEARCH_MEMBERS) else {
            break;
        };
        let earlier = std::mem::replace(&mut latest, next);
        if round > 0 {
            rounds.push(earlier);
        }
    }
    rounds.push(latest);
    rounds
}
