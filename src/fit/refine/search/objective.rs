//! What a set of structures is worth, in nats. The search maximises it.

use super::smoothness;
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::context::Context;
use crate::fit::simd;

/// The summed scores less every cost.
pub fn net(context: &Context, state: &Assignment) -> f32 {
    gross(context, state) - smoothness::cost(context, state)
}

/// The summed scores less the structures' costs and tolls: a quick upper bound on [`net`].
pub fn gross(context: &Context, state: &Assignment) -> f32 {
    let sizes = &state.sizes;
    let beyond_largest = sizes.iter().sum::<usize>() - sizes.iter().max().unwrap_or(&0);
    simd::sum(&state.best)
        - context.priors.cost * sizes.len() as f32
        - context.priors.toll * beyond_largest as f32
}
