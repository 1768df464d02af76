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
mod fitted;
mod flow;
mod follow;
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
mod stencil;
mod survey;
mod things;
mod turn;
mod watch;

pub use dots::{DOT_RADIUS, are_dotted};
pub use follow::{Follower, Footage, RightImage};
#[cfg(feature = "ros")]
pub use movement::Object;
pub use movement::{Lost, Movement, Odometry, Warning};
#[cfg(all(feature = "ros", test))]
pub use movement::{Twist, Velocity};
pub use observer::{Found, Metric, Observer, search_matches};
pub use path::interval;
