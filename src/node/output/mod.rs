//! The result topics, and the messages on them.

mod cloud;
mod map;
mod markers;
mod objects;
mod obstacles;
mod odom_origin;
mod odometry;
mod planes;
mod structures;
#[cfg(test)]
mod testing;
mod topics;
mod view;

pub use map::MapOutput;
pub use odom_origin::OdomOrigin;
pub use odometry::Frames;
pub use topics::Outputs;
pub use view::{View, Whereabouts};
