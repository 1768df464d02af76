//! Separates two things that share one matrix.
//!
//! The matches of a small object leave much of a fundamental matrix open, so one matrix often fits
//! two objects, and their few matches cannot pay for another. They are two if they lie far apart.

use std::sync::Arc;

use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::Candidate;
use crate::fit::refine::context::Context;

/// The least [separation](crate::fit::refine::extent::Extent::separation) of two things. That of the halves of
/// one is at most 1.7 if its matches are even; at this the gap is about as wide as either thing.
const LEAST_SEPARATION: f32 = 3.0;

/// `state` with such motions divided. One that holds most of the labelled matches stays whole, as
/// it may be a static world that is blank in the middle.
pub fn separated(context: &Context, state: Assignment) -> Assignment {
    let labelled: usize = state.sizes.iter().sum();
    let parts = |index: usize| {
        let minor = 2 * state.sizes[index] < labelled;
        match minor.then(|| things(context, &state, index)).flatten() {
            Some(two) => two.map(Arc::new).into(),
            None => vec![Arc::clone(&state.structures[index])],
        }
    };
    Assignment::new(
        context,
        (0..state.structures.len()).flat_map(parts).collect(),
    )
}

/// The structures on either side of the widest gap among the members of one, if they lie far apart.
fn things(context: &Context, state: &Assignment, index: usize) -> Option<[Candidate; 2]> {
    let (problem, extent) = (context.problem, &state.structures[index].description.extent);
    let mut members = state.members(index);
    let along = |i: u32| extent.along(problem.points.get(i));
    members.sort_by(|&a, &b| along(a).total_cmp(&along(b)));
    let fewest = problem.family.sample_size();
    let gap = |at: usize| along(members[at]) - along(members[at - 1]);
    let at = (fewest..=members.len().saturating_sub(fewest))
        .max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
    let (low, high) = members.split_at(at);
    let [low, high] = [
        Candidate::of_union(context, low)?,
        Candidate::of_union(context, high)?,
    ];
    let separation = low.description.extent.separation(&high.description.extent);
    (separation > LEAST_SEPARATION).then_some([low, high])
}
