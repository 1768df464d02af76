//! Deterministic plane and motion segmentation of image pairs.
//!
//! There are three ways in, each with an example:
//!
//! - [`segment_matches`] takes point matches and gives a [`Segmentation`]: a label for each match,
//!   and a homography or a fundamental matrix for each structure.
//! - [`segment_pair`] takes two images, with calibrations if there are any. It finds the matches
//!   itself, and can add a mask, an overlay and plane segments in metres.
//! - A [`Stream`] takes frame after frame, as the node does. It loads calibration files, and gives
//!   the floor, the kinds of planes, obstacles, odometry, moving objects and a map.
//!
//! [`Config::default`] needs no tuning, and the same input always gives the same bits.

mod allocator;
mod camera;
mod cli;
mod config;
mod context;
mod decode;
#[cfg(any(feature = "ros", feature = "benchmark", test))]
mod demo;
mod draw;
mod error;
mod faults;
mod files;
mod fit;
mod frame;
mod grid;
mod mask;
mod motion;
#[cfg(feature = "ros")]
mod node;
mod parameters;
mod pipeline;
mod planes;
mod simd;
mod statistics;
mod stream;
mod surface;
mod sync;
mod threads;
mod timings;
mod vision;
mod warning;
mod world;
mod yaml;

#[doc(hidden)]
pub use allocator::keep_freed_memory;
pub use camera::{Calibration, ResultFrame, Roi};
#[doc(hidden)]
pub use cli::main as cli_main;
pub use config::{Config, Wants};
pub use error::Error;
pub use fit::{Find, Match, Method, Segmentation, Structure};
pub use frame::{CalibrationState, Frame};
pub use motion::{Object as MovingObject, Velocity};
#[cfg(feature = "ros")]
#[doc(hidden)]
pub use node::{node_main, player_main};
pub use pipeline::{Output, Pair, segment_matches, segment_pair};
pub use planes::{PlaneSegment, PolygonWithHoles};
pub use stream::Stream;
pub use timings::Timings;
pub use world::{
    Floor, FloorSource, Kind as PlaneKind, Map as PlaneMap, MapPlane, ObstacleKind, ObstaclePoint,
    Obstacles, Scan,
};
pub use {image, nalgebra};

/// What the benchmark times. It is no part of the library's interface.
#[cfg(feature = "benchmark")]
#[doc(hidden)]
pub mod internals {
    pub use crate::demo::frame as demo_frame;
    pub use crate::files::{FrameFolder, read_matches, read_poses};
}
