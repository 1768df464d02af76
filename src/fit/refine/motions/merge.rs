//! Joins motions that are parts of one thing.
//!
//! A wall and a floor, or two clumps of keypoints, fill such different parts of `(x1, y1, x2, y2)`
//! that the search would rather have two motions. They are one if one matrix fits both nearly as
//! well as their own two. How nearly depends on whether the flow is torn between them.

use std::sync::Arc;

use super::discontinuity::discontinuity;
use super::distortion;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::Candidate;
use crate::fit::refine::context::Context;
use crate::fit::refine::priors::LEAST_SCALE;

/// Pairs of neighbours that two motions share if they touch, for each match along the smaller one's
/// side. Matches across a tear are no neighbours.
const LEAST_CONTACT: f32 = 2.0;

/// Nats for each match of the smaller motion that the residuals may lose by the union, if they touch.
const TOUCHING_LOSS: f32 = 0.9;

/// At this [`discontinuity`], about the steepest that parallax gives, the residuals may lose nothing...
const STEEPEST_PARALLAX: f32 = 0.2;

/// ...and this many nats for each match of the smaller motion, whenever the discontinuity is e times less.
const SMOOTH_LOSS: f32 = 0.65;

/// `state` with such motions joined.
pub fn merged(context: &Context, mut state: Assignment) -> Assignment {
    while let Some((pair, union)) = state
        .pairs()
        .find_map(|pair| Some((pair, joined(context, &state, pair)?)))
    {
        let mut structures = state.without(&pair);
        structures.push(Arc::new(union));
        state = Assignment::new(context, structures);
    }
    state
}

/// One motion for the two at `pair`, if they are one.
fn joined(context: &Context, state: &Assignment, pair: [usize; 2]) -> Option<Candidate> {
    let members = pair.map(|index| state.members(index));
    let fewer = members[0].len().min(members[1].len()) as f32;
    let neighbours = members[0]
        .iter()
        .flat_map(|&i| context.graph.around(i as usize));
    let contacts = neighbours
        .filter(|&&i| state.owners[i as usize] == pair[1] as u32)
        .count();
    let touch = contacts as f32 >= LEAST_CONTACT * fewer.sqrt();
    let smooth =
        SMOOTH_LOSS * (STEEPEST_PARALLAX / discontinuity(context, state, pair, &members)).ln();
    let allowed = if touch {
        smooth.max(TOUCHING_LOSS)
    } else {
        smooth
    };
    if allowed <= 0.0 {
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
        let floored = |scale: f32| scale.hypot(LEAST_SCALE);
        let of =
            |k: usize| members[k].len() as f32 * (floored(together[k]) / floored(apart[k])).ln();
        of(0) + of(1)
    };
    let is_one = loss(scales([&union; 2])) < allowed * fewer
        || (touch && distortion::explains(context, &members, loss));
    is_one.then_some(union)
}
