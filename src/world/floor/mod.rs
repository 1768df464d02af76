//! The plane that the robot stands on.
//!
//! On a rig it is searched for as the floor, on the measured surface ([`sampled`]) and on the
//! images ([`hough`]). One camera has only its finished segments to choose from.

mod align;
mod candidate;
mod choice;
mod columns;
mod hough;
mod level;
mod memory;
mod patch;
mod reflection;
mod rig;
mod sampled;
mod search;
mod stage;
mod up;

use nalgebra::Vector3;

pub(super) use candidate::is_above;
pub(super) use choice::GROUND_AREA;
pub use level::level_frame;
pub(super) use level::{Body, LevelView};
pub use memory::{FloorSource, Footing};
pub use reflection::remove_reflections;
pub use rig::RigView;
pub(super) use search::Images;
pub use stage::{GroundStage, Surroundings};

use crate::planes::PlaneSegment;

/// Metres. Two surfaces are on one level within this and their uncertainty: half a kerb.
pub(super) const SAME_LEVEL: f64 = 0.05;
/// Metres. Furniture is higher than this, and outlines overshoot a wall's foot by less.
const MIN_FURNITURE: f64 = 0.2;
/// Radians. The steepest ground that a robot is taken to stand on: 15 degrees.
const MAX_GRADE: f64 = 0.26;

/// The plane that the robot stands on, and how the camera is held over it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Floor {
    /// The label of its segment in this frame, or 0 if it was found without one.
    pub label: u32,
    /// The id of that segment, or 0.
    pub id: u32,
    /// Its unit normal in the camera's optical frame.
    pub normal: Vector3<f64>,
    /// Of the camera over it, in metres.
    pub height: f64,
    /// Radians about the line of sight, positive with the camera's right side down (REP 103).
    pub roll: f64,
    /// Radians, positive when the camera looks down (REP 103).
    pub pitch: f64,
    /// Standard deviation of `height`.
    pub height_sigma: f64,
    /// Standard deviation of the normal's direction, and so at most that of `pitch`, in radians.
    pub normal_sigma: f64,
}

impl Floor {
    fn new(segment: &PlaneSegment) -> Self {
        let normal = segment.normal;
        Self {
            label: segment.label,
            id: segment.id,
            normal,
            height: segment.distance,
            roll: (-normal.x).atan2(-normal.y),
            pitch: (-normal.z).atan2(normal.x.hypot(normal.y)),
            height_sigma: segment.distance_sigma,
            normal_sigma: segment.normal_sigma,
        }
    }
}
