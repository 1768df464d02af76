//! Frames in, results out: the order of the stages, and the library's calls for one pair.

mod interpreting;
mod measuring;
mod output;
mod pair;
#[cfg(test)]
mod tests;

pub use interpreting::Interpreting;
pub use measuring::{Measured, Measuring};
pub use output::Output;
pub use pair::{Pair, segment_matches, segment_pair};

use crate::config::Wants;
use crate::error::Error;
use crate::frame::Extracted;
use crate::threads;
use crate::world::SharedMap;

/// Turns extracted frames into results, in order. Each stage keeps what it needs of earlier frames.
#[derive(Default)]
pub struct Pipeline {
    measuring: Measuring,
    pub interpreting: Interpreting,
}

impl Pipeline {
    /// Measures a frame, and then [interprets](Interpreting::process) it.
    pub fn process(&mut self, frame: Extracted, wants: Wants) -> Result<Option<Output>, Error> {
        threads::run(&frame.config.clone(), || {
            let measured = self.measuring.process(frame);
            self.interpreting.process(measured, wants)
        })
    }

    pub fn map(&self) -> SharedMap {
        self.interpreting.mapping.map()
    }

    /// Starts afresh, as when time jumps back: the odometry too returns to its origin.
    pub fn reset(&mut self) {
        self.forget();
        self.interpreting.motions.restart_odometry();
    }

    /// Forgets earlier frames and their structures. Ids are not reused, and the odometry goes on.
    pub fn forget(&mut self) {
        self.measuring = Measuring::default();
        self.interpreting.forget();
    }
}
