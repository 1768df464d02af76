//! What a set of structures is worth, in nats. The search maximises it.

use super::border;
use super::context::Context;
use super::state::State;
use crate::fit::simd;

/// The summed scores less every cost.
pub fn net(context: &Context, state: &State) -> f32 {
    gross(context, state) - border::cost(context, state)
}

/// The summed scores less the structures' costs and tolls: a quick upper bound on [`net`].
pub fn gross(context: &Context, state: &State) -> f32 {
    let sizes = &state.sizes;
    let beyond_largest = sizes.iter().sum::<usize>() - sizes.iter().max().unwrap_or(&0);
    simd::sum(&state.best)
        - context.priors.cost * sizes.len() as f32
        - context.priors.toll * beyond_largest as f32
}
