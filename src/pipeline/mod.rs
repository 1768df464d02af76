//! Frames in, results out: the order of the stages, and the library's ways in.

mod output;
mod pair;
mod stages;
mod stream;
#[cfg(test)]
mod tests;

pub use output::Output;
pub use pair::{Pair, segment_matches, segment_pair};
pub use stages::Pipeline;
pub use stream::Stream;
