//! The candidates that the search chooses from.

use rayon::prelude::*;

use super::candidate::{Candidate, SEARCH_MEMBERS};
use super::context::Context;
use super::state::{NOBODY, State};
use crate::fit::points::spaced;
use crate::fit::problem::Problem;
use crate::fit::sampling::{self, Hypothesis};
use crate::fit::{selection, updating};

/// Subsets that are grown at first, evenly taken from all. More find the same structures again.
const SEEDS: usize = 70;

/// Subsets that are grown afterwards, from the most promising among unexplained matches.
const LATE_SEEDS: usize = 20;

/// Seeds that go through Algorithms 2 and 3, to give the search its start.
const UPDATED: usize = 12;

/// Rounds of growing. The search refits what it takes, so a candidate need not be complete.
const ROUNDS: usize = 4;

/// Algorithm 2's iterations here: growing does the rest of its work.
const UPDATE_ITERATIONS: usize = 6;

/// The fewest matches in a seed that is a match with its neighbours. So small a patch needs more
/// than p + 2 of them to fix a plane's slope.
const PATCH: usize = 8;

pub struct Pool {
    pub candidates: Vec<Candidate>,
    /// Subsets that have not been grown, most promising first.
    unused: Vec<Vec<u32>>,
}

impl Pool {
    /// The first candidates, and Algorithm 3's picks among their seeds, grown too.
    pub fn new(context: &Context) -> (Self, Vec<Candidate>) {
        let problem = context.problem;
        let mut pool = Self {
            candidates: Vec::new(),
            unused: subsets(context),
        };
        let all: Vec<usize> = (0..pool.unused.len()).collect();
        let seeds = pool.grow(context, &all, SEEDS);
        let few: Vec<&Hypothesis> = spaced(&Vec::from_iter(&seeds), UPDATED).collect();
        let updated = (few.into_par_iter())
            .map(|seed| updating::update(problem, seed.clone(), UPDATE_ITERATIONS))
            .collect();
        let picks = (selection::select(problem, updated, usize::MAX).par_iter())
            .filter_map(|pick| grow(context, &pick.hypothesis).pop())
            .collect();
        (pool, picks)
    }

    /// Adds candidates where `state` explains little. Returns whether there were any.
    pub fn fill_gaps(&mut self, context: &Context, state: &State) -> bool {
        let is_gap = |&index: &usize| {
            let subset = &self.unused[index];
            let outliers = subset
                .iter()
                .filter(|&&i| state.owners[i as usize] == NOBODY);
            2 * outliers.count() > subset.len()
        };
        let mut gaps: Vec<usize> = (0..self.unused.len()).filter(is_gap).collect();
        gaps.truncate(2 * LATE_SEEDS);
        !self.grow(context, &gaps, LATE_SEEDS).is_empty()
    }

    /// Grows at most `most` of the unused subsets at `indices`, and returns their hypotheses.
    fn grow(&mut self, context: &Context, indices: &[usize], most: usize) -> Vec<Hypothesis> {
        let seeds: Vec<Hypothesis> = spaced(indices, most)
            .filter_map(|i| {
                sampling::hypothesis(context.problem, std::mem::take(&mut self.unused[i]))
            })
            .collect();
        (self.candidates).par_extend(seeds.par_iter().flat_map_iter(|seed| grow(context, seed)));
        seeds
    }
}

/// Algorithm 1 with matches ranked by how close their neighbours are, and a patch around each
/// match. They are thinned so that they spread over all of the matches.
fn subsets(context: &Context) -> Vec<Vec<u32>> {
    let problem = context.problem;
    let ranks = ranks(problem);
    let by_rank = |a: u32, b: u32| ranks[a as usize].cmp(&ranks[b as usize]);
    let mut subsets = sampling::top_subsets(problem, sampling::superpixel_groups(problem), by_rank);
    let worst_rank = |subset: &Vec<u32>| subset.iter().map(|&i| ranks[i as usize]).max();
    let size = problem.family.sample_size();
    for mut patch in sampling::neighbour_groups(problem).filter(|group| group.len() >= size) {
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
fn grow(context: &Context, seed: &Hypothesis) -> Vec<Candidate> {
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
