//! Whether a structure holds more matches than chance would give it.
//!
//! Scores compare with outliers that are spread evenly. Real keypoints cluster, and wrong matches
//! between two clusters fit a loose model far more often than that. So each structure is also
//! tried on the same keypoints, paired at random.

use super::assignment::Assignment;
use super::candidate::Candidate;
use super::context::Context;
use crate::fit::points::Points;
use crate::fit::simd::ln;

/// Random pairs on which chance is measured.
const PAIRS: u64 = 4096;

/// Nats. The best of all the structures that the search tries on shuffled matches reaches about 7.
const LEAST_SURPRISE: f32 = 11.0;

/// `state` without the structures that chance explains.
pub fn significant(context: &Context, state: Assignment) -> Assignment {
    let shuffled = shuffled(&context.problem.points);
    let by_chance: Vec<usize> = (0..state.structures.len())
        .filter(|&index| surprise(context, &state, index, &shuffled) < LEAST_SURPRISE)
        .collect();
    Assignment::new(context, state.without(&by_chance))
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

/// Minus the log of the Poisson probability that so many matches score so well, less those that any
/// model of its kind fits for free. It is the greatest for any score that a member reaches: a small
/// structure stands out by its best matches, and a large, loose one by their number.
fn surprise(context: &Context, state: &Assignment, index: usize, shuffled: &Points) -> f32 {
    let (problem, structure) = (context.problem, &state.structures[index]);
    let ranked = |scores: &mut dyn Iterator<Item = f32>| {
        let mut scores: Vec<f32> = scores.filter(|&score| score > 0.0).collect();
        scores.sort_unstable_by(|a, b| b.total_cmp(a));
        scores
    };
    let own = ranked(
        &mut state
            .members(index)
            .iter()
            .map(|&i| structure.scores[i as usize]),
    );
    let by_chance = Candidate::scored(context, structure.description, shuffled).scores;
    let by_chance = ranked(&mut by_chance.into_iter());
    let at = |(count, &score): (u32, &f32)| {
        let found = count as f32 - problem.family.free_matches();
        let hits = by_chance.partition_point(|&other| other >= score);
        let expected = (hits + 1) as f32 * problem.points.len() as f32 / PAIRS as f32;
        (found > expected).then(|| found * ln(found / expected) - found + expected)
    };
    (1..).zip(&own).filter_map(at).fold(0.0, f32::max)
}
