//! Frames in, results out.
//!
//! [`Extractor`] does what a frame needs no other frame for, and [`Pipeline`] the rest, so the two
//! can work on different frames at the same time. [`stages`] shows the stages in their order.

mod alignment;
mod baseline;
mod config;
mod describe;
mod error;
mod extract;
mod measured;
mod motions;
mod optics;
mod output;
mod pair;
mod parallax;
mod planes;
mod reference;
mod scale;
mod stages;
mod stereo;
mod stream;
#[cfg(test)]
mod tests;
mod threads;
mod timings;
mod view;
mod work;
mod world;

pub use config::{Config, Input, Sought, Wants};
pub use error::{Error, MAX_MATCHES, MAX_PIXELS, check_size};
pub use extract::{Extracted, Extractor, Frame};
pub use optics::CalibrationState;
pub use output::Output;
pub use pair::{Pair, segment_matches, segment_pair};
pub use stages::Pipeline;
pub use stream::Stream;
pub use timings::Timings;
