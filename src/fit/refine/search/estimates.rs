//! Quick estimates, from a few members' residuals alone, of what a division or a merge would bring.

use crate::fit::model::Model;
use crate::fit::neighbours;
use crate::fit::points::spaced;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::Candidate;
use crate::fit::refine::context::Context;

/// Members on which cuts are compared, and around which patches are.
const SURVEYED: usize = 64;

/// Cuts are tried after each of this many equal shares of them, across and down the image.
const SHARES: usize = 4;

/// Members of either structure on which a union is judged.
const UNION_MEMBERS: usize = 24;

/// A structure's members in two parts, and the nats that their residuals gain from another model.
pub struct Division {
    pub parts: [Vec<u32>; 2],
    pub gain: f32,
}

/// The straight cut through a structure after which two models fit its members best.
pub fn best_cut(context: &Context, state: &Assignment, index: usize) -> Option<Division> {
    let points = &context.problem.points;
    let members = state.members(index);
    let mut few: Vec<u32> = spaced(&members, SURVEYED).collect();
    let side_gain = |side: &[u32]| own_gain(context, &state.structures[index], side);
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
    Some(Division {
        parts: [low, high],
        gain: gain * members.len() as f32 / few.len() as f32,
    })
}

/// The patch of neighbours that a structure fits worst, and the rest. A large plane can bend a
/// little to hold a small one at its edge, which is too small for any cut.
pub fn worst_patch(context: &Context, state: &Assignment, index: usize) -> Option<Division> {
    let (problem, structure) = (context.problem, &state.structures[index]);
    let mut members = state.members(index);
    let patch = |i: u32| {
        let around = std::iter::once(i).chain(neighbours::indices(&problem.nearest[i as usize]));
        around.filter(|&i| state.owners[i as usize] == index as u32)
    };
    let misfit = context.misfit(structure.description.scale);
    let misfit = |i: u32| {
        patch(i)
            .map(|i| misfit(structure.squared[i as usize]))
            .sum::<f32>()
    };
    let misfits = spaced(&members, SURVEYED).map(|i| (misfit(i), i));
    let patch: Vec<u32> = patch(misfits.max_by(|a, b| a.0.total_cmp(&b.0))?.1).collect();
    members.retain(|i| !patch.contains(i));
    let gain = own_gain(context, structure, &patch)?;
    Some(Division {
        parts: [members, patch],
        gain,
    })
}

/// The nats that one match of each of two structures, which have these `kernels`, lose together
/// under one model of both.
pub fn loss_by_union(
    context: &Context,
    state: &Assignment,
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

/// The [`gain`] of some of a structure's `members` under the model of them alone.
fn own_gain(context: &Context, structure: &Candidate, members: &[u32]) -> Option<f32> {
    let (family, points) = (&context.problem.family, &context.problem.points);
    let model =
        (members.len() >= family.sample_size()).then(|| family.fit_subset(points, members))??;
    Some(gain(context, structure, &model, members))
}

/// The nats that the residuals of `members` gain under `model`, at the scale of their `structure`.
fn gain(context: &Context, structure: &Candidate, model: &Model, members: &[u32]) -> f32 {
    let problem = context.problem;
    let misfit = context.misfit(structure.description.scale);
    let after = (problem.family).squared_residuals(model, &problem.points.subset(members));
    let gain = |(&i, after): (&u32, f32)| misfit(structure.squared[i as usize]) - misfit(after);
    members.iter().zip(after).map(gain).sum()
}
