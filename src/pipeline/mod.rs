//! Frames in, a segmentation out.

mod config;
mod error;
mod timings;

pub use config::{Config, Input, Wants};
pub use error::{Error, MAX_MATCHES, MAX_PIXELS, check_size};
pub use timings::Timings;
