//! Frames in, results out: the order of the stages, and the library's calls for one pair.

mod output;
mod pair;
mod stages;
#[cfg(test)]
mod tests;

pub use output::Output;
pub use pair::{Pair, segment_matches, segment_pair};
pub use stages::Pipeline;
