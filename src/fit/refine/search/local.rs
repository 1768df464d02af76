//! The state of a local search, and how a move from it is tried.

use std::sync::Arc;

use super::{objective, smoothness};
use crate::fit::refine::assignment::Assignment;
use crate::fit::refine::candidate::Candidate;
use crate::fit::refine::context::Context;

/// Nats. A move must gain this much, or the search would chase rounding.
const LEAST_GAIN: f32 = 1.0;

/// Structures that one move changes.
const TOUCHED: f32 = 3.0;

/// Rounds of relabelling and refitting after a move.
const SETTLING_ROUNDS: usize = 3;

/// What further rounds may yet gain: this multiple of the last round's gain, and this many nats.
const OPTIMISM: (f32, f32) = (3.0, 10.0);

pub struct Search<'a> {
    pub context: &'a Context<'a>,
    pub state: Assignment,
    /// What `state` is [worth](objective::net).
    pub worth: f32,
    /// Whether moves must keep the number of structures.
    pub keeps_count: bool,
}

impl<'a> Search<'a> {
    pub fn new(context: &'a Context<'a>, state: Assignment) -> Self {
        Self {
            context,
            worth: objective::net(context, &state),
            state,
            keeps_count: false,
        }
    }

    /// Exchanges the structures at `removed` for `added`, if that is worth more once settled.
    pub fn attempt(&mut self, removed: &[usize], added: Vec<Candidate>) -> bool {
        let least_gross = if added.len() < removed.len() {
            self.least_gross_with_fewer()
        } else {
            objective::gross(self.context, &self.state)
        };
        self.accept(self.settled(removed, added, least_gross), least_gross)
    }

    /// Refits every structure on its own matches while that pays.
    pub fn refit(&mut self) {
        while self.accept(
            self.state.refitted(self.context, 0),
            objective::gross(self.context, &self.state),
        ) {}
    }

    /// The state with the structures at `removed` exchanged for `added`, relabelled and refitted
    /// until nothing changes or a gross worth of `target` is clearly out of reach.
    pub fn settled(&self, removed: &[usize], added: Vec<Candidate>, target: f32) -> Assignment {
        let mut structures = self.state.without(removed);
        let new = added.len();
        structures.extend(added.into_iter().map(Arc::new));
        let mut state = Assignment::new(self.context, structures);
        let mut before = objective::gross(self.context, &state);
        for _ in 0..SETTLING_ROUNDS {
            state = state.refitted(self.context, state.structures.len().saturating_sub(new));
            let now = objective::gross(self.context, &state);
            let in_reach = now + OPTIMISM.0 * (now - before).max(0.0) + OPTIMISM.1;
            if now == before || in_reach < target {
                break;
            }
            before = now;
        }
        state
    }

    /// The gross worth below which a move to fewer structures is not worth pricing in full. It
    /// touches only a few, and so can save only their share of the borders.
    fn least_gross_with_fewer(&self) -> f32 {
        let untouched = (1.0 - TOUCHED / self.state.structures.len() as f32).max(0.0);
        self.worth + untouched * (objective::gross(self.context, &self.state) - self.worth)
    }

    /// Moves to `state` if it is worth more, and its gross worth exceeds `least_gross`.
    fn accept(&mut self, state: Assignment, least_gross: f32) -> bool {
        let gross = objective::gross(self.context, &state);
        if gross < least_gross + LEAST_GAIN
            || (self.keeps_count && state.structures.len() != self.state.structures.len())
        {
            return false;
        }
        let net = gross - smoothness::cost(self.context, &state);
        let better = net >= self.worth + LEAST_GAIN;
        if better {
            (self.state, self.worth) = (state, net);
        }
        better
    }
}
