//! A frame once its views have been made.

use std::sync::Arc;

use image::GenericImageView;
use nalgebra::Isometry3;

use super::optics::{Optics, Setup};
use super::stereo::Stereo;
use super::view::{Recipe, View};
use crate::config::Config;
use crate::error::{Error, system};
use crate::fit::Match;
use crate::timings::Timings;

/// A frame's features and superpixels, with the settings that the rest of its work follows.
#[derive(Debug)]
pub struct Extracted {
    pub stamp: i64,
    pub pose: Option<Isometry3<f64>>,
    pub skew: i64,
    pub mount: Option<Isometry3<f64>>,
    pub config: Config,
    /// Between the left and the right image, if there is one.
    pub optics: Arc<Optics>,
    /// Between the left images of two frames.
    pub left_optics: Arc<Optics>,
    pub left: View,
    pub right: Option<View>,
    /// Once the two images have been matched.
    pub stereo: Option<Stereo>,
    pub origin: Origin,
    pub timings: Timings,
}

/// Where a frame comes from.
#[derive(Debug)]
pub enum Origin {
    Stream,
    /// It is image 1 of a single pair.
    Pair {
        /// Image 2, unless that is the frame's right image.
        second: Option<Arc<Extracted>>,
        /// The caller's matches, in the pixels of the images as given.
        matches: Option<Vec<Match>>,
    },
}

impl Extracted {
    /// A frame of these views, the left one first, at time 0 and without a pose.
    pub fn new(views: Vec<View>, lenses: Lenses, config: &Config) -> Self {
        let mut views = views.into_iter();
        Self {
            stamp: 0,
            pose: None,
            skew: 0,
            mount: None,
            config: config.clone(),
            optics: lenses.both,
            left_optics: lenses.left,
            left: views.next().unwrap_or_default(),
            right: views.next(),
            stereo: None,
            origin: Origin::Stream,
            timings: Timings::default(),
        }
    }

    /// The matches that the caller gave in place of SIFT's.
    pub fn given_matches(&self) -> Option<&[Match]> {
        match &self.origin {
            Origin::Stream => None,
            Origin::Pair { matches, .. } => matches.as_deref(),
        }
    }

    /// Fails if keypoints were asked for and could not be found. Stages take that for having none.
    pub fn check_keypoints(&self) -> Result<(), Error> {
        let mut views = std::iter::once(&self.left).chain(&self.right);
        let failure = views.find_map(|view| view.features.failure());
        failure.map_or(Ok(()), |cause| Err(system(cause)))
    }

    pub fn is_in_stream(&self) -> bool {
        matches!(self.origin, Origin::Stream)
    }

    pub fn recipe(&self) -> Recipe {
        Recipe::new(&self.config, &self.optics, self.is_in_stream())
    }

    /// Whether `other` was extracted under the same calibration and settings.
    pub fn is_made_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.optics, &other.optics) && self.recipe() == other.recipe()
    }

    /// Whether `other` shows the same part of the sensor, as far as is known.
    pub fn shows_the_same_as(&self, other: &Self) -> bool {
        let windows = [self, other].map(|frame| {
            let calibration =
                (frame.optics.camera()).and(frame.optics.setup.calibrations[0].as_ref());
            calibration.map(|calibration| calibration.offset())
        });
        let moved = matches!(windows, [Some(a), Some(b)] if a != b);
        self.left.given.dimensions() == other.left.given.dimensions() && !moved
    }

    /// Whether both come from one rig, whose calibration has changed no more than slightly.
    pub fn has_the_rig_of(&self, other: &Self) -> bool {
        self.shows_the_same_as(other) && self.optics.is_the_rig_of(&other.optics)
    }

    pub fn lenses(&self) -> Lenses {
        Lenses {
            both: self.optics.clone(),
            left: self.left_optics.clone(),
        }
    }
}

/// A frame's optics across the rig, and across time. With one camera they are the same.
#[derive(Clone, Debug)]
pub struct Lenses {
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
