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
}
