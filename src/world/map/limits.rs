//! The bounds on the map's size. What has been out of view for longest makes room.

use super::atlas::Atlas;

/// The most planes of all submaps together.
pub const MAX_PLANES: usize = 2048;
/// The most keyframes of all submaps together: 40 MB.
pub const MAX_KEYFRAMES: usize = 1024;
/// The most surfaces that have been seen too little to be planes of the map. Most never will be.
const MAX_UNNAMED: usize = 256;

/// How much has been dropped to stay within the limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dropped {
    pub planes: u64,
    pub keyframes: u64,
}

impl Atlas {
    /// Drops what is beyond the limits.
    pub fn prune(&mut self) {
        if self.loading > 0 {
            return;
        }
        self.drop_planes(false, MAX_UNNAMED);
        let planes = self.drop_planes(true, MAX_PLANES);
        if planes > 0 {
            self.aside.retain(|submap| submap.planes.named() > 0);
            self.dropped.planes += planes as u64;
            self.revision += 1;
        }
        self.dropped.keyframes += self.drop_keyframes() as u64;
    }

    /// Leaves at most `limit` planes with an id, or without one. Returns how many went.
    fn drop_planes(&mut self, named: bool, limit: usize) -> usize {
        let all = || {
            let entries = self.submaps().flat_map(|submap| submap.planes.entries());
            entries.filter(move |entry| entry.is_named == named)
        };
        let excess = all().count().saturating_sub(limit);
        if excess > 0 {
            let mut ages: Vec<_> = all().map(|entry| (entry.last_seen, entry.key)).collect();
            for &(_, key) in &*ages.select_nth_unstable(excess).0 {
                for submap in self.active.iter_mut().chain(&mut self.aside) {
                    submap.planes.remove(key);
                }
            }
        }
        excess
    }

    fn drop_keyframes(&mut self) -> usize {
        let count: usize = self.submaps().map(|submap| submap.keyframes.len()).sum();
        let excess = count.saturating_sub(MAX_KEYFRAMES);
        for _ in 0..excess {
            let submaps = self.active.iter_mut().chain(&mut self.aside);
            let oldest_of_each = submaps.filter_map(|submap| {
                let ages = submap.keyframes.iter().map(|keyframe| keyframe.last_near);
                Some((ages.zip(0..).min()?, submap))
            });
            if let Some(((_, index), submap)) = oldest_of_each.min_by_key(|(oldest, _)| *oldest) {
                submap.keyframes.remove(index);
            }
        }
        excess
    }
}
