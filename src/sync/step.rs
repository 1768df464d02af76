//! Whether two cameras keep step, for work that can do without the right one.

use std::collections::VecDeque;

use super::{Side, SyncOptions};

/// Watches the stamps of both cameras, also while their images are not being paired.
#[derive(Default)]
pub struct Step {
    /// The last stamps of each camera, the left one's first.
    recent: [VecDeque<i64>; 2],
    /// Left images since two stamps last met.
    alone: usize,
}

impl Step {
    pub fn note(&mut self, side: Side, stamp: i64, options: &SyncOptions) {
        let own = usize::from(side == Side::Right);
        let meets = |other: &i64| options.meet(*other, stamp);
        self.alone = match self.recent[1 - own].iter().any(meets) {
            true => 0,
            false => self.alone.saturating_add(usize::from(side == Side::Left)),
        };
        self.recent[own].push_front(stamp);
        self.recent[own].truncate(options.queue_size);
    }

    /// False once more left images have gone without a partner than could wait for one.
    pub fn is_kept(&self, options: &SyncOptions) -> bool {
        self.alone <= options.queue_size
    }
}
