//! The stages that work on each image alone: rectification, features and superpixels.

use image::{DynamicImage, GrayImage};
use rayon::prelude::*;

use super::optics::Optics;
use crate::config::Config;
use crate::fit::Find;
use crate::timings::{Timings, timed};
use crate::vision::{self, FeatureOptions, Features, Superpixels};

/// The coarse division has this many times fewer superpixels: twice the grid interval.
const COARSER: usize = 4;

/// Where features only seed the growth of matches, they get this many times less.
const SEEDING: usize = 6;

/// Seeds are taken from at least this `max_keypoints`, or there would be too few to tell a drift.
const LEAST_BUDGET: usize = 600;

/// The cells that matches grow into for each of `max_keypoints`, as growing one costs far less than
/// finding it: in full, between the frames of a stream, and to tell a rig's drift.
const CELLS: [f64; 3] = [1.5, 0.5, 0.1];

/// The settings that a view depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    /// `None` where the matches are given.
    pub features: Option<FeatureOptions>,
    /// The views are those of a calibrated rig.
    pub is_on_rig: bool,
    pub superpixels: usize,
    /// Only the left image's fine superpixels are used.
    pub is_measured: bool,
}

impl Recipe {
    /// The two images of a stereo frame share the budget, so that every frame costs the same.
    pub fn new(config: &Config, optics: &Optics, in_stream: bool) -> Self {
        let images = 1 + usize::from(optics.setup.stereo);
        let (share, cells) = match (optics.rig.is_some(), optics.setup.stereo) {
            (true, _) => (SEEDING * images, CELLS[2]),
            (false, false) if in_stream && !config.finds(Find::Motions) => (SEEDING, CELLS[1]),
            _ => (images, CELLS[0] / images as f64),
        };
        let budget = match share >= SEEDING {
            true => config.max_keypoints.max(LEAST_BUDGET),
            false => config.max_keypoints,
        };
        let features = FeatureOptions {
            max_keypoints: budget / share,
            pixels: config.feature_pixels / share,
            cells: cells * budget as f64,
        };
        Self {
            features: Some(features),
            is_on_rig: optics.rig.is_some(),
            superpixels: config.superpixels,
            is_measured: optics.rig.is_some() && config.is_refined_freely(),
        }
    }
}

/// One image and all that is computed from it alone. All but `given` is in rectified pixels.
#[derive(Debug, Default)]
pub struct View {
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
        let superpixels = timed(&mut timings.superpixels, || {
            each(count, |i| {
                let divide = |count, is_used: bool| match is_used || !recipe.is_measured {
                    true => Superpixels::compute(image(i), count),
                    false => Ok(Superpixels::default()),
                };
                Ok([
                    divide(recipe.superpixels, i == 0)?,
                    divide(recipe.superpixels / COARSER, false)?,
                ])
            })
        })?;
        let grays = timed(&mut timings.rectification, || {
            let gray = |(rectified, given)| match rectified {
                Some(DynamicImage::ImageLuma8(gray)) => Ok(gray),
                colour => vision::to_gray(colour.as_ref().unwrap_or(given)),
            };
            rectified
                .into_par_iter()
                .zip(&images)
                .map(gray)
                .collect::<Result<Vec<_>, _>>()
        })?;
        let features = timed(&mut timings.features, || {
            each(count, |i| match &recipe.features {
                Some(options) if recipe.is_on_rig => {
                    let cells = if i == 0 { options.cells } else { 0.0 };
                    Features::at_corners(&grays[i], &FeatureOptions { cells, ..*options })
                }
                Some(options) => Features::detect(&grays[i], options),
                None => Ok(Features::default()),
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
