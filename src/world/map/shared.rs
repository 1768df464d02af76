//! The map as other threads use it. None of them holds the stream up for more than a moment.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::atlas::Atlas;
use super::saved::SavedMap;
use super::snapshot::Map;
use super::submap::{MapFrame, Submap};

/// Loading holds the map for about this long at a time.
const TURN: Duration = Duration::from_millis(2);

/// A stream's map. Its clones are the same map.
#[derive(Clone, Debug, Default)]
pub struct SharedMap(Arc<Mutex<Atlas>>);

/// The map's size and state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MapStatus {
    /// Changes whenever the map may have.
    pub revision: u64,
    /// The name of the present frame, once there is one.
    pub frame_id: Option<String>,
    /// The planes that are not in that frame.
    pub set_aside: usize,
    /// Whether any of those have keyframes to be recognised by.
    pub is_searching: bool,
    /// How often planes that were set aside have been taken back.
    pub joins: u64,
    pub keyframes: usize,
    /// To stay within the limits, since the start.
    pub dropped_planes: u64,
    pub dropped_keyframes: u64,
}

impl MapStatus {
    /// A sentence on the planes that are set aside.
    pub fn of_set_aside(&self) -> String {
        let why = match self.is_searching {
            true => "until their place is recognised",
            false => "and have no keyframes to be recognised by",
        };
        format!("{} planes are set aside {why}", self.set_aside)
    }
}

impl SharedMap {
    pub fn status(&self) -> MapStatus {
        let atlas = self.lock();
        MapStatus {
            revision: atlas.revision,
            frame_id: (atlas.active.as_ref()).map(|active| active.frame.name.clone()),
            set_aside: atlas.aside.iter().map(|submap| submap.planes.named()).sum(),
            is_searching: atlas.is_searching(),
            joins: atlas.joins,
            keyframes: atlas.submaps().map(|submap| submap.keyframes.len()).sum(),
            dropped_planes: atlas.dropped.planes,
            dropped_keyframes: atlas.dropped.keyframes,
        }
    }

    /// Forgets all planes, those that are set aside too. Their ids are not used again.
    #[cfg(any(feature = "ros", test))]
    pub fn clear(&self) {
        self.lock().clear();
    }

    /// The planes in the present frame.
    pub fn snapshot(&self) -> Map {
        let active = self.lock().active.clone();
        active.as_ref().map(Map::of).unwrap_or_default()
    }

    /// All that it takes to carry on later.
    pub fn saved(&self) -> SavedMap {
        let atlas = self.lock();
        let submaps: Vec<Submap> = atlas.submaps().cloned().collect();
        let last_id = atlas.counters.last_id;
        drop(atlas);
        SavedMap::of(&submaps, last_id)
    }

    /// Adds a saved map, whose planes keep their ids. If it is in the frame of given poses it takes
    /// its place at once, and otherwise once it is recognised. `fixed_frame` is the frame that poses
    /// are expected in.
    pub fn load(&self, saved: SavedMap, fixed_frame: Option<&str>) {
        let last_id = saved.last_id;
        let mut restored = saved.restore();
        let unnamed = (restored.iter_mut()).filter(|submap| submap.frame.name == MapFrame::UNNAMED);
        for (submap, name) in unnamed.zip(fixed_frame.into_iter().cycle()) {
            submap.frame = MapFrame::fixed(name);
        }
        let mut atlas = self.lock();
        let unsettled = atlas.load(restored, last_id);
        atlas.loading += 1;
        let mut since = Instant::now();
        for key in unsettled {
            if since.elapsed() > TURN {
                drop(atlas);
                // The lock is not fair, so a frame that waits needs time to take it.
                std::thread::sleep(TURN / 2);
                (atlas, since) = (self.lock(), Instant::now());
            }
            let Atlas { active, aside, .. } = &mut *atlas;
            (active.iter_mut().chain(aside)).for_each(|submap| submap.settle(key));
        }
        (atlas.loading, atlas.revision) = (atlas.loading - 1, atlas.revision + 1);
        atlas.prune();
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Atlas> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
