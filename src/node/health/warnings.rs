//! What results have warned of lately.

use std::collections::BTreeMap;

use crate::node::ros::{Level, Logger};

/// Warnings that begin with the same letters are one, whatever figures they quote.
const KIND_LETTERS: usize = 24;

#[derive(Default)]
pub struct Warnings {
    /// By kind, the last wording since the last report.
    fresh: BTreeMap<String, String>,
    /// Those of the last report that followed a result.
    standing: BTreeMap<String, String>,
}

impl Warnings {
    pub fn add(&mut self, text: String) {
        let letters = text.chars().filter(char::is_ascii_alphabetic);
        self.fresh
            .insert(letters.take(KIND_LETTERS).collect(), text);
    }

    /// Logs the new ones. The old ones lapse if there have been results without them.
    pub fn report(&mut self, had_results: bool, logger: &mut Logger) {
        for (kind, text) in &self.fresh {
            logger.throttled(kind, Level::Warn, text);
        }
        if had_results {
            self.standing.clear();
        }
        self.standing.append(&mut self.fresh);
    }

    /// All that stand, as one sentence.
    pub fn text(&self) -> Option<String> {
        let texts = self.standing.values().cloned();
        texts.reduce(|all, one| format!("{all}; {one}"))
    }
}
