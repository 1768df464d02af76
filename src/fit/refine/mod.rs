//! The refined method: SDF's hypotheses, grown and then chosen by how well they explain the
//! matches together.

mod barrel;
mod border;
mod candidate;
mod chance;
mod context;
mod contrast;
mod crease;
mod extent;
mod labelling;
mod polish;
mod pool;
mod priors;
mod rejoin;
mod search;
mod state;
mod worth;

use super::problem::{Problem, Solution};
use super::types::Find;
use context::Context;
use pool::Pool;

/// Finds the given count of structures, or as many as the matches call for if that is 0.
pub fn solve(problem: &Problem) -> Solution {
    let context = Context::new(problem);
    let (mut pool, picks) = Pool::new(&context);
    let mut state = search::start(&context, &pool.candidates, picks);
    if pool.fill_gaps(&context, &state) {
        state = search::extend(&context, &pool.candidates, state);
    }
    let state = match (problem.options.count, problem.options.find) {
        (0, Find::Motions) => chance::significant(&context, rejoin::rejoined(&context, state)),
        (0, Find::Planes) => chance::significant(&context, state),
        (count, _) => search::force(&context, &pool.candidates, state, count),
    };
    labelling::finish(context, &state)
}
