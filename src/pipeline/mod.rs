//! Frames in, a segmentation out.
//!
//! [`view`] holds the stages that work on one image and [`stages`] those that work on a pair.
//! [`segment_pair`] runs both once. A stream runs them as [`Extractor`] and [`Pipeline`], which can
//! work on different frames at the same time.

mod config;
mod describe;
mod error;
mod extract;
mod optics;
mod pair;
mod parallax;
mod stages;
mod stream;
mod threads;
mod timings;
mod view;

pub use config::{Config, Input, Wants};
pub use error::{Error, MAX_MATCHES, MAX_PIXELS, check_size};
pub use extract::{Extracted, Extractor, Frame};
pub use optics::CalibrationState;
pub use pair::{Pair, segment_pair};
pub use stages::Output;
pub use stream::Pipeline;
pub use timings::Timings;

// Stands in until describe.rs exists.
mod describe {
    use crate::{fit, scene, vision};
    #[derive(Default)]
    pub struct Describer;
    pub enum Pairing {
        Single,
        Consecutive { follows_last: bool },
    }
    pub struct Images<'a> {
        pub given: &'a image::DynamicImage,
        pub gray: [&'a image::GrayImage; 2],
        pub superpixels: &'a vision::Superpixels,
    }
    pub struct Fitted<'a> {
        pub images: Option<Images<'a>>,
        pub matches: &'a [fit::Match],
        pub segmentation: &'a fit::Segmentation,
        pub camera: Option<&'a scene::Camera>,
        pub rig: Option<scene::Rig>,
        pub pairing: Pairing,
    }
    #[derive(Default)]
    pub struct Description {
        pub ids: Vec<u32>,
        pub planes: Vec<scene::PlaneSegment>,
        pub mask: Option<image::GrayImage>,
        pub overlay: Option<image::RgbImage>,
    }
    impl Describer {
        pub fn describe(
            &mut self,
            fitted: &Fitted,
            _: &super::Config,
            _: super::Wants,
        ) -> Description {
            Description {
                ids: fitted
                    .segmentation
                    .structures
                    .iter()
                    .map(|s| s.label)
                    .collect(),
                ..Default::default()
            }
        }
    }
}
