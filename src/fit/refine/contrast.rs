//! How sharply a motion stands out from the larger ones around it.
//!
//! Something that moves by itself tears the flow at its outline. A dense or noisy patch of a
//! larger motion also earns a better score as a structure of its own, but its flow runs on
//! smoothly into its surroundings. Such a patch pays a toll for each match.

use nalgebra::Vector4;

use super::context::Context;
use super::extent::Extent;
use super::state::State;
use crate::fit::points::{median, spaced};

/// Matches of a structure at which its contrast is measured.
const PROBES: usize = 15;

/// Matches of the larger structure among which each probe looks for its neighbours.
const SURROUNDINGS: usize = 128;

/// Units, added to the distance between two matches so that noise between close ones is no tear.
const LEAST_GAP: f32 = 10.0;

/// The contrast at which half of the toll is due: about the steepest that parallax usually changes.
const SMOOTH: f32 = 0.07;

/// The tolls of all structures of `state`.
pub fn cost(context: &Context, state: &State) -> f32 {
    let Context {
        problem, priors, ..
    } = context;
    if priors.smooth_toll == 0.0 {
        return 0.0;
    }
    let points = |members: &[u32], most| {
        spaced(members, most)
            .map(|i| problem.points.get(i))
            .collect::<Vec<_>>()
    };
    let mut structures: Vec<_> = (state.structures.iter().enumerate())
        .map(|(index, structure)| (&structure.description.extent, state.members(index)))
        .collect();
    structures.sort_by_key(|(_, members)| std::cmp::Reverse(members.len()));
    let toll = |(rank, (_, members)): (usize, &(_, Vec<u32>))| {
        let probes = points(members, PROBES);
        let least = (structures[..rank].iter())
            .map(|(extent, others)| contrast(&probes, extent, &points(others, SURROUNDINGS)))
            .fold(f32::INFINITY, f32::min);
        members.len() as f32 * priors.smooth_toll / (1.0 + (least / SMOOTH).powi(3))
    };
    structures.iter().enumerate().skip(1).map(toll).sum()
}

/// The median slope at which `probes` leave the surface of the nearest `others`, which have `extent`.
fn contrast(probes: &[[f32; 4]], extent: &Extent, others: &[[f32; 4]]) -> f32 {
    let slope = |&probe: &[f32; 4]| {
        let [a, b] = two_nearest(probe, others).map(|(gap, other)| {
            extent.off_surface(Vector4::from(probe) - Vector4::from(other))
                / (gap.sqrt() + LEAST_GAP)
        });
        a.min(b)
    };
    median(&mut probes.iter().map(slope).collect::<Vec<_>>())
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
