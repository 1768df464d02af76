//! Frames in, a segmentation out.
//!
//! [`view`] holds the stages that work on one image and [`stages`] those that work on a pair.
//! [`segment_pair`] runs both once. A stream runs them as [`Extractor`] and [`Pipeline`], which can
//! work on different frames at the same time.

mod config;
mod describe;
mod error;
mod extract;
mod optics;
mod pair;
mod parallax;
mod reference;
mod stages;
mod stream;
#[cfg(test)]
mod tests;
mod threads;
mod timings;
mod view;

pub use config::{Config, Input, Wants};
pub use error::{Error, MAX_MATCHES, MAX_PIXELS, check_size};
pub use extract::{Extracted, Extractor, Frame};
pub use optics::CalibrationState;
pub use pair::{Pair, segment_matches, segment_pair};
pub use stages::Output;
pub use stream::Pipeline;
pub use timings::Timings;
