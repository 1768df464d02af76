//! The stages that work on each image alone: rectification, features and superpixels.

use image::{DynamicImage, GrayImage};
use rayon::prelude::*;

use super::Config;
use super::optics::Optics;
use super::timings::{Timings, timed};
use crate::fit::Find;
use crate::vision::{self, FeatureOptions, Features, Superpixels};

/// The coarse division has this many times fewer superpixels: twice the grid interval.
const COARSER: usize = 4;

/// The settings that a view depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Recipe {
    /// `None` where the matches are given.
    pub features: Option<FeatureOptions>,
    pub superpixels: usize,
}

impl Recipe {
    pub fn new(config: &Config, optics: &Optics, has_pose: bool) -> Self {
        let is_posed = has_pose && optics.camera().is_some() && !config.finds(Find::Motions);
        Self {
            features: Some(config.features(optics.setup.stereo, optics.rig.is_some() || is_posed)),
            superpixels: config.superpixels,
        }
    }
}

/// One image and all that is computed from it alone. All but `given` is in rectified pixels.
#[derive(Debug, Default)]
pub(super) struct View {
    pub given: DynamicImage,
    pub gray: GrayImage,
    pub features: Features,
    /// The fine division, then the coarse one.
    pub superpixels: [Superpixels; 2],
}

impl View {
    /// False for the default view, which stands in where only matches were given.
    pub fn has_pixels(&self) -> bool {
        !self.gray.is_empty()
    }

    /// The views of image 1 and, if there is one, image 2, made side by side.
    pub fn of(
        images: Vec<DynamicImage>,
        optics: &Optics,
        recipe: Recipe,
        timings: &mut Timings,
    ) -> Result<Vec<Self>, vision::Error> {
        let count = images.len();
        let rectified = timed(&mut timings.rectification, || {
            each(count, |i| optics.rectify(i, &images[i]))
        })?;
        let image = |i: usize| rectified[i].as_ref().unwrap_or(&images[i]);
        let grays = timed(&mut timings.rectification, || {
            each(count, |i| vision::to_gray(image(i)))
        })?;
        let features = timed(&mut timings.features, || {
            each(count, |i| match &recipe.features {
                Some(options) => Features::detect(&grays[i], options),
                None => Ok(Features::default()),
            })
        })?;
        let superpixels = timed(&mut timings.superpixels, || {
            each(count, |i| {
                let divide = |count| Superpixels::compute(image(i), count);
                Ok([
                    divide(recipe.superpixels)?,
                    divide(recipe.superpixels / COARSER)?,
                ])
            })
        })?;
        let parts = images.into_iter().zip(grays).zip(features).zip(superpixels);
        let view = |(((given, gray), features), superpixels)| Self {
            given,
            gray,
            features,
            superpixels,
        };
        Ok(parts.map(view).collect())
    }
}

fn each<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T, vision::Error> + Send + Sync,
) -> Result<Vec<T>, vision::Error> {
    (0..count).into_par_iter().map(work).collect()
}
