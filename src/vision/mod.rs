//! Keypoints, matches and superpixels. The only part of the crate that knows OpenCV.

mod align;
mod contrast;
mod corners;
mod features;
mod grow;
mod link;
mod matching;
mod mats;
mod neighbours;
mod pyramid;
mod refine;
mod remap;
mod sift;
mod slic;
mod superpixels;
#[cfg(test)]
pub mod testing;

pub use features::{FeatureOptions, Features};
pub use matching::{Search, match_features};
pub use mats::{Error, keep_opencv_on_calling_thread, to_gray};
pub use refine::refine_matches;
pub use remap::Remap;
#[cfg(feature = "benchmark")]
pub use sift::sift_at_contrast;
pub use superpixels::Superpixels;
