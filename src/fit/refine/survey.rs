//! Quick estimates, from a few members' residuals alone, of what a split or a merge would bring.

use super::candidate::Candidate;
use super::context::Context;
use super::state::State;
use crate::fit::model::Model;
use crate::fit::points::spaced;

/// Members on which cuts are compared.
const CUT_MEMBERS: usize = 64;

/// Cuts are tried after each of this many equal shares of them, across and down the image.
const SHARES: usize = 4;

/// Members of either structure on which a union is judged.
const UNION_MEMBERS: usize = 24;

/// A structure's members on either side of the straight cut after which two models fit them best,
/// and the nats that their residuals gain by it.
pub fn best_cut(context: &Context, state: &State, index: usize) -> Option<([Vec<u32>; 2], f32)> {
    let (family, points) = (&context.problem.family, &context.problem.points);
    let members = state.members(index);
    let mut few: Vec<u32> = spaced(&members, CUT_MEMBERS).collect();
    let side_gain = |side: &[u32]| {
        let model =
            (side.len() >= family.sample_size()).then(|| family.fit_subset(points, side))??;
        Some(gain(context, &state.structures[index], &model, side))
    };
    let mut best: Option<(f32, usize, f32)> = None;
    for axis in 0..2 {
        let place = |i: u32| points.get(i)[axis];
        few.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
        for share in 1..SHARES {
            let (low, high) = few.split_at(few.len() * share / SHARES);
            if let (Some(a), Some(b)) = (side_gain(low), side_gain(high))
                && best.is_none_or(|(most, ..)| a + b > most)
            {
                best = Some((a + b, axis, place(high[0])));
            }
        }
    }
    let (gain, axis, at) = best?;
    let (low, high) = members.iter().partition(|&&i| points.get(i)[axis] < at);
    Some(([low, high], gain * members.len() as f32 / few.len() as f32))
}

/// The nats that one match of each of two structures, which have these `kernels`, lose together
/// under one model of both.
pub fn loss_by_union(
    context: &Context,
    state: &State,
    pair: [usize; 2],
    kernels: [&[u32]; 2],
) -> Option<f32> {
    let few = kernels.map(|kernel| Vec::from_iter(spaced(kernel, UNION_MEMBERS)));
    let model = (context.problem.family).fit_subset(&context.problem.points, &few.concat())?;
    let loss = |k: usize| {
        -gain(context, &state.structures[pair[k]], &model, &few[k]) / few[k].len() as f32
    };
    Some(loss(0) + loss(1))
}

/// The nats that the residuals of `members` gain under `model`, at the scale of their `structure`.
fn gain(context: &Context, structure: &Candidate, model: &Model, members: &[u32]) -> f32 {
    let problem = context.problem;
    let misfit = context.misfit(structure.description.scale);
    let after = (problem.family).squared_residuals(model, &problem.points.subset(members));
    let gain = |(&i, after): (&u32, f32)| misfit(structure.squared[i as usize]) - misfit(after);
    members.iter().zip(after).map(gain).sum()
}
