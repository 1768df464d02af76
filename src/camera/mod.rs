//! Cameras and stereo rigs: calibrations, lenses, rectification, and a rig's drift.

mod calibration;
mod drift;
mod lens;
mod model;
mod rectification;
mod rig;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use calibration::{Calibration, CalibrationError, Roi};
pub use drift::{Drift, transfer};
pub use model::{Camera, ResultFrame, matrix_of, ray, rotation};
pub use rectification::{
    lacks_baseline, rectify_pair, rig_cameras, stated_baseline, with_baseline,
};
pub use rig::Rig;
