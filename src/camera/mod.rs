//! Cameras and stereo rigs: calibrations, lenses, rectification, and a rig's drift.

mod calibration;
mod convention;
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
pub use convention::{Convention, Evidence, is_rectified_already};
pub use drift::{Drift, transfer};
pub use model::{Camera, Rectification, ResultFrame, matrix_of, ray, rotation};
pub use rectification::{
    lacks_baseline, rectify_pair, rig_cameras, stated_baseline, with_baseline,
};
pub use rig::Rig;
