//! SDF (Xiao, Wang, Yan and Suter) on any observations that have sigmas.
//!
//! [`sample`], [`update`] and [`select`] are Algorithms 1, 2 and 3 of the paper. They see the data
//! only through [`Observations`], so matches, cells of a measured surface and flows share them.

mod observations;
mod sampling;
mod selection;
#[cfg(test)]
mod tests;
mod updating;

pub use observations::{Hypothesis, Observations};
pub use sampling::{combined_groups, sample, top_subsets, touching_groups};
pub use selection::{Choice, select};
pub use updating::{Support, Weighed, update};
