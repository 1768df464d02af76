//! Planes in the robot's world: poses, the floor, what kind each plane is, and a map.

mod floor;
mod kind;
mod map;
mod pose;
mod shape;
mod surveyor;
#[cfg(test)]
mod tests;
mod tf;
mod trajectory;
mod up;

pub use floor::Floor;
pub use kind::Kind;
pub use map::{Map, MapPlane, SharedMap};
pub use pose::pose_from;
pub use surveyor::{Place, Surroundings, Survey, Surveyor};
pub use tf::{Link, TfError, TfTree};
pub use trajectory::{NoPose, Trajectory};
