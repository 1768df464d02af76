//! The subscriptions: images, calibrations and transforms.

mod calibration;
mod images;
mod picture;
mod tf_senders;
mod transforms;

use anyhow::Result;
use r2r::Node;

use super::startup::Arguments;
use crate::config::Input;
use crate::parameters::Settings;
use crate::sync::Side;
pub use calibration::CalibrationInput;
pub use images::ImageInput;
pub use picture::Picture;
pub use transforms::Transforms;

/// The topics of the cameras. Each list has the left one first.
pub struct Cameras {
    pub images: Vec<ImageInput>,
    pub calibrations: Vec<CalibrationInput>,
}

impl Cameras {
    /// Subscribes to all that `settings` call for.
    pub fn new(node: &mut Node, arguments: &Arguments, settings: &Settings) -> Result<Self> {
        let [images, calibrations] = settings.config.input.prefixes();
        Ok(Self {
            calibrations: (calibrations.iter())
                .map(|prefix| CalibrationInput::new(node, arguments, settings, prefix))
                .collect::<Result<_>>()?,
            images: (images.iter().zip([Side::Left, Side::Right]))
                .map(|(prefix, side)| ImageInput::new(node, arguments, settings, side, prefix))
                .collect::<Result<_>>()?,
        })
    }
}

impl Input {
    /// What the names of its image topics begin with, and those of its calibration topics. The
    /// left one comes first.
    pub(in crate::node) fn prefixes(self) -> [&'static [&'static str]; 2] {
        let (one, two): (&[_], &[_]) = (&[""], &["left/", "right/"]);
        match self {
            Self::Stereo => [two, two],
            Self::Mono => [one, one],
            Self::SideBySide => [one, two],
        }
    }
}
