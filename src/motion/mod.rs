//! Motions between frames: the camera's own, and those of moving objects. See docs/motions.md.
//!
//! [`flow`] follows points from one frame into another, and [`bodies`] divides them between the
//! static world and what moves. On a rig that gives [`odometry`] and [`objects`] in metres; [`mono`]
//! does without depth. [`stage`] runs all that.

mod bodies;
mod flow;
mod frames;
mod mono;
mod movement;
mod objects;
mod observer;
mod odometry;
mod stage;
#[cfg(test)]
mod testing;

#[cfg(all(feature = "ros", test))]
pub use movement::Twist;
pub use movement::{Movement, Object, Odometry, Velocity};
pub use objects::faces::moving_faces;
#[cfg(feature = "ros")]
pub use odometry::trajectory::interval;
pub use stage::{MotionStage, Motions};

/// The value that this share of `values` lies below, or 0 if there are none.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    crate::statistics::quantile(&mut Vec::from_iter(values), share).unwrap_or(0.0)
}
