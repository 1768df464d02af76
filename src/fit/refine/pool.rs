//! The candidates that the search chooses from.

use rayon::prelude::*;

use super::Context;
use super::candidate::{Candidate, SEARCH_MEMBERS};
use crate::fit::points::spaced;
use crate::fit::problem::Problem;
use crate::fit::sampling::{self, Hypothesis};
use crate::fit::{selection, updating};

/// Algorithm 2's iterations here: growing does the rest of its work.
const UPDATE_ITERATIONS: usize = 6;

pub struct Pool {
    /// Algorithm 3's picks, grown: where the search starts.
    pub picks: Vec<Candidate>,
    pub candidates: Vec<Candidate>,
}

pub fn build(context: &Context) -> Pool {
    let problem = context.problem;
    let seeds = seeds(context);
    let order: Vec<usize> = (0..seeds.len()).collect();
    let chosen: Vec<usize> = spaced(&order, context.priors.updated as usize).collect();
    let updated: Vec<_> = (chosen.par_iter())
        .map(|&index| updating::update(problem, seeds[index].clone(), UPDATE_ITERATIONS))
        .collect();
    let picks = (selection::select(problem, updated, usize::MAX).par_iter())
        .filter_map(|pick| grow(context, &pick.hypothesis).pop())
        .collect();
    let candidates = seeds
        .par_iter()
        .flat_map_iter(|seed| grow(context, seed))
        .collect();
    Pool { picks, candidates }
}

/// Algorithm 1 with matches ranked by how close their neighbours are, thinned so that the
/// subsets spread over all of the matches.
fn seeds(context: &Context) -> Vec<Hypothesis> {
    let problem = context.problem;
    let ranks = ranks(problem);
    let by_rank = |a: u32, b: u32| ranks[a as usize].total_cmp(&ranks[b as usize]);
    let mut subsets = sampling::top_subsets(problem, sampling::superpixel_groups(problem), by_rank);
    let quality = |subset: &Vec<u32>| {
        subset
            .iter()
            .map(|&i| ranks[i as usize])
            .fold(0.0, f32::max)
            .to_bits()
    };
    let size = problem.family.sample_size();
    subsets.extend(
        sampling::neighbour_groups(problem)
            .filter(|g| g.len() >= size)
            .map(|mut g| {
                g.truncate(size.max(8));
                g
            }),
    );
    subsets.sort_by_cached_key(quality);

    let mut uses = vec![0_u32; ranks.len()];
    let limit = context.priors.uses;
    subsets.retain(|subset| {
        let used: u32 = subset.iter().map(|&i| uses[i as usize]).sum();
        let fresh = (used as f32) < limit * 0.5 * subset.len() as f32;
        subset
            .iter()
            .for_each(|&i| uses[i as usize] += u32::from(fresh));
        fresh
    });
    let order: Vec<usize> = (0..subsets.len()).collect();
    spaced(&order, context.priors.seeds as usize)
        .filter_map(|index| sampling::hypothesis(problem, subsets[index].clone()))
        .collect()
}

/// Lower for matches that are more likely right.
fn ranks(problem: &Problem) -> Vec<f32> {
    problem.nearest.iter().map(|nearest| nearest[2].0).collect()
}

/// Refits a hypothesis on the matches that it explains, again and again. Early rounds are kept
/// too, since a later one may have spilled onto a neighbouring structure.
fn grow(context: &Context, seed: &Hypothesis) -> Vec<Candidate> {
    let mut rounds = Vec::new();
    let Some(mut latest) = Candidate::new(context, seed.model, &seed.subset) else {
        return rounds;
    };
    let mut size = 0;
    for round in 0..context.priors.rounds as usize {
        let core = latest.core(context);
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
