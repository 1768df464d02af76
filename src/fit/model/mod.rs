//! The geometric models, behind one trait.

mod disparity;
mod essential;
mod family;
mod fundamental;
mod homography;
mod moments;
mod pinhole;

pub use family::{Family, Model, Weighted};
pub use fundamental::Fundamental;
pub use homography::Homography;
pub use pinhole::Pinhole;

use super::points::Frame;
use super::types::{Find, FitOptions, Geometry};

/// The family with the fewest parameters that what is known of the cameras allows.
pub fn family(options: &FitOptions, frame: Frame) -> Box<dyn Family> {
    match (options.find, options.geometry) {
        (Find::Planes, Geometry::Rig { .. }) => Box::new(disparity::Disparity::new(frame)),
        (Find::Planes, _) => Box::new(Homography),
        (Find::Motions, Geometry::Moving(intrinsics)) => {
            Box::new(essential::Essential::new(Pinhole::new(intrinsics, frame)))
        }
        (Find::Motions, _) => Box::new(Fundamental),
    }
}
