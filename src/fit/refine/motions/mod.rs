//! What holds for motions alone: one matrix may fit two objects, and one object may seem two.

mod discontinuity;
mod distortion;
mod merge;
mod split;

pub use merge::merged;
pub use split::separated;
