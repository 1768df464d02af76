//! How sharply the flow of one motion breaks away from that of another.
//!
//! Something that moves by itself tears the flow at its outline. A dense or noisy patch of a
//! larger motion also scores better as a structure of its own, but its flow runs on smoothly.

use nalgebra::Vector4;

use crate::fit::points::spaced;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::context::Context;
use crate::statistics::median;

/// Matches of the smaller motion at which the tear is measured.
const PROBES: usize = 15;

/// Matches of the larger one among which each probe looks for its neighbours.
const SURROUNDINGS: usize = 128;

/// Units, added to the distance between two matches so that noise between close ones is no tear.
const LEAST_GAP: f32 = 10.0;

/// The median slope at which the smaller of two motions, which have these `members`, leaves the
/// surface of the nearest matches of the larger.
pub fn discontinuity(
    context: &Context,
    state: &Assignment,
    pair: [usize; 2],
    members: &[Vec<u32>; 2],
) -> f32 {
    let larger = usize::from(members[1].len() > members[0].len());
    let extent = &state.structures[pair[larger]].description.extent;
    let points = |k: usize, most| spaced(&members[k], most).map(|i| context.problem.points.get(i));
    let others: Vec<_> = points(larger, SURROUNDINGS).collect();
    let slope = |probe: [f32; 4]| {
        let [a, b] = two_nearest(probe, &others).map(|(gap, other)| {
            extent.off_surface(Vector4::from(probe) - Vector4::from(other))
                / (gap.sqrt() + LEAST_GAP)
        });
        a.min(b)
    };
    median(&mut points(1 - larger, PROBES).map(slope).collect::<Vec<_>>()).unwrap_or(0.0)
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
