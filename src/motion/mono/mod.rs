//! Motions that one camera sees, which have no scale.

pub mod fitted;
pub mod fixed;
pub mod homography;
