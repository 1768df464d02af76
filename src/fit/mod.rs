//! SDF on plain numbers: matches in, structures and labels out.

mod types;

pub use types::{
    Find, FitOptions, Geometry, Intrinsics, Match, Method, Partition, Segmentation, Structure,
};
