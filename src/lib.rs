//! Deterministic plane and motion segmentation of image pairs.

mod files;
mod fit;
mod pipeline;
mod scene;
mod stream;

pub use fit::{Find, Match, Method, Segmentation, Structure};
pub use pipeline::{Config, Error, Input, Timings, Wants};
pub use scene::{Calibration, PlaneSegment, PolygonWithHoles, Roi, colour};
