//! Keypoints, matches and superpixels. The only part of the crate that knows OpenCV.

mod align;
mod corners;
mod describe;
mod features;
mod grow;
mod keypoints;
mod levelling;
mod link;
mod matching;
mod mats;
mod motion_input;
mod nearest;
mod pyramid;
mod realign;
mod remap;
mod sampling;
mod sift;
mod slic;
mod subpixel;
mod superpixels;
#[cfg(test)]
pub mod testing;

pub use describe::{describe, is_descriptor, mutual_nearest};
pub use features::{FeatureOptions, Features};
pub use matching::{Search, match_features};
pub use mats::{Error, keep_opencv_on_calling_thread, to_gray};
pub use motion_input::{halvings, rough_matches, without_dots};
pub use nearest::Descriptor;
pub use realign::realigned;
pub use remap::Remap;
pub use sampling::sample_warped;
pub use subpixel::{Growth, refine_matches};
pub use superpixels::Superpixels;
