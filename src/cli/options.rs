//! The options that `fit` and `run` share, and the settings that they come to.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};

use super::console;
use crate::config::{Config, Input, Sought};
use crate::files::{Calibrations, FileError, Subject, read_calibrations, read_text};
use crate::fit::Method;
use crate::parameters::{Named, Settings, Target};

#[derive(clap::Args)]
pub struct Options {
    /// Planes (homographies), motions (fundamental matrices) or both [default: planes]
    #[arg(long, value_parser = choice::<Sought>())]
    find: Option<Sought>,
    /// How structures are chosen [default: refined]
    #[arg(long, value_parser = choice::<Method>())]
    method: Option<Method>,
    /// The number of structures, or 0 to find it out [default: 0]
    #[arg(long, value_name = "N", value_parser = within(Config::COUNT))]
    count: Option<usize>,
    /// About how many superpixels an image is divided into [default: 150]
    #[arg(long, value_name = "N", value_parser = within(Config::SUPERPIXELS))]
    superpixels: Option<usize>,
    /// One camera's calibration, a left and a right one, or a rig's: in a format of ROS, OpenCV,
    /// Kalibr, EuRoC, KITTI, ORB-SLAM, a ZED or DepthAI. It goes after the images
    #[arg(long, num_args = 1..=2, value_names = ["LEFT.yaml", "RIGHT.yaml"], action = clap::ArgAction::Set)]
    calibration: Vec<PathBuf>,
    /// The images are rectified already, so only a calibration's P applies
    #[arg(long)]
    rectified: bool,
    /// The images are raw, whatever the parameter file or a topic's name says
    #[arg(long, conflicts_with = "rectified")]
    raw: bool,
    /// The node's parameter file; other options override it
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    /// Worker threads, or 0 for one a core; results do not depend on it [default: 0]
    #[arg(long, value_name = "N", value_parser = within(Config::THREADS))]
    threads: Option<usize>,
}

impl Options {
    /// The node's defaults but for raw images, then the parameter file, then the options.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::default();
        settings.config.rectified = false;
        if let Some(path) = &self.params {
            let node = Target {
                namespace: None,
                name: "sdf",
            };
            let warnings = settings.load(&read_text(path)?, node);
            for warning in warnings.with_context(|| path.display().to_string())? {
                console::warn(format_args!("{}: {warning}", path.display()));
            }
        }
        let config = &mut settings.config;
        config.seek(self.find.unwrap_or(config.sought()));
        config.method = self.method.unwrap_or(config.method);
        config.count = self.count.unwrap_or(config.count);
        config.superpixels = self.superpixels.unwrap_or(config.superpixels);
        config.threads = self.threads.unwrap_or(config.threads);
        config.rectified = self.rectified().unwrap_or(config.rectified);
        Ok(settings)
    }

    /// Whether the images are rectified, if the command line says.
    pub fn rectified(&self) -> Option<bool> {
        (self.rectified || self.raw).then_some(self.rectified)
    }

    /// Warns that `config` has images count as rectified only because the parameter file says so.
    /// The node's does by default, while files are mostly raw.
    pub fn warn_if_rectified_unasked(&self, config: &Config) {
        if config.rectified && self.rectified().is_none() {
            console::warn(
                "the parameter file says that the images are rectified; pass --raw or --rectified",
            );
        }
    }

    /// A rectification of our own is none that the images can have had already.
    pub fn settle_rectified(&self, config: &mut Config, calibrations: &Calibrations) {
        if calibrations.raw_only && std::mem::take(&mut config.rectified) && self.rectified {
            console::warn(
                "the calibration holds no rectification, so --rectified is ignored: \
                 it must describe the images as they are",
            );
        }
    }

    /// The files that these options name.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.calibration.iter().chain(&self.params)
    }

    /// Whether calibration files are named. They take the place of a recording's own.
    pub fn has_calibration(&self) -> bool {
        !self.calibration.is_empty()
    }

    /// What the calibration files say of the camera that took `subject`, and of its partner.
    pub fn calibrations(
        &self,
        mut subject: Subject,
        config: &Config,
    ) -> Result<Calibrations, FileError> {
        subject.rectified = config.rectified;
        if config.input == Input::SideBySide {
            subject.names.clear();
            subject.size = subject.size.map(|(width, height)| (width / 2, height));
        }
        let found = read_calibrations(&self.calibration, &subject)?;
        found.doubts.iter().for_each(console::warn);
        Ok(found)
    }
}

/// Takes the names that the parameter of this type takes.
pub fn choice<T: Named + Default + Send + Sync>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(T::NAMES.iter().map(|(name, _)| *name)).map(|given| {
        let found = T::NAMES.iter().find(|(name, _)| *name == given);
        found.map(|(_, value)| *value).unwrap_or_default()
    })
}

fn within(range: RangeInclusive<usize>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(*range.start() as u64..=*range.end() as u64)
}
