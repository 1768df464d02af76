//! The whole map as files hold it, and the way back from there.

use nalgebra::Isometry3;

use super::association::MAX_GAP;
use super::atlas::Atlas;
use super::plane::FusedPlane;
use super::recognition::Keyframe;
use super::snapshot::Map;
use super::submap::{Anchoring, MapFrame, Submap};

/// All submaps, with what it takes to carry on.
#[derive(Clone, Debug)]
pub struct SavedMap {
    /// The one in the present frame. While that is empty, the last one that was set aside.
    pub main: SavedSubmap,
    pub set_aside: Vec<SavedSubmap>,
    /// No id up to this one is used for a new plane.
    pub last_id: u32,
}

/// Planes and keyframes in one frame.
#[derive(Clone, Debug, Default)]
pub struct SavedSubmap {
    pub map: Map,
    /// The frame has jumped or begun anew since, so only recognition can place it.
    pub detached: bool,
    pub keyframes: Vec<Keyframe>,
}

impl SavedMap {
    /// `submaps` has the active one first.
    pub(super) fn of(submaps: &[Submap], last_id: u32) -> Self {
        let mut all: Vec<_> = submaps.iter().map(SavedSubmap::of).collect();
        if all.len() > 1 && all[0].map.planes.is_empty() {
            all.swap_remove(0);
        }
        let mut all = all.into_iter();
        Self {
            main: all.next().unwrap_or_default(),
            set_aside: all.collect(),
            last_id,
        }
    }

    /// The main submap, then the others.
    pub fn submaps(&self) -> impl Iterator<Item = &SavedSubmap> {
        std::iter::once(&self.main).chain(&self.set_aside)
    }

    /// The number of planes in all submaps.
    pub fn planes(&self) -> usize {
        self.submaps().map(|submap| submap.map.planes.len()).sum()
    }

    /// The submaps that have planes, the main one last. Their keys count from 1.
    pub(super) fn restore(self) -> Vec<Submap> {
        let mut last_key = 0;
        let all = self.set_aside.into_iter().chain([self.main]);
        (all.filter(|saved| !saved.map.planes.is_empty()))
            .map(|saved| saved.restore(&mut last_key))
            .collect()
    }
}

impl SavedSubmap {
    fn of(submap: &Submap) -> Self {
        let mut keyframes = submap.keyframes.clone();
        for keyframe in &mut keyframes {
            keyframe.pose = submap.frame.from_poses * keyframe.pose;
        }
        Self {
            map: Map::of(submap),
            detached: submap.anchoring != Anchoring::Holds,
            keyframes,
        }
    }

    fn restore(self, last_key: &mut u64) -> Submap {
        let map = self.map;
        let mut submap = Submap::new(MapFrame {
            own_odometry: map.own_odometry,
            ..MapFrame::fixed(&map.frame_id)
        });
        if self.detached || map.own_odometry {
            submap.anchoring = Anchoring::Lost;
        }
        (submap.stamp, submap.up, submap.up_assumed) = (map.stamp, map.up, map.up_assumed);
        submap.keyframes = self.keyframes;
        for saved in map.planes {
            *last_key += 1;
            let mut plane = FusedPlane::restored(*last_key, saved);
            // Planes that pass for one, and yet were saved as two, have been seen to be apart.
            let near = submap.planes.near(&plane.bounds(), MAX_GAP);
            let is_alike = |key: &u64| {
                (submap.planes.get(*key)).is_some_and(|other| other.fit_of_plane(&plane).is_some())
            };
            plane.apart = near.into_iter().filter(is_alike).collect();
            submap.planes.insert(plane);
        }
        submap
    }
}

impl Atlas {
    /// Takes in restored submaps, whose ids go up to `last_id`. Planes that had those ids get new
    /// ones. Returns the keys of the planes that have yet to be settled.
    pub(super) fn load(&mut self, restored: Vec<Submap>, last_id: u32) -> Vec<u64> {
        let counters = &mut self.counters;
        counters.last_id = counters.last_id.max(last_id);
        for submap in self.active.iter_mut().chain(&mut self.aside) {
            submap.planes.edit_all(|plane| {
                if plane.id.is_some_and(|id| id <= last_id) {
                    plane.id = Some(counters.next_id());
                }
            });
        }
        let (first_key, now, mut unsettled) = (counters.last_key, counters.now, Vec::new());
        for mut submap in restored {
            self.counters.last_key += submap.planes.entries().len() as u64;
            submap.planes.edit_all(|plane| {
                let keys = plane.apart.iter_mut().chain([&mut plane.key]);
                keys.for_each(|key| *key += first_key);
                plane.last_seen.frame = now.frame;
            });
            (submap.keyframes.iter_mut()).for_each(|keyframe| keyframe.last_near = now.frame);
            unsettled.extend(self.place(submap));
        }
        self.revision += 1;
        unsettled
    }

    /// Joins a submap with one that is known to share its frame, or else sets it aside.
    fn place(&mut self, submap: Submap) -> Vec<u64> {
        let is_anchored = submap.anchoring == Anchoring::Holds;
        if is_anchored && self.active.is_none() {
            self.active = Some(submap);
            return Vec::new();
        }
        for known in self.active.iter_mut().chain(&mut self.aside) {
            let shares_frame = is_anchored
                && known.anchoring == Anchoring::Holds
                && known.frame.is_same_fixed(&submap.frame);
            let motion = shares_frame.then(Isometry3::identity);
            if let Some(motion) = motion.or_else(|| known.motion_from_copy(&submap)) {
                return known.absorb(submap, &motion);
            }
        }
        self.aside.push(submap);
        Vec::new()
    }
}
