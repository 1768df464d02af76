//! Depth from one camera and its poses: two of its frames make a rig.

mod baseline;
mod relative_pose;
mod scale;

pub use baseline::{BaselineSelector, Partner};
pub use scale::Scaled;
