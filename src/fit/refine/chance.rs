//! Whether a structure holds more matches than chance would give it.
//!
//! Scores compare with outliers that are spread evenly. Real keypoints cluster, and wrong matches
//! between two clusters fit a loose model far more often than that. So each structure is also
//! tried on the same keypoints, paired at random.

use super::candidate::Candidate;
use super::context::Context;
use super::state::State;
use crate::fit::points::Points;

/// Random pairs on which chance is measured.
const PAIRS: u64 = 4096;

/// Nats. The best of all the structures that the search tries on shuffled matches reaches about 7.
const LEAST_SURPRISE: f32 = 11.0;

/// `state` without the structures that chance explains.
pub fn significant(context: &Context, state: State) -> State {
    let shuffled = shuffled(&context.problem.points);
    let by_chance: Vec<usize> = (0..state.structures.len())
        .filter(|&index| surprise(context, &state, index, &shuffled) < LEAST_SURPRISE)
        .collect();
    State::new(context, state.without(&by_chance))
}

/// Points of image 1, each with the point of image 2 from another match.
fn shuffled(points: &Points) -> Points {
    let count = points.len() as u64;
    let pair = |index: u64| {
        // Multiples of the golden ratio stand in for random numbers.
        let fraction = index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let first = index * count / PAIRS;
        let second = (first + 1 + ((fraction * (count - 1)) >> 32)) % count;
        let ([x, y, ..], [.., u, v]) = (points.get(first as u32), points.get(second as u32));
        [x, y, u, v]
    };
    (0..PAIRS).map(pair).collect()
}

/// Minus the log of the Poisson probability of the structure's core, less the matches that any
/// model of its kind fits for free.
fn surprise(context: &Context, state: &State, index: usize, shuffled: &Points) -> f32 {
    let (problem, structure) = (context.problem, &state.structures[index]);
    let core = structure.core();
    let own = core
        .iter()
        .filter(|&&i| state.owners[i as usize] == index as u32);
    let found = own.count() as f32 - problem.family.free_matches();
    let hits = Candidate::scored(context, structure.description, shuffled)
        .core()
        .len();
    let expected = (hits + 1) as f32 * problem.points.len() as f32 / PAIRS as f32;
    if found > expected {
        found * (found / expected).ln() - found + expected
    } else {
        0.0
    }
}
