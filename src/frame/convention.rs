//! Settles the convention of a rig's calibrations on its first images, and keeps the answer.

use image::DynamicImage;

use super::optics::Setup;
use crate::camera::{Convention, Evidence};
use crate::config::Config;
use crate::error::{Error, system};
use crate::fit::Match;
use crate::threads;
use crate::vision::{self, FeatureOptions, Features, Growth, Search};

/// Enough for a hundred matches in an ordinary view.
const FEATURES: FeatureOptions = FeatureOptions {
    max_keypoints: 400,
    pixels: 100_000,
    cells: 100.0,
};

/// After this many frames that settle nothing, only one in as many is asked.
const PATIENCE: u64 = 10;

/// What has been found out about a rig whose calibrations may be in a driver's own convention.
#[derive(Debug, Default)]
pub struct Conventions {
    suspected: Option<Convention>,
    settled: Option<Convention>,
    frames: u64,
}

impl Conventions {
    /// Puts a rig's calibrations in the standard convention. The `matches` or else the `images`
    /// decide, and are only looked at while there is doubt.
    pub fn standardise(
        &mut self,
        setup: &mut Setup,
        images: Option<[&DynamicImage; 2]>,
        matches: Option<&[Match]>,
        config: &Config,
    ) -> Result<(), Error> {
        let ([Some(left), Some(right)], true) = (&setup.calibrations, setup.stereo) else {
            return Ok(());
        };
        let suspected = Convention::suspected([left, right], setup.rectified);
        if suspected != self.suspected {
            *self = Self {
                suspected,
                ..Self::default()
            };
        }
        let is_due = self.frames < PATIENCE || self.frames.is_multiple_of(PATIENCE);
        self.frames += 1;
        if let Some(suspected) = suspected.filter(|_| self.settled.is_none() && is_due) {
            let found = match images.filter(|_| matches.is_none()) {
                Some(images) => threads::run(config, || matched(images).map_err(system))?,
                None => Vec::new(),
            };
            let evidence = Evidence {
                matches: matches.unwrap_or(&found),
                calibrations: [left, right],
                sizes: setup.sizes,
                rectified: setup.rectified,
            };
            self.settled = evidence.settle(suspected);
        }
        if let Some(convention) = self.settled {
            setup.calibrations = convention.standardised([left, right]).map(Some);
        }
        Ok(())
    }
}

fn matched(images: [&DynamicImage; 2]) -> Result<Vec<Match>, vision::Error> {
    let features = |image| Features::detect(&vision::to_gray(image)?, &FEATURES);
    let (left, right) = (features(images[0])?, features(images[1])?);
    let candidates = vision::match_features(&left, &right, Search::Anywhere);
    Ok(vision::refine_matches(
        &left,
        &right,
        &candidates,
        Search::Anywhere,
        Growth::Full,
    ))
}
