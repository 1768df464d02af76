//! The first half of a stream's work: all that a frame needs no other frame for.

use std::sync::{Arc, Mutex, PoisonError};

use image::{DynamicImage, GenericImageView};

use super::error::system;
use super::optics::{Optics, Setup};
use super::view::{Recipe, View};
use super::{Config, Error, Timings, check_size, threads};
use crate::scene::Calibration;

/// The images of one instant.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// In nanoseconds. It is passed on, and has no effect on results.
    pub stamp: i64,
    /// The left or only image.
    pub left: DynamicImage,
    /// Needed for stereo planes, and ignored elsewhere.
    pub right: Option<DynamicImage>,
    /// Of the left or only camera.
    pub left_calibration: Option<Calibration>,
    /// Of the right camera.
    pub right_calibration: Option<Calibration>,
}

/// A frame's features and superpixels, with the settings that the rest of its work follows.
#[derive(Debug)]
pub struct Extracted {
    pub(super) stamp: i64,
    pub(super) config: Config,
    pub(super) optics: Arc<Optics>,
    pub(super) left: View,
    pub(super) right: Option<View>,
    pub(super) timings: Timings,
}

/// Works on frames, also on several at once, keeping the rectification maps while they apply.
#[derive(Debug, Default)]
pub struct Extractor {
    optics: Mutex<Option<Arc<Optics>>>,
}

impl Extractor {
    /// Rectifies the frame's images and finds their features and superpixels.
    pub fn extract(&self, frame: Frame, config: &Config) -> Result<Extracted, Error> {
        let stereo = config.is_stereo();
        let right = frame.right.filter(|_| stereo);
        if stereo && right.is_none() {
            return Err(Error::Input("stereo input needs a right image"));
        }
        let sizes =
            [&frame.left, right.as_ref().unwrap_or(&frame.left)].map(|image| image.dimensions());
        sizes
            .iter()
            .try_for_each(|&(width, height)| check_size(width, height))?;
        let calibrations = [
            frame.left_calibration,
            frame.right_calibration.filter(|_| stereo),
        ]
        .map(|calibration| calibration.map(Calibration::comparable));
        let optics = self.optics(Setup {
            stereo,
            calibrations,
            sizes,
            rectified: config.rectified,
        });

        let mut timings = Timings::default();
        let images = [frame.left].into_iter().chain(right).collect();
        let mut views = threads::run(config, || {
            View::of(images, &optics, Recipe::new(config, stereo), &mut timings).map_err(system)
        })?;
        let left = views.remove(0);
        Ok(Extracted {
            stamp: frame.stamp,
            config: config.clone(),
            optics,
            left,
            right: views.pop(),
            timings,
        })
    }

    fn optics(&self, setup: Setup) -> Arc<Optics> {
        let mut optics = self.optics.lock().unwrap_or_else(PoisonError::into_inner);
        optics.take_if(|known| known.setup != setup);
        (optics.get_or_insert_with(|| Arc::new(Optics::new(setup)))).clone()
    }
}
