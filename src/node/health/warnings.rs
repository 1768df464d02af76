//! What results have warned of lately.

use crate::node::ros::{Level, Logger};
use crate::warning::Warning;

#[derive(Default)]
pub struct Warnings {
    /// The last of each kind since the last report.
    fresh: Vec<Warning>,
    /// Those of the last report that followed a result.
    standing: Vec<Warning>,
}

impl Warnings {
    pub fn add(&mut self, warning: Warning) {
        replace_kind(&mut self.fresh, warning);
    }

    /// Logs the new ones. The old ones lapse if there have been results without them.
    pub fn report(&mut self, had_results: bool, logger: &mut Logger) {
        if had_results {
            self.standing.clear();
        }
        for warning in self.fresh.drain(..) {
            logger.throttled(
                &format!("{:?}", warning.kind()),
                Level::Warn,
                &warning.to_string(),
            );
            replace_kind(&mut self.standing, warning);
        }
    }

    /// All that stand, as one sentence.
    pub fn text(&self) -> Option<String> {
        let texts = self.standing.iter().map(Warning::to_string);
        texts.reduce(|all, one| format!("{all}; {one}"))
    }
}

fn replace_kind(warnings: &mut Vec<Warning>, new: Warning) {
    match warnings.iter_mut().find(|old| old.kind() == new.kind()) {
        Some(old) => *old = new,
        None => warnings.push(new),
    }
}
