//! The price of neighbouring matches that belong to different structures.
//!
//! Two real structures meet along a line. Two fits to the same surface share its matches out by
//! their noise, and so have borders everywhere.

use crate::fit::refine::assignment::{Assignment, NOBODY};
use crate::fit::refine::context::Context;

/// Nats for each such pair of neighbours.
const PRICE: f32 = 0.4;

/// The price of all borders, after one sweep in which matches follow their neighbours if that pays.
pub fn cost(context: &Context, state: &Assignment) -> f32 {
    if state.structures.len() < 2 {
        return 0.0;
    }
    let mut owners = state.owners.clone();
    let mut total = 0.0;
    for (index, &own) in state.owners.iter().enumerate() {
        let padded = context.graph.padded(index);
        if own == NOBODY || strangers(padded, &owners, own) == 0.0 {
            continue;
        }
        // Each border is met from both ends.
        total += PRICE * strangers(padded, &state.owners, own) / 2.0;
        let (owner, saving) = best_switch(state, &owners, index, context.graph.around(index));
        owners[index] = owner;
        total -= saving;
    }
    total.max(0.0)
}

/// The owner among a match's own and its neighbours' that saves most, and the saving.
fn best_switch(state: &Assignment, owners: &[u32], index: usize, around: &[u32]) -> (u32, f32) {
    let own = owners[index];
    let present = strangers(around, owners, own);
    let mut best = (own, 0.0);
    for rival in around.iter().map(|&other| owners[other as usize]) {
        if [own, best.0, NOBODY].contains(&rival) {
            continue;
        }
        let loss = state.best[index] - state.structures[rival as usize].scores[index];
        if loss < PRICE * present {
            let saving = PRICE * (present - strangers(around, owners, rival)) - loss;
            best = if saving > best.1 {
                (rival, saving)
            } else {
                best
            };
        }
    }
    best
}

/// How many of the matches `around` belong to a structure other than `owner`.
#[inline(always)]
fn strangers(around: &[u32], owners: &[u32], owner: u32) -> f32 {
    let others = around.iter().map(|&other| owners[other as usize]);
    others
        .filter(|&other| (other != owner) & (other != NOBODY))
        .count() as f32
}
