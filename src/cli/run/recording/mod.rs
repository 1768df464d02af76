//! A folder of frames or a bag, as one sequence of frames.

mod bag;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use crate::cli::console;
use crate::cli::options::{Options, choice};
use crate::config::{Config, Input};
use crate::decode::{halves, looks_side_by_side};
use crate::files::bag::Bag;
use crate::files::{Calibrations, FrameFolder};
use crate::fit::Find;
use crate::frame::Frame;
use crate::warning::Warning;

/// The part of the command line that says what to read.
#[derive(clap::Args)]
pub struct Source {
    /// A folder of images, a EuRoC, KITTI or TUM sequence, or a bag of ROS 2 or ROS 1 (file or folder)
    pub recording: PathBuf,
    /// The right camera's folder, if the recording is the left one's
    right: Option<PathBuf>,
    /// With mono, pair consecutive left frames even if there are right ones; with side_by_side,
    /// each image holds a left and a right view
    #[arg(long, value_parser = choice::<Input>())]
    input: Option<Input>,
    /// The bag's image topics [default: found, if there is no doubt]
    #[arg(long, num_args = 1..=2, value_names = ["LEFT", "RIGHT"], action = clap::ArgAction::Set)]
    topics: Vec<String>,
    /// The bag's CameraInfo topics [default: camera_info beside each image topic]
    #[arg(long, num_args = 1..=2, value_names = ["LEFT", "RIGHT"], action = clap::ArgAction::Set, conflicts_with = "calibration")]
    info_topics: Vec<String>,
    /// Take the camera's poses in this frame from the bag's TF [default: the parameter fixed_frame]
    #[arg(long, value_name = "FRAME")]
    fixed_frame: Option<String>,
}

/// A frame as it comes from a recording.
pub struct Shot {
    /// What its pictures are named: as its image file, or else by its number.
    pub name: String,
    pub frame: Frame,
    /// Time has jumped back, so the frames before it are not its past.
    pub restarted: bool,
    /// What the recording shows to be wrong with it.
    pub warnings: Vec<Warning>,
}

pub struct Recording {
    /// The settings, with `input` and `rectified` as this recording calls for.
    pub config: Config,
    /// About how many shots there are.
    pub length: u64,
    /// The files and folders that it is read from.
    pub sources: Vec<PathBuf>,
    /// Its frames get poses, from the caller or from TF.
    pub has_poses: bool,
    /// The frame of those poses, if they come from TF.
    pub fixed_frame: Option<String>,
    /// No part of it is known to be missing.
    pub is_whole: bool,
    /// An error stands for a frame that is lost. The sequence goes on after it.
    pub shots: Box<dyn Iterator<Item = Result<Shot>>>,
}

impl Recording {
    /// If the caller `has_poses`, a bag's TF is not asked for any.
    pub fn open(source: &Source, options: &Options, has_poses: bool) -> Result<Self> {
        let mut settings = options.settings()?;
        settings.config.input = source.input.unwrap_or(settings.config.input);
        let bag = match source.right {
            Some(_) => None,
            None => Bag::open(&source.recording, console::warn)?,
        };
        let mut recording = match bag {
            Some(bag) => Self::of_bag(&bag, source, options, settings, has_poses)?,
            None => Self::of_folder(source, options, settings.config)?,
        };
        recording.has_poses |= has_poses;
        recording.shots = match recording.config.input {
            Input::SideBySide => Box::new(recording.shots.map(|shot| shot.and_then(parted))),
            Input::Mono if source.input.is_none() => Box::new(with_hint(recording.shots)),
            _ => recording.shots,
        };
        Ok(recording)
    }

    fn of_folder(source: &Source, options: &Options, mut config: Config) -> Result<Self> {
        let path = &source.recording;
        let has_frame = source
            .fixed_frame
            .as_ref()
            .is_some_and(|name| !name.is_empty());
        let topics_given = source.topics.len() + source.info_topics.len() > 0;
        ensure!(
            !topics_given,
            "{}: this is not a bag, so it has no topics",
            path.display()
        );
        ensure!(
            !has_frame,
            "{}: this is not a bag, so it has no TF: give --poses",
            path.display()
        );
        let mut folder = FrameFolder::list(path, source.right.as_deref())?;
        source.settle_input(&mut config, folder.is_stereo())?;
        if options.has_calibration() {
            folder.calibrations = options.calibrations(folder.subject(), &config)?;
        } else if let files @ [_, ..] = folder.calibrate()? {
            let names: Vec<_> = files
                .iter()
                .map(|file| file.display().to_string())
                .collect();
            console::say(format_args!("calibrated by {}", names.join(" and ")));
        }
        folder.warnings.iter().for_each(console::warn);
        let sources = folder.sources();
        warn_if_side_is_unknown(&folder.calibrations, &config, folder.is_stereo());
        if config.input != Input::Stereo {
            folder.keep_left_only();
        }
        options.settle_rectified(&mut config, &folder.calibrations);
        options.warn_if_rectified_unasked(&config);
        let length = folder.count() as u64;
        let names = folder.names().into_iter().enumerate();
        let needs_right = config.finds(Find::Planes);
        let shots = names.map(move |(index, name)| {
            let frame = match folder.read(index) {
                Err(_) if !needs_right => folder.read_sides(index, false),
                frame => frame,
            };
            Ok(Shot {
                name,
                frame: frame?,
                restarted: false,
                warnings: Vec::new(),
            })
        });
        Ok(Self {
            config,
            length,
            sources,
            has_poses: false,
            fixed_frame: None,
            is_whole: true,
            shots: Box::new(shots),
        })
    }
}

impl Source {
    /// The cameras that a recording has decide, unless the command line insists on others.
    fn settle_input(&self, config: &mut Config, has_right: bool) -> Result<()> {
        let path = self.recording.display();
        config.input = match (config.input, has_right) {
            (Input::Stereo, false) if self.input.is_some() => {
                bail!("{path}: --input stereo needs a right camera, and none was found")
            }
            (Input::SideBySide, true) if self.input.is_some() => {
                bail!(
                    "{path}: --input side_by_side is for one stream of images, and two were found"
                )
            }
            (Input::Stereo, false) => Input::Mono,
            (Input::SideBySide, true) => Input::Stereo,
            (input, _) => input,
        };
        Ok(())
    }
}

fn warn_if_side_is_unknown(calibrations: &Calibrations, config: &Config, has_right: bool) {
    if calibrations.cameras.len() == 2 && !has_right && config.input == Input::Mono {
        console::warn("the calibration is of a rig, and this camera is taken to be its left one");
    }
}

fn parted(mut shot: Shot) -> Result<Shot> {
    let [left, right] = halves(shot.frame.left).with_context(|| format!("frame {}", shot.name))?;
    (shot.frame.left, shot.frame.right) = (left, Some(right));
    Ok(shot)
}

/// Warns once if one of the first frames of a single camera seems to hold two views.
fn with_hint(shots: impl Iterator<Item = Result<Shot>>) -> impl Iterator<Item = Result<Shot>> {
    /// A camera's first frames may be too dark to tell.
    const EXAMINED: u32 = 5;
    let mut remaining = EXAMINED;
    shots.inspect(move |shot| {
        if let (Ok(shot), 1..) = (shot, remaining) {
            remaining -= 1;
            if looks_side_by_side(&shot.frame.left) {
                console::warn_side_by_side();
                remaining = 0;
            }
        }
    })
}
