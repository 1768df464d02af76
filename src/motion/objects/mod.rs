//! Moving objects: finding them among the flows, their masks, their ids and their sizes.

pub mod cluster;
pub mod faces;
pub mod hull;
pub mod illusions;
pub mod mask;
pub mod measure;
pub mod tracker;
