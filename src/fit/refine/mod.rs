//! The refined method: SDF's hypotheses, grown and then chosen by how well they explain the
//! matches together.

mod candidate;
mod contrast;
mod extent;
mod labelling;
mod pool;
mod priors;
mod search;
mod state;

use super::neighbours::Graph;
use super::problem::{Problem, Solution};
use priors::Priors;

/// What every step of the refinement needs.
pub struct Context<'a> {
    problem: &'a Problem<'a>,
    priors: Priors,
    graph: Graph,
}

/// Finds `count` structures, or as many as the matches call for if that is 0.
pub fn solve(problem: &Problem, count: usize) -> Solution {
    let priors = Priors::of(problem);
    let context = Context {
        problem,
        priors,
        graph: Graph::mutual(&problem.nearest),
    };
    let pool = pool::build(&context);
    let state = search::choose(&context, &pool, count);
    labelling::finish(&context, state)
}
