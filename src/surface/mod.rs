//! Measures the surface between two views whose relative pose is known, and finds where it is flat.
//!
//! [`Disparity`] grows a few matches into a disparity for each cell, and [`Flats`] divides those among
//! planes. A rig and one moving camera differ only in their [`Epipolar`] geometry.

mod alias;
mod blank;
mod compare;
mod cover;
mod disparity;
mod epipolar;
mod flats;
mod gradients;
mod patch;
mod propose;
mod query;
mod region;
mod relief;
mod shade;
mod signal;
mod spread;
mod stage;
mod sums;
mod vector;
mod verdict;
mod warp;

pub use compare::Likeness;
pub use disparity::Disparity;
pub use epipolar::{Epipolar, Slant};
pub use flats::{Flat, Flats};

pub use gradients::{Gradients, Reduced, ZERO};
pub use patch::Sample;
pub use stage::SurfaceStage;
