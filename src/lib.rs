//! Deterministic plane and motion segmentation of image pairs.

mod fit;

pub use fit::{Find, Match, Method, Segmentation, Structure};
