//! How sharply a motion stands out from the larger ones around it.
//!
//! Something that moves by itself tears the flow at its outline. A dense or noisy patch of a
//! larger motion also earns a better score as a structure of its own, but its flow runs on
//! smoothly into its surroundings. Such a patch pays a toll for each match.

use super::Context;
use super::state::State;
use crate::fit::points::{median, spaced};

/// Matches of a structure at which its contrast is measured.
const PROBES: usize = 15;

/// Matches of the larger structure among which each probe looks for its neighbours.
const SURROUNDINGS: usize = 128;

/// Units, added to the distance between two matches so that noise between close ones is no tear.
const LEAST_GAP: f32 = 10.0;

/// The tolls of all structures of `state`.
pub fn cost(context: &Context, state: &State) -> f32 {
    let Context {
        problem, priors, ..
    } = context;
    if priors.smooth_toll == 0.0 {
        return 0.0;
    }
    let mut structures: Vec<_> = (state.structures.iter().enumerate())
        .map(|(index, structure)| (&structure.description.extent, state.members(index)))
        .collect();
    structures.sort_by_key(|(_, members)| std::cmp::Reverse(members.len()));
    let mut total = 0.0;
    for (rank, (_, members)) in structures.iter().enumerate().skip(1) {
        let against = structures[..rank].iter().map(|(extent, others)| {
            let others: Vec<_> = spaced(others, SURROUNDINGS)
                .map(|i| problem.points.get(i))
                .collect();
            let slope = |probe: [f32; 4]| {
                let steps = two_nearest(probe, &others).map(|(gap, other)| {
                    extent.off_surface(std::array::from_fn(|k| probe[k] - other[k]))
                        / (gap.sqrt() + LEAST_GAP)
                });
                steps[0].min(steps[1])
            };
            median(
                &mut spaced(members, PROBES)
                    .map(|i| slope(problem.points.get(i)))
                    .collect::<Vec<_>>(),
            )
        });
        let contrast = against.fold(f32::INFINITY, f32::min);
        total += members.len() as f32 * priors.smooth_toll
            / (1.0 + (contrast / priors.contrast).powf(priors.contrast_power));
    }
    total
}

/// The two of `others` nearest to `probe` in image 1, with their squared distances.
fn two_nearest(probe: [f32; 4], others: &[[f32; 4]]) -> [(f32, [f32; 4]); 2] {
    let mut nearest = [(f32::INFINITY, probe); 2];
    for &other in others {
        let gap = (probe[0] - other[0]).powi(2) + (probe[1] - other[1]).powi(2);
        if gap < nearest[1].0 {
            nearest = if gap < nearest[0].0 {
                [(gap, other), nearest[0]]
            } else {
                [nearest[0], (gap, other)]
            };
        }
    }
    nearest
}
