//! From fitted structures to the scene: cameras, metric planes, masks, boundaries and tracks.

mod calibration;
mod camera;
mod colour;
mod lens;
mod rig;
mod segment;

pub use calibration::{Calibration, CalibrationError, Roi};
pub use camera::Camera;
pub use colour::colour;
pub use rig::Rig;
pub use segment::{PlaneSegment, PolygonWithHoles};
