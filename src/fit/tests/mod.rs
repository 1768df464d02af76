//! Tests of the fitter on synthetic matches.

pub mod error;
mod generator;
mod hard;
mod segmentation;
mod solvers;
mod source;
