//! The refined method: SDF's hypotheses, grown and then chosen by how well they explain the
//! matches together.

mod assignment;
mod candidate;
mod context;
#[cfg(test)]
mod cross_validation;
mod extent;
mod labelling;
mod motions;
mod planes;
mod priors;
mod reweighting;
mod search;
mod significance;

use super::problem::{Problem, Solution};
use super::types::Find;
use context::Context;
use priors::Priors;
use search::Pool;

/// Finds the given count of structures, or as many as the matches call for if that is 0.
pub fn solve(problem: &Problem) -> Solution {
    solve_with(problem, Priors::of(problem))
}

fn solve_with(problem: &Problem, priors: Priors) -> Solution {
    let context = Context::new(problem, priors);
    let mut pool = Pool::new(&context);
    let mut state = search::run(&context, &mut pool);
    if problem.options.find == Find::Motions {
        state = motions::separated(&context, motions::merged(&context, state));
    }
    let state = match problem.options.count {
        0 => significance::significant(&context, state),
        count => search::with_count(&context, &pool, state, count),
    };
    planes::surfaces(&context, labelling::finish(&context, &state))
}
