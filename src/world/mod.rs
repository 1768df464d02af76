//! Planes in the robot's world: poses, the floor, what kind each plane is, and a map.

mod floor;
mod kind;
mod map;
mod obstacles;
mod place;
mod pose;
mod rig_frames;
mod shape;
#[cfg(test)]
mod tests;
mod tf;
mod trajectory;

#[cfg(feature = "ros")]
pub use floor::level_frame;
pub use floor::{Floor, FloorSource, GroundStage, RigView, Surroundings, remove_reflections};
pub use kind::Kind;
#[cfg(feature = "ros")]
pub use map::MapStatus;
pub use map::{
    Keyframe, Landmarks, MAX_KEYFRAMES, MAX_PLANES, Map, MapFrame, MapPlane, MapStage, SavedMap,
    SavedSubmap, SharedMap,
};
pub use obstacles::{ObstacleKind, ObstaclePoint, ObstacleStage, Obstacles, Scan};
pub use pose::pose_from;
pub use rig_frames::RigFrames;
pub use tf::{Link, TfError, TfTree};
pub use trajectory::{NoPose, Trajectory};
