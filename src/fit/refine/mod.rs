//! The refined method: SDF's hypotheses, grown and then chosen by how well they explain the
//! matches together.

mod apart;
mod barrel;
mod border;
mod candidate;
mod chance;
mod context;
mod crease;
#[cfg(test)]
mod cross_validation;
mod extent;
mod forcing;
mod forecast;
mod labelling;
mod moves;
mod polish;
mod pool;
mod priors;
mod rejoin;
mod search;
mod sparse;
mod state;
mod tear;
mod worth;

use super::problem::{Problem, Solution};
use super::types::Find;
use context::Context;
use moves::Moves;
use pool::Pool;
use priors::Priors;
use search::Search;
use state::State;

/// Rounds of growing candidates and searching among them. Most pairs need two or three.
const MOST_ROUNDS: usize = 6;

/// Finds the given count of structures, or as many as the matches call for if that is 0.
pub fn solve(problem: &Problem) -> Solution {
    solve_with(problem, Priors::of(problem))
}

fn solve_with(problem: &Problem, priors: Priors) -> Solution {
    let context = Context::new(problem, priors);
    let mut pool = Pool::new(&context);
    let mut state = searched(&context, &mut pool);
    if problem.options.find == Find::Motions {
        state = apart::separated(&context, rejoin::rejoined(&context, state));
    }
    let state = match problem.options.count {
        0 => chance::significant(&context, state),
        count => forcing::forced(&context, &pool, state, count),
    };
    labelling::finish(&context, &state)
}

/// From the picks of Algorithms 2 and 3, grows candidates where the matches are explained worst
/// and searches among them, until new ones add nothing.
fn searched(context: &Context, pool: &mut Pool) -> State {
    let mut search = Search::new(context, State::new(context, Vec::new()));
    for pick in pool.picks(context) {
        search.attempt(&[], vec![pick]);
    }
    let mut moves = Moves::default();
    for round in 0..MOST_ROUNDS {
        let before = search.worth;
        if round == 1 {
            pool.add_sparse(context, &search.state);
        }
        pool.extend(context, &search.state);
        moves::add(&mut search, pool);
        if round > 0 && search.worth == before {
            break;
        }
        moves.run(&mut search, pool);
    }
    search.state
}
