//! The pipeline's settings.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::camera::ResultFrame;
use crate::error::Error;
use crate::fit::{Find, Method};

/// The cameras that a stream comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Input {
    /// A left and a right camera, exposed together.
    #[default]
    Stereo,
    /// One camera.
    Mono,
    /// One image holds the left and the right one, which are parted before they make a frame.
    SideBySide,
}

/// What is looked for, as the parameter `find` names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sought {
    #[default]
    Planes,
    Motions,
    Both,
}

/// Settings. Start from the default and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The cameras of a stream. A single pair does not depend on it.
    pub(crate) input: Input,
    /// The images are rectified already, so only a calibration's `p` applies.
    pub rectified: bool,
    /// Whether 3D results are in the raw or in the rectified optical frame.
    pub result_frame: ResultFrame,
    /// Planes or motions.
    pub find: Find,
    /// Beside planes, find the motions too, from the same features.
    pub also_motions: bool,
    /// How structures are chosen.
    pub method: Method,
    /// The number of structures, or 0 to find it out.
    pub count: usize,
    /// About how many superpixels an image is divided into.
    pub superpixels: usize,
    /// The number of worker threads for a call, or 0 for one a core. Results do not depend on it.
    pub threads: usize,
    /// In a stream, the reference frame stays until matches have moved this many pixels in a way
    /// that turning the camera does not explain. With 0 it is always the previous frame.
    pub(crate) min_parallax: f64,
    /// Plane segments end at this distance from the camera, in metres.
    pub max_range: f64,
    /// Smaller plane segments are left out, in square metres.
    pub min_area: f64,
    /// Lower things are no obstacles, in metres over the floor. Noise raises it with distance.
    pub min_obstacle_height: f64,
    /// Nor are higher ones.
    pub max_obstacle_height: f64,
    /// How far the robot's own body reaches ahead of the left camera, to its left and to its right,
    /// in metres. Nothing within that outline is an obstacle.
    pub body: [f64; 3],
    /// The most keypoints that a frame keeps. The two images of a stereo rig share them.
    pub max_keypoints: usize,
    /// SIFT sees a frame reduced to this many pixels, shared likewise. That sets most of its
    /// cost. Matches are then refined at full size. Where features only seed the growth of matches,
    /// on a rig and for a stream's planes, a sixth of this and of `max_keypoints` is used.
    pub feature_pixels: usize,
    /// Surfaces are measured on images that are halved until they have at most this many pixels.
    pub surface_pixels: usize,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            input: Input::default(),
            rectified: true,
            result_frame: ResultFrame::default(),
            find: Find::default(),
            also_motions: false,
            method: Method::default(),
            count: 0,
            superpixels: 150,
            threads: 0,
            min_parallax: 2.0,
            max_range: 20.0,
            min_area: 0.005,
            min_obstacle_height: 0.05,
            max_obstacle_height: 2.0,
            body: [0.0; 3],
            max_keypoints: 1200,
            feature_pixels: 200_000,
            surface_pixels: 700_000,
        }
    }
}

impl Config {
    pub(crate) const COUNT: RangeInclusive<usize> = 0..=64;
    pub(crate) const SUPERPIXELS: RangeInclusive<usize> = 16..=2000;
    pub(crate) const THREADS: RangeInclusive<usize> = 0..=256;
    pub(crate) const MIN_PARALLAX: RangeInclusive<f64> = 0.0..=1000.0;
    pub(crate) const MAX_RANGE: RangeInclusive<f64> = 0.1..=1000.0;
    pub(crate) const MIN_AREA: RangeInclusive<f64> = 0.0..=1000.0;
    pub(crate) const OBSTACLE_HEIGHT: RangeInclusive<f64> = 0.0..=100.0;
    pub(crate) const BODY: RangeInclusive<f64> = 0.0..=10.0;
    pub(crate) const MAX_KEYPOINTS: RangeInclusive<usize> = 100..=20_000;
    pub(crate) const FEATURE_PIXELS: RangeInclusive<usize> = 10_000..=8_000_000;

    pub(crate) const SURFACE_PIXELS: RangeInclusive<usize> = 10_000..=8_000_000;

    /// Whether frames have a right image.
    pub(crate) fn is_stereo(&self) -> bool {
        self.input != Input::Mono
    }

    pub(crate) fn sought(&self) -> Sought {
        match self.find {
            Find::Planes if self.also_motions => Sought::Both,
            Find::Planes => Sought::Planes,
            Find::Motions => Sought::Motions,
        }
    }

    pub(crate) fn seek(&mut self, sought: Sought) {
        self.also_motions = sought == Sought::Both;
        self.find = match sought {
            Sought::Motions => Find::Motions,
            Sought::Planes | Sought::Both => Find::Planes,
        };
    }

    /// Whether neither a count nor the paper's method asks for the fitter's own answer.
    pub(crate) fn is_refined_freely(&self) -> bool {
        self.method == Method::Refined && self.count == 0
    }

    /// Whether structures of this kind are among those sought.
    pub(crate) fn finds(&self, kind: Find) -> bool {
        self.find == kind || self.sought() == Sought::Both
    }

    /// Refuses the first value that is out of its range.
    pub(crate) fn check(&self) -> Result<(), Error> {
        within("count", self.count, Self::COUNT)?;
        within("superpixels", self.superpixels, Self::SUPERPIXELS)?;
        within("threads", self.threads, Self::THREADS)?;
        within("min_parallax", self.min_parallax, Self::MIN_PARALLAX)?;
        within("max_range", self.max_range, Self::MAX_RANGE)?;
        within("min_area", self.min_area, Self::MIN_AREA)?;
        within(
            "min_obstacle_height",
            self.min_obstacle_height,
            Self::OBSTACLE_HEIGHT,
        )?;
        within(
            "max_obstacle_height",
            self.max_obstacle_height,
            Self::OBSTACLE_HEIGHT,
        )?;
        (self.body.iter()).try_for_each(|&reach| within("body", reach, Self::BODY))?;
        within("max_keypoints", self.max_keypoints, Self::MAX_KEYPOINTS)?;
        within("surface_pixels", self.surface_pixels, Self::SURFACE_PIXELS)?;
        within("feature_pixels", self.feature_pixels, Self::FEATURE_PIXELS)
    }
}

fn within<T: PartialOrd + Display>(
    name: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let reason = format!(
        "must be from {} to {}, not {value}",
        range.start(),
        range.end()
    );
    Err(Error::Setting { name, reason })
}

/// The optional parts of an output. What is not wanted is not computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wants {
    /// A structure's label for each pixel.
    pub mask: bool,
    /// A picture of the result.
    pub overlay: bool,
    /// Plane segments with their boundaries.
    pub planes: bool,
    /// A calibrated rig's obstacles and their scan, where planes are sought.
    pub obstacles: bool,
    /// The planes of a stream are added to [its map](crate::Stream::map).
    pub map: bool,
}

impl Wants {
    /// Whether a mask or an overlay is wanted.
    pub(crate) fn pictures(self) -> bool {
        self.mask || self.overlay
    }
}
