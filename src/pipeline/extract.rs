//! The first half of a stream's work: all that a frame needs no other frame for.

use std::sync::{Arc, Mutex, PoisonError};

use image::{DynamicImage, GenericImageView};
use nalgebra::Isometry3;

use super::error::system;
use super::optics::{Optics, Setup};
use super::stereo::{Stereo, match_across_rig};
use super::view::{Recipe, View};
use super::work::Work;
use super::{Config, Error, Timings, Wants, check_size, threads};
use crate::fit::{Find, Match};
use crate::scene::{Calibration, Drift};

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
}

/// A frame's features and superpixels, with the settings that the rest of its work follows.
#[derive(Debug)]
pub struct Extracted {
    pub(super) stamp: i64,
    pub(super) pose: Option<Isometry3<f64>>,
    pub(super) config: Config,
    /// Between the left and the right image, if there is one.
    pub(super) optics: Arc<Optics>,
    /// Between the left images of two frames.
    pub(super) left_optics: Arc<Optics>,
    pub(super) left: View,
    pub(super) right: Option<View>,
    /// Once the two images have been matched.
    pub(super) stereo: Option<Stereo>,
    /// Only if it is no part of a stream.
    pub(super) lone: Option<Lone>,
    pub(super) timings: Timings,
}

/// What a lone pair has in place of a stream's past.
#[derive(Debug)]
pub(super) struct Lone {
    /// Image 1 of a moving camera, the frame itself being image 2.
    pub earlier: Option<Arc<Extracted>>,
    /// The caller's matches, in the pixels of the images as given.
    pub matches: Option<Vec<Match>>,
}

impl Extracted {
    /// A frame of these views, the left one first, at time 0 and without a pose.
    pub(super) fn new(views: Vec<View>, lenses: Lenses, config: &Config) -> Self {
        let mut views = views.into_iter();
        Self {
            stamp: 0,
            pose: None,
            config: config.clone(),
            optics: lenses.both,
            left_optics: lenses.left,
            left: views.next().unwrap_or_default(),
            right: views.next(),
            stereo: None,
            lone: None,
            timings: Timings::default(),
        }
    }

    /// Fills in `stereo`, if there is a right image.
    pub(super) fn match_rig(
        &mut self,
        assumed: Option<Drift>,
        work: &mut Work,
    ) -> Result<(), Error> {
        let given = self.lone.as_ref().and_then(|lone| lone.matches.as_deref());
        let views = self.right.as_mut().map(|right| (&self.left, right));
        let stereo = views.map(|views| match_across_rig(views, &self.optics, given, assumed, work));
        self.stereo = stereo.transpose()?;
        Ok(())
    }

    /// The matches that the caller gave in place of SIFT's.
    pub(super) fn given_matches(&self) -> Option<&[Match]> {
        self.lone.as_ref()?.matches.as_deref()
    }

    pub(super) fn recipe(&self) -> Recipe {
        Recipe::new(&self.config, &self.optics, self.lone.is_none())
    }

    /// Whether `other` shows the same part of the sensor, as far as is known.
    pub(super) fn shows_the_same_as(&self, other: &Self) -> bool {
        let windows = [self, other].map(|frame| {
            let calibration =
                (frame.optics.camera()).and(frame.optics.setup.calibrations[0].as_ref());
            calibration.map(|calibration| calibration.offset())
        });
        let moved = matches!(windows, [Some(a), Some(b)] if a != b);
        self.left.given.dimensions() == other.left.given.dimensions() && !moved
    }

    pub(super) fn lenses(&self) -> Lenses {
        Lenses {
            both: self.optics.clone(),
            left: self.left_optics.clone(),
        }
    }
}

/// A frame's optics across the rig, and across time. With one camera they are the same.
#[derive(Clone, Debug)]
pub(super) struct Lenses {
    pub both: Arc<Optics>,
    pub left: Arc<Optics>,
}

impl Lenses {
    pub fn new(setup: Setup) -> Self {
        let both = Arc::new(Optics::new(setup));
        let left = match both.setup.stereo {
            true => Arc::new(both.left_alone()),
            false => both.clone(),
        };
        Self { both, left }
    }
}

/// Works on frames, also on several at once, keeping the rectification maps while they apply.
#[derive(Debug, Default)]
pub struct Extractor {
    /// Those last used for one camera, and for two.
    lenses: Mutex<[Option<Lenses>; 2]>,
}

impl Extractor {
    /// Rectifies the frame's images, finds their features and superpixels, and matches a rig's two.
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
            let mut extracted = Extracted::new(views, lenses, config);
            let mut work = Work {
                config,
                wants: Wants::default(),
                timings,
            };
            extracted.match_rig(None, &mut work)?;
            Ok(Extracted {
                stamp: frame.stamp,
                pose: frame.pose,
                timings: work.timings,
                ..extracted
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
        let setup = Setup {
            stereo,
            calibrations: calibrations.map(|calibration| calibration.map(Calibration::comparable)),
            sizes,
            rectified: config.rectified,
            result_frame: config.result_frame,
        };
        let mut known = self.lenses.lock().unwrap_or_else(PoisonError::into_inner);
        let known = &mut known[usize::from(stereo)];
        known.take_if(|known| known.both.setup != setup);
        Ok(known.get_or_insert_with(|| Lenses::new(setup)).clone())
    }
}
