//! What a set of structures is worth, in nats. The search maximises it.

use super::context::Context;
use super::state::State;
use super::{border, contrast};
use crate::fit::simd;

/// The summed scores less every cost.
pub fn net(context: &Context, state: &State) -> f32 {
    gross(context, state) - layout_costs(context, state)
}

/// The summed scores less the structures' costs and tolls: a quick upper bound on [`net`].
pub fn gross(context: &Context, state: &State) -> f32 {
    let sizes = state.sizes();
    let beyond_largest = sizes.iter().sum::<usize>() - sizes.iter().max().unwrap_or(&0);
    simd::excess(&state.best, &vec![0.0; state.best.len()])
        - context.priors.cost * sizes.len() as f32
        - context.priors.toll * beyond_largest as f32
}

/// The costs that depend on how the structures lie among each other, which are slow to find.
pub fn layout_costs(context: &Context, state: &State) -> f32 {
    border::cost(context, state) + contrast::cost(context, state)
}
