//! Joins motions that are parts of one surface.
//!
//! A wall and a floor fill such different parts of `(x1, y1, x2, y2)` that the search would rather
//! have two motions. They are one if they touch without a tear in the flow, and one matrix fits
//! both about as well as their own two, if need be through a [wide-angle lens](barrel).

use std::sync::Arc;

use super::barrel;
use super::candidate::Candidate;
use super::context::Context;
use super::state::State;

/// Pairs of neighbours that two motions must share, for each match along the smaller one's side.
/// Matches across a tear are no neighbours.
const LEAST_CONTACT: f32 = 2.0;

/// Nats for each match of the smaller motion: the most that the residuals may lose by the union.
const MOST_LOSS: f32 = 1.1;

/// `state` with such motions joined.
pub fn rejoined(context: &Context, mut state: State) -> State {
    while let Some((pair, union)) = state
        .pairs()
        .find_map(|pair| Some((pair, joined(context, &state, pair)?)))
    {
        let mut structures = state.without(&pair);
        structures.push(Arc::new(union));
        state = State::new(context, structures);
    }
    state
}

/// One motion for the two at `pair`, if they are one.
fn joined(context: &Context, state: &State, pair: [usize; 2]) -> Option<Candidate> {
    let members = pair.map(|index| state.members(index));
    let fewer = members[0].len().min(members[1].len()) as f32;
    let neighbours = members[0]
        .iter()
        .flat_map(|&i| context.graph.around(i as usize));
    let contacts = neighbours
        .filter(|&&i| state.owners[i as usize] == pair[1] as u32)
        .count();
    if (contacts as f32) < LEAST_CONTACT * fewer.sqrt() {
        return None;
    }
    let both = members.concat();
    let union = Candidate::of_union(context, &both)?.refit(context, &both, usize::MAX)?;
    let scales = |candidates: [&Candidate; 2]| {
        [0, 1].map(|k| {
            let squared = members[k]
                .iter()
                .map(|&i| candidates[k].squared[i as usize]);
            (context.problem.family).noise_scale(&mut squared.collect::<Vec<_>>())
        })
    };
    let apart = scales(pair.map(|index| &*state.structures[index]));
    let loss = |together: [f32; 2]| {
        let floored = |scale: f32| scale.hypot(context.priors.least_scale);
        let of =
            |k: usize| members[k].len() as f32 * (floored(together[k]) / floored(apart[k])).ln();
        of(0) + of(1)
    };
    let is_one =
        loss(scales([&union; 2])) < MOST_LOSS * fewer || barrel::explains(context, &members, loss);
    is_one.then_some(union)
}
