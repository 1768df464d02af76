//! Wall time by stage.

use std::time::{Duration, Instant};

/// Wall time by stage: the only part of an output that differs between runs.
///
/// A stream's reference frame is counted in the output that it first appeared in, not again.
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
        let stages = [
            ("rectification", self.rectification),
            ("features", self.features),
            ("superpixels", self.superpixels),
            ("matching", self.matching),
            ("refinement", self.refinement),
            ("disparity", self.disparity),
            ("fitting", self.fitting),
            ("surfaces", self.surfaces),
            ("motions", self.motions),
            ("floor", self.floor),
            ("obstacles", self.obstacles),
            ("description", self.description),
            ("mapping", self.mapping),
        ];
        let total = stages.iter().map(|(_, time)| *time).sum();
        stages.into_iter().chain([("total", total)])
    }
}

/// Does `work` and adds its wall time to `stage`.
pub fn timed<T>(stage: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *stage += start.elapsed();
    result
}
