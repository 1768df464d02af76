//! A rig's own motion: rigid motions in four images, and the trajectory that they make.

pub mod continuity;
pub mod odometer;
pub mod offset;
mod reprojection;
pub mod se3;
pub mod shutter;
pub mod step;
pub mod stereo;
pub mod trajectory;
