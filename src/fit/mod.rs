//! SDF on plain numbers: matches in, structures and labels out.
//!
//! [`sdf`] has Algorithms 1, 2 and 3 of the paper, and [`paper`] runs them on matches as published.
//! [`refine`] builds on them to find the count and the scales.

mod degeneracy;
mod ikose;
mod model;
mod neighbours;
mod observations;
mod paper;
mod points;
mod problem;
mod refine;
mod report;
mod rotation;
pub(crate) mod sdf;
mod simd;
mod support;
#[cfg(test)]
mod tests;
mod types;

pub(crate) use rotation::rotation_between;
pub use support::{Support, reversed};
pub use types::{
    Find, FitOptions, Geometry, Intrinsics, Match, Method, Partition, Segmentation, Structure,
};

use problem::Problem;

/// Divides `matches` among planes or motions.
///
/// Matches are grouped by the superpixels in `partitions`, or by position if there are none.
/// Matches that are not finite are outliers, and input that supports no structure gives none.
/// The result depends neither on the order of the matches nor on the number of threads.
pub fn segment(matches: &[Match], partitions: &[Partition], options: &FitOptions) -> Segmentation {
    let Some(problem) = Problem::new(matches, partitions, options) else {
        return Segmentation {
            labels: vec![0; matches.len()],
            structures: Vec::new(),
        };
    };
    let solution = match (options.method, options.count) {
        (Method::Refined, _) => refine::solve(&problem),
        (Method::Paper, 0) => paper::solve(&problem, refine::solve(&problem).found.len()),
        (Method::Paper, count) => paper::solve(&problem, count),
    };
    report::segmentation(&problem, &solution)
}
