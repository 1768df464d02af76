//! Planes: finding them across a rig or across time, their segments, and their ids.

mod bounds;
mod describe;
mod extraction;
mod homography;
mod measured;
mod mono;
mod plane;
mod segment;
mod stage;
#[cfg(test)]
mod tests;
mod tracker;

pub use bounds::{Bounds, around, segments};
pub use plane::Plane;
pub use segment::{PlaneSegment, PolygonWithHoles};
pub use stage::{PlaneStage, Planes};
pub use tracker::{Link, Sighting, Tracker};
