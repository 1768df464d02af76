//! From fitted structures to the scene: cameras, metric planes, masks, boundaries and tracks.

mod bounds;
mod calibration;
mod camera;
mod colour;
mod drift;
mod lens;
pub mod mask;
mod monocular;
mod outline;
mod overlay;
mod plane;
mod rectification;
mod rig;
mod segment;
mod support;
#[cfg(test)]
mod tests;
mod track;
mod travel;

pub use bounds::{Bounds, around, segments};
pub use calibration::{Calibration, CalibrationError, Roi};
pub use camera::{Camera, ResultFrame, matrix_of, ray, rotation};
pub use colour::{colour, colours};
pub use drift::{Drift, transfer};
pub use outline::outlines;
pub use overlay::overlay;
pub use plane::Plane;
pub use rectification::{lacks_baseline, rectify_pair, rig_cameras, with_baseline};
pub use rig::Rig;
pub use segment::{PlaneSegment, PolygonWithHoles};
pub use support::{Support, reversed};
pub use track::{Link, Sighting, Tracker};
pub use travel::refined_motion;
