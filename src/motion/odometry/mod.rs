//! A rig's own motion: rigid motions in four images, and the trajectory that they make.

pub mod relative_pose;
pub mod se3;
pub mod stereo;
pub mod trajectory;
