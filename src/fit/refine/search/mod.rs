//! A local search for the set of structures that explains the matches best.

mod affine_seeds;
mod estimates;
mod fixed_count;
mod local;
mod moves;
mod objective;
mod pool;
mod smoothness;

pub use fixed_count::with_count;
pub use pool::Pool;

use super::assignment::Assignment;
use super::context::Context;
use local::Search;
use moves::Moves;

/// Rounds of growing candidates and searching among them. Most pairs need two or three.
const MOST_ROUNDS: usize = 6;

/// From the picks of Algorithms 2 and 3, grows candidates where the matches are explained worst
/// and searches among them, until new ones add nothing.
pub fn run(context: &Context, pool: &mut Pool) -> Assignment {
    let mut search = Search::new(context, Assignment::new(context, Vec::new()));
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
