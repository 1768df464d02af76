//! What every stage is given beside its input.

use crate::config::{Config, Wants};
use crate::timings::Timings;
use crate::warning::Warning;

/// One frame's settings, and the record of the work on it.
pub struct Context<'a> {
    pub config: &'a Config,
    pub wants: Wants,
    pub timings: Timings,
    pub warnings: Vec<Warning>,
}

impl<'a> Context<'a> {
    pub fn new(config: &'a Config, wants: Wants, timings: Timings) -> Self {
        Self {
            config,
            wants,
            timings,
            warnings: Vec::new(),
        }
    }

    /// Runs two stages that do not depend on each other, side by side if a thread is free. The
    /// first one's warnings come first.
    pub fn join<A: Send, B: Send>(
        &mut self,
        first: impl FnOnce(&mut Self) -> A + Send,
        second: impl FnOnce(&mut Self) -> B + Send,
    ) -> (A, B) {
        let mut other = Self::new(self.config, self.wants, Timings::default());
        let results = rayon::join(|| first(self), || second(&mut other));
        self.timings.add(&other.timings);
        self.warnings.append(&mut other.warnings);
        results
    }
}
