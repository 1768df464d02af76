//! Deterministic plane and motion segmentation of image pairs.

mod cli;
mod files;
mod fit;
mod pipeline;
mod scene;
mod stream;
mod vision;

#[doc(hidden)]
pub use cli::main as cli_main;
pub use fit::{Find, Match, Method, Segmentation, Structure};
pub use image;
pub use pipeline::{CalibrationState, Config, Error, Input, Output, Pair, Timings, Wants, segment_pair};
pub use scene::{Calibration, PlaneSegment, PolygonWithHoles, Roi, colour};
