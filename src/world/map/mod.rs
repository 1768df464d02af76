//! The map: segments fused over time in a frame that stands still.
//!
//! Each [`plane`] is an [`estimate`] that sightings add up in, and an [`occupancy`] grid of where it
//! has surface. A [`submap`] holds the planes and keyframes whose poses agree, and [`fusion`] adds a
//! frame to it. When the [`stage`] finds that continuity is lost, the [`atlas`] sets the submap aside
//! until [`recognition`] says where it lies.

mod association;
mod atlas;
mod estimate;
mod fusion;
mod index;
mod jump;
mod limits;
mod occupancy;
mod outline;
mod plane;
mod rasterize;
mod recognition;
mod saved;
mod shared;
mod sighting;
mod snapshot;
mod stage;
mod submap;
mod visibility;

pub use limits::{MAX_KEYFRAMES, MAX_PLANES};
pub use recognition::{Keyframe, Landmarks};
pub use saved::{SavedMap, SavedSubmap};
#[cfg(feature = "ros")]
pub use shared::MapStatus;
pub use shared::SharedMap;
pub use snapshot::{Map, MapPlane};
pub use stage::MapStage;
pub use submap::MapFrame;
