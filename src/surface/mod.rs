//! Measures the surface between two views whose relative pose is known.
//!
//! [`Disparity`] grows a few matches into a disparity with a sigma for each cell. Planes, the floor,
//! obstacles and motions all read it. A rig and one moving camera differ only in their [`Epipolar`]
//! geometry.

mod brightness;
mod compare;
mod disparity;
mod epipolar;
mod gradients;
mod patch;
mod propagate;
mod query;
mod row_sums;
mod search;
mod signal;
mod stage;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod warp;

pub use brightness::{Brightness, SQUARE};
pub use compare::Likeness;
pub use disparity::Disparity;
pub use epipolar::{Epipolar, Slant};

pub use gradients::{Gradients, Reduced, ZERO};
pub use patch::Sample;
pub use signal::FULL;
pub use stage::SurfaceStage;
