//! Wall time by stage.

use std::time::{Duration, Instant};

/// Wall time by stage: the only part of an output that differs between runs.
///
/// A stream's reference frame is counted in the output that it first appeared in, not again.
/// Some stages run side by side, so with several threads the total can exceed the latency.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    pub(crate) rectification: Duration,
    pub(crate) features: Duration,
    pub(crate) superpixels: Duration,
    pub(crate) matching: Duration,
    pub(crate) refinement: Duration,
    pub(crate) disparity: Duration,
    pub(crate) fitting: Duration,
    pub(crate) surfaces: Duration,
    pub(crate) motions: Duration,
    pub(crate) floor: Duration,
    pub(crate) obstacles: Duration,
    pub(crate) description: Duration,
    pub(crate) mapping: Duration,
}

impl Timings {
    /// Each stage's name and time in the order of work, and last their sum as `total`.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Duration)> + use<> {
        let mut copy = *self;
        let stages = copy.stages().map(|(name, time)| (name, *time));
        let total = stages.iter().map(|(_, time)| *time).sum();
        stages.into_iter().chain([("total", total)])
    }

    /// Adds the times of work that was done apart.
    pub(crate) fn add(&mut self, other: &Self) {
        std::iter::zip(self.stages(), other.iter()).for_each(|((_, own), (_, time))| *own += time);
    }

    fn stages(&mut self) -> [(&'static str, &mut Duration); 13] {
        [
            ("rectification", &mut self.rectification),
            ("features", &mut self.features),
            ("superpixels", &mut self.superpixels),
            ("matching", &mut self.matching),
            ("refinement", &mut self.refinement),
            ("disparity", &mut self.disparity),
            ("fitting", &mut self.fitting),
            ("surfaces", &mut self.surfaces),
            ("motions", &mut self.motions),
            ("floor", &mut self.floor),
            ("obstacles", &mut self.obstacles),
            ("description", &mut self.description),
            ("mapping", &mut self.mapping),
        ]
    }
}

/// Does `work` and adds its wall time to `stage`.
pub fn timed<T>(stage: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *stage += start.elapsed();
    result
}
