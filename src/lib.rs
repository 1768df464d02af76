//! Deterministic plane and motion segmentation of image pairs.

mod fit;
mod pipeline;

pub use fit::{Find, Match, Method, Segmentation, Structure};
pub use pipeline::{Config, Error, Input, Timings, Wants};
