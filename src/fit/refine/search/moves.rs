//! The moves of the search: add, merge, divide, replace and shrink.

use super::estimates::{self, Division};
use super::local::Search;
use super::pool::Pool;
use crate::fit::refine::assignment::{Assignment, NOTABLE_CHANGE};
use crate::fit::refine::candidate::{Candidate, SEARCH_MEMBERS};
use crate::fit::refine::context::Context;
use crate::fit::simd;

/// Passes over all moves. The search nearly always ends by itself in two or three.
const MOST_PASSES: usize = 6;

/// The most structures that are looked for unasked.
const MOST_STRUCTURES: usize = 24;

/// Candidates that may fail to be added before the rest are passed over.
const MOST_FAILURES: usize = 4;

/// The share of its cost that a new structure must gain as it is. A refit may bring the rest.
const LEAST_PROMISE: f32 = 0.3;

/// Nats for each match. Two structures whose residuals lose more under one model are not merged.
const MOST_MERGING_LOSS: f32 = 8.0;

/// Units. A structure whose centre has moved less than this is still the one that was tried.
const SAME_PLACE: f32 = 5.0;

/// A structure's share of the matches and its centre in image 1, by which it is known again.
type Mark = [f32; 3];

/// The moves, with a memory of the structures that each has been tried on.
#[derive(Default)]
pub struct Moves {
    merged: Vec<[Mark; 2]>,
    reshaped: Vec<[Mark; 1]>,
}

impl Moves {
    /// Tries every move until a pass gains nothing.
    pub fn run(&mut self, search: &mut Search, pool: &Pool) {
        for _ in 0..MOST_PASSES {
            let before = search.worth;
            search.refit();
            while self.merge(search) {}
            self.reshape(search, pool);
            add(search, pool);
            if search.worth == before {
                break;
            }
        }
    }

    /// Tries one structure in place of two, until that succeeds.
    fn merge(&mut self, search: &mut Search) -> bool {
        let kernels: Vec<_> = (0..search.state.structures.len())
            .map(|index| search.state.kernel(index))
            .collect();
        search.state.pairs().any(|pair| {
            let (context, state) = (search.context, &search.state);
            let both = pair.map(|index| kernels[index].as_slice());
            is_untried(&mut self.merged, state, pair)
                && estimates::loss_by_union(context, state, pair, both)
                    .is_some_and(|loss| loss < MOST_MERGING_LOSS)
                && (state.union(context, pair)).is_some_and(|one| search.attempt(&pair, vec![one]))
        })
    }

    /// Tries something else in place of each structure.
    fn reshape(&mut self, search: &mut Search, pool: &Pool) {
        for index in (0..search.state.structures.len()).rev() {
            let _ = index < search.state.structures.len()
                && is_untried(&mut self.reshaped, &search.state, [index])
                && (search.attempt(&[index], Vec::new())
                    || divide(search, index, estimates::best_cut)
                    || replace(search, pool, index)
                    || shrink(search, index)
                    || divide(search, index, estimates::worst_patch));
        }
    }
}

/// Tries the candidates that promise most, until several have failed.
pub fn add(search: &mut Search, pool: &Pool) {
    let mut failures = 0;
    let mut tried = vec![0.0; search.state.best.len()];
    while failures < MOST_FAILURES && search.state.structures.len() < MOST_STRUCTURES {
        let mut rivals = search.state.best.clone();
        simd::raise(&mut rivals, &tried);
        let Some((candidate, gain)) = pool.promising(rivals).next() else {
            break;
        };
        if gain < LEAST_PROMISE * search.context.priors.cost {
            break;
        }
        simd::raise(&mut tried, &candidate.scores);
        failures += usize::from(!search.attempt(&[], vec![candidate.clone()]));
    }
}

/// Tries the best candidate in place of a structure, and then the best two.
fn replace(search: &mut Search, pool: &Pool, index: usize) -> bool {
    let rest = Assignment::new(search.context, search.state.without(&[index]));
    let mut added = Vec::new();
    pool.promising(rest.best).take(2).any(|(candidate, _)| {
        added.push(candidate.clone());
        search.attempt(&[index], added.clone())
    })
}

/// Tries the two parts that a `survey` finds in place of a structure. One that grew across a crease
/// is a loose fit to both sides, and hides them from every candidate that holds only one.
fn divide(
    search: &mut Search,
    index: usize,
    survey: fn(&Context, &Assignment, usize) -> Option<Division>,
) -> bool {
    let context = search.context;
    let candidate = |part: &Vec<u32>| Candidate::of_union(context, part);
    survey(context, &search.state, index)
        .filter(|division| division.gain > LEAST_PROMISE * context.priors.cost)
        .and_then(|division| division.parts.iter().map(candidate).collect())
        .is_some_and(|parts| search.attempt(&[index], parts))
}

/// Tries a structure anew from its best matches. Those that it took from a neighbour have widened
/// its extent and bent its model, so refitting alone never gives them back.
fn shrink(search: &mut Search, index: usize) -> bool {
    let (structure, kernel) = (&search.state.structures[index], search.state.kernel(index));
    (structure.refit(search.context, &kernel, SEARCH_MEMBERS))
        .is_some_and(|kernel| search.attempt(&[index], vec![kernel]))
}

/// Whether `tried` has nothing like the structures at `indices`. It has afterwards.
fn is_untried<const N: usize>(
    tried: &mut Vec<[Mark; N]>,
    state: &Assignment,
    indices: [usize; N],
) -> bool {
    let marks = indices.map(|index| {
        let description = &state.structures[index].description;
        let [x, y, ..] = description.extent.centre;
        [description.share, x, y]
    });
    let alike = |a: &Mark, b: &Mark| {
        (a[0] - b[0]).abs() < NOTABLE_CHANGE * a[0]
            && (a[1] - b[1]).abs().max((a[2] - b[2]).abs()) < SAME_PLACE
    };
    let is_known = |old: &[Mark; N]| {
        marks.iter().zip(old).all(|(a, b)| alike(a, b))
            || marks.iter().rev().zip(old).all(|(a, b)| alike(a, b))
    };
    let untried = !tried.iter().any(is_known);
    tried.extend(untried.then_some(marks));
    untried
}
