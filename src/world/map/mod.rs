//! The map: segments fused over time in a frame that stands still.
//!
//! Each plane is an [`estimate`] that sightings add up in, and an [`occupancy`] grid of where it
//! has surface. The [`atlas`] decides which plane a sighting belongs to.

mod atlas;
mod estimate;
mod fill;
mod jump;
mod occupancy;
mod sheet;
mod sight;
mod sighting;
mod snapshot;
mod stage;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use atlas::Atlas;
pub use snapshot::{Map, MapPlane};
pub use stage::MapStage;

/// A stream's map. Its clones are the same map, for use on other threads.
#[derive(Clone, Debug, Default)]
pub struct SharedMap(Arc<Mutex<Atlas>>);

impl SharedMap {
    /// A number that changes whenever the map does.
    #[cfg(any(feature = "ros", test))]
    pub fn revision(&self) -> u64 {
        self.lock().revision()
    }

    /// Forgets all planes. Their ids are not used again.
    #[cfg(any(feature = "ros", test))]
    pub fn clear(&self) {
        self.lock().clear();
    }

    /// The map as it is now. Tracing its outlines takes a while, but does not hold the stream up.
    pub fn snapshot(&self) -> Map {
        let (blank, sheets) = self.lock().copy();
        blank.with_planes(&sheets)
    }

    fn lock(&self) -> MutexGuard<'_, Atlas> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
