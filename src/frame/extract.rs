//! The first step of a stream's work: all that a frame needs no other frame for.

use std::sync::{Mutex, PoisonError};

use image::{DynamicImage, GenericImageView};
use nalgebra::Isometry3;

use super::convention::Conventions;
use super::extracted::{Extracted, Lenses};
use super::optics::Setup;
use super::view::{Recipe, View};
use crate::camera::Calibration;
use crate::config::Config;
use crate::error::{Error, check_size, system};
use crate::fit::Find;
use crate::threads;
use crate::timings::Timings;

/// The images of one instant. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Frame {
    /// In nanoseconds.
    pub stamp: i64,
    /// The left or only image.
    pub left: DynamicImage,
    /// Needed for stereo planes, and ignored with one camera.
    pub right: Option<DynamicImage>,
    /// Of the left or only camera.
    pub left_calibration: Option<Calibration>,
    /// Of the right camera.
    pub right_calibration: Option<Calibration>,
    /// Takes points from the left optical frame to a fixed one, if odometry or TF says.
    pub pose: Option<Isometry3<f64>>,
    /// Nanoseconds by which the right image's stamp is later than the left one's.
    pub skew: i64,
    /// Takes points from the left optical frame to the robot's base frame, if TF says.
    pub(crate) mount: Option<Isometry3<f64>>,
}

/// Works on frames, also on several at once, keeping the rectification maps while they apply.
#[derive(Debug, Default)]
pub struct Extractor {
    /// Those last used for one camera, and for two.
    lenses: Mutex<[Option<Lenses>; 2]>,
    conventions: Mutex<Conventions>,
}

impl Extractor {
    /// Rectifies the frame's images, and finds their features and superpixels.
    pub fn extract(&self, mut frame: Frame, config: &Config) -> Result<Extracted, Error> {
        frame.right.take_if(|_| !config.is_stereo());
        let needs_right = config.is_stereo() && config.finds(Find::Planes);
        if needs_right && frame.right.is_none() {
            return Err(Error::Input("stereo input needs a right image"));
        }
        let mut lenses = self.lenses(&frame, config)?;
        // A right image that measures no depth is of no use to motions.
        if !needs_right && lenses.both.rig.is_none() && frame.right.take().is_some() {
            lenses = self.lenses(&frame, config)?;
        }

        let mut timings = Timings::default();
        let recipe = Recipe::new(config, &lenses.both, true);
        let images = [frame.left].into_iter().chain(frame.right).collect();
        threads::run(config, || {
            let views = View::of(images, &lenses.both, recipe, &mut timings).map_err(system)?;
            Ok(Extracted {
                stamp: frame.stamp,
                pose: frame.pose,
                skew: frame.skew,
                mount: frame.mount,
                timings,
                ..Extracted::new(views, lenses, config)
            })
        })
    }

    fn lenses(&self, frame: &Frame, config: &Config) -> Result<Lenses, Error> {
        let stereo = frame.right.is_some();
        let sizes = [&frame.left, frame.right.as_ref().unwrap_or(&frame.left)]
            .map(|image| image.dimensions());
        sizes
            .iter()
            .try_for_each(|&(width, height)| check_size(width, height))?;
        let calibrations = [
            frame.left_calibration.clone(),
            frame.right_calibration.clone().filter(|_| stereo),
        ];
        let mut setup = Setup {
            stereo,
            calibrations: calibrations.map(|calibration| calibration.map(Calibration::comparable)),
            sizes,
            rectified: config.rectified,
            result_frame: config.result_frame,
        };
        let images = frame.right.as_ref().map(|right| [&frame.left, right]);
        let conventions = self.conventions.lock();
        (conventions.unwrap_or_else(PoisonError::into_inner))
            .standardise(&mut setup, images, None, config)?;
        let mut known = self.lenses.lock().unwrap_or_else(PoisonError::into_inner);
        let known = &mut known[usize::from(stereo)];
        known.take_if(|known| known.both.setup != setup);
        Ok(known.get_or_insert_with(|| Lenses::new(setup)).clone())
    }
}
