//! Reaches a count of structures that the user has given.

use super::local::Search;
use super::moves::Moves;
use super::objective;
use super::pool::Pool;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::Candidate;
use crate::fit::refine::context::Context;

/// Candidates that are compared when a structure must be added.
const TRIALS: usize = 6;

/// The best state near `state` with `count` structures, or as many as the matches can hold.
pub fn with_count(context: &Context, pool: &Pool, state: Assignment, count: usize) -> Assignment {
    let mut search = Search::new(context, state);
    while search.state.structures.len() > count
        && let Some(state) = best(context, smaller(&search))
    {
        search = Search::new(context, state);
    }
    while search.state.structures.len() < count
        && let Some(state) = best(context, larger(&search, pool))
    {
        search = Search::new(context, state);
    }
    search.keeps_count = true;
    Moves::default().run(&mut search, pool);
    search.state
}

fn best(context: &Context, states: Vec<Assignment>) -> Option<Assignment> {
    let valued = (states.into_iter()).map(|state| (objective::net(context, &state), state));
    Some(valued.max_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

fn trial(search: &Search, removed: &[usize], added: Vec<Candidate>) -> Assignment {
    search.settled(removed, added, f32::NEG_INFINITY)
}

/// States with one structure dropped, or two merged.
fn smaller(search: &Search) -> Vec<Assignment> {
    let Search { context, state, .. } = search;
    let dropped = (0..state.structures.len()).map(|index| trial(search, &[index], Vec::new()));
    let merged = (state.pairs())
        .filter_map(|pair| Some(trial(search, &pair, vec![state.union(context, pair)?])));
    dropped.chain(merged).collect()
}

/// States with one candidate added, or one structure cut into its left and right halves.
fn larger(search: &Search, pool: &Pool) -> Vec<Assignment> {
    let present = search.state.structures.len();
    let added = (pool.promising(search.state.best.clone()).take(TRIALS))
        .map(|(candidate, _)| trial(search, &[], vec![candidate.clone()]));
    let halved = (0..present).filter_map(|index| {
        let members = search.state.members(index);
        let halves = members.chunks(members.len().div_ceil(2).max(1));
        let halves = halves.map(|half| Candidate::of_members(search.context, half));
        Some(trial(search, &[index], halves.collect::<Option<_>>()?))
    });
    let is_larger =
        |state: &Assignment| state.structures.len() > present && !state.sizes.contains(&0);
    added.chain(halved).filter(is_larger).collect()
}
