//! One pair of images, or its matches, in one call.

use std::sync::Arc;

use image::{DynamicImage, GenericImageView};

use super::{Output, Pipeline};
use crate::camera::Calibration;
use crate::config::{Config, Wants};
use crate::error::{Error, MAX_MATCHES, check_size, system};
use crate::fit::{Find, Match, Segmentation};
use crate::frame::{Conventions, Extracted, Lenses, Origin, Recipe, Setup, View};
use crate::threads;
use crate::timings::Timings;

/// Two views of a scene: images, matches or both. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Pair {
    /// The left or earlier image, then the other. 8-bit grey and RGB are used as they are.
    pub images: Option<[DynamicImage; 2]>,
    /// Matches to use in place of SIFT's, in the pixels of the images as given.
    pub matches: Option<Vec<Match>>,
    /// None, one for a moving camera, or left and right for a stereo rig. Motions are always
    /// those seen by one camera, so they use the first alone.
    pub calibrations: Vec<Calibration>,
}

/// Finds the planes or the motions in one pair of views.
///
/// Images without texture, or with nothing in common, give zero structures. An implausible
/// calibration is set aside, with the reason in [`Output::calibration`]. The first call turns
/// OpenCV's own threads off for the process, as [`Config::threads`] sets the parallelism.
///
/// # Errors
///
/// If a setting is out of range, the input is beyond the limits, or there are neither images nor
/// matches.
///
/// # Example
///
/// ```
/// use twoview_sdf::image::{GrayImage, Luma};
/// use twoview_sdf::{Config, Pair, Wants, segment_pair};
///
/// // A wall of random tiles, seen by a camera that then moves 6 pixels to the right.
/// let wall = |shift: u32| {
///     GrayImage::from_fn(320, 240, |x, y| {
///         let tile = (x + shift) / 7 + 100 * (y / 7);
///         Luma([(tile.pow(2).wrapping_mul(2_654_435_761) >> 24) as u8])
///     })
/// };
/// let mut pair = Pair::default();
/// pair.images = Some([wall(0).into(), wall(6).into()]);
///
/// let output = segment_pair(pair, &Config::default(), Wants::default())?;
///
/// assert_eq!(output.segmentation.structures.len(), 1);
/// let homography = output.segmentation.structures[0].matrix;
/// assert!((homography[(0, 2)] / homography[(2, 2)] + 6.0).abs() < 0.1);
/// # Ok::<(), twoview_sdf::Error>(())
/// ```
pub fn segment_pair(pair: Pair, config: &Config, wants: Wants) -> Result<Output, Error> {
    pair.check()?;
    let (mut setup, images) = (
        pair.setup(config),
        pair.images.as_ref().map(<[_; 2]>::each_ref),
    );
    Conventions::default().standardise(&mut setup, images, pair.matches.as_deref(), config)?;
    let frame = threads::run(config, || pair.extract(setup, config))?;
    let output = Pipeline::default().process(frame, wants)?;
    output.ok_or(Error::Input("the images do not make a pair"))
}

/// Divides matches among planes or motions, without images or calibration.
///
/// Matches that are not finite are outliers. The result depends neither on their order nor on the
/// number of threads.
///
/// # Errors
///
/// If a setting is out of range, or there are more than a million matches.
///
/// # Example
///
/// ```
/// use twoview_sdf::{Config, Match, segment_matches};
///
/// // A grid of points: 12 columns move 5 pixels, and 8 nearer ones move 30.
/// let matches: Vec<Match> = (0..200)
///     .map(|i| {
///         let (x1, y1) = (f64::from(i / 10 * 30), f64::from(i % 10 * 40));
///         let x2 = x1 + if i < 120 { 5.0 } else { 30.0 };
///         Match { x1, y1, x2, y2: y1, score: 0.0 }
///     })
///     .collect();
///
/// let found = segment_matches(&matches, &Config::default())?;
///
/// assert_eq!(found.structures.len(), 2);
/// assert_eq!(found.labels, [vec![1; 120], vec![2; 80]].concat());
/// # Ok::<(), twoview_sdf::Error>(())
/// ```
pub fn segment_matches(matches: &[Match], config: &Config) -> Result<Segmentation, Error> {
    let pair = Pair {
        matches: Some(matches.to_vec()),
        ..Pair::default()
    };
    Ok(segment_pair(pair, config, Wants::default())?.segmentation)
}

impl Pair {
    fn check(&self) -> Result<(), Error> {
        for image in self.images.iter().flatten() {
            check_size(image.width(), image.height())?;
        }
        match self.matches.as_ref().map_or(0, Vec::len) {
            count if count > MAX_MATCHES => Err(Error::TooManyMatches(count)),
            _ if self.calibrations.len() > 2 => {
                Err(Error::Input("there are more than two calibrations"))
            }
            _ if self.images.is_none() && self.matches.is_none() => {
                Err(Error::Input("there are neither images nor matches"))
            }
            _ => Ok(()),
        }
    }

    /// The pair as a frame: that of a rig, or image 1 with image 2 beside it.
    fn extract(self, setup: Setup, config: &Config) -> Result<Extracted, Error> {
        let lenses = Lenses::new(setup);
        let stereo = lenses.both.setup.stereo;
        let mut recipe = Recipe::new(config, &lenses.both, false);
        recipe.features.take_if(|_| self.matches.is_some());
        recipe.is_measured &= self.matches.is_none();

        let mut timings = Timings::default();
        let images = self.images.map_or_else(Vec::new, Vec::from);
        let mut views = View::of(images, &lenses.both, recipe, &mut timings).map_err(system)?;
        views.resize_with(2, View::default);
        let second = (!stereo).then(|| Extracted::new(views.split_off(1), lenses.clone(), config));
        Ok(Extracted {
            origin: Origin::Pair {
                second: second.map(Arc::new),
                matches: self.matches,
            },
            timings,
            ..Extracted::new(views, lenses, config)
        })
    }

    fn setup(&self, config: &Config) -> Setup {
        let stereo = self.calibrations.len() == 2 && config.find == Find::Planes;
        let calibration = |index: usize| self.calibrations.get(if stereo { index } else { 0 });
        let size = |index: usize| match &self.images {
            Some(images) => images[index].dimensions(),
            None => calibration(index).map_or((0, 0), Calibration::image_size),
        };
        Setup {
            stereo,
            calibrations: [0, 1].map(|index| calibration(index).cloned()),
            sizes: [0, 1].map(size),
            rectified: config.rectified,
            result_frame: config.result_frame,
        }
    }
}
