//! Keypoints, matches and superpixels. The only part of the crate that knows OpenCV.

mod align;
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
mod slic;
mod superpixels;
#[cfg(test)]
pub mod testing;

pub use features::{FeatureOptions, Features};
pub use matching::{Search, match_features};
pub use mats::{Error, keep_opencv_on_calling_thread, to_gray};
pub use refine::refine_matches;
pub use remap::Remap;
pub use superpixels::Superpixels;

pub(crate) fn tune(name: &'static str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?)))
            .collect()
    });
    ALL.iter().find(|e| e.0 == name).map_or(default, |e| e.1)
}
