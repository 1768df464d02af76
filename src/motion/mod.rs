//! Motions between frames: the camera's own, and those of moving things. See docs/motions.md.
//!
//! [`follow`] measures single flows and [`survey`] covers the image with them. They are divided
//! among motions by [`rig`] with depth, by [`watch`] for a camera that stays in one place, and
//! otherwise by the fitter ([`fitted`]). [`silhouette`] outlines each thing, [`roster`] follows it
//! from frame to frame, and [`observer`] runs all that.

mod adjacency;
mod background;
mod consensus;
mod detail;
mod division;
mod dots;
mod faces;
mod fitted;
mod flow;
mod follow;
mod frames;
mod hull;
mod lattice;
mod measure;
mod movement;
mod observer;
mod path;
mod rig;
mod rigid;
mod roster;
mod silhouette;
mod stage;
mod stencil;
mod survey;
mod things;
mod turn;
mod watch;

pub use faces::moving_faces;
#[cfg(feature = "ros")]
pub use movement::Object;
pub use movement::{Movement, Odometry};
#[cfg(all(feature = "ros", test))]
pub use movement::{Twist, Velocity};
pub use stage::{MotionStage, Motions};
