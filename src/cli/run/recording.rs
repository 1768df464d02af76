//! A folder of frames or a bag, as one sequence of frames.

use anyhow::{Result, bail, ensure};

use super::Arguments;
use crate::cli::bag::{Bag, BagFrames, choose_cameras, is_rectified};
use crate::cli::console;
use crate::files::FrameFolder;
use crate::parameters::Settings;
use crate::pipeline::{Config, Frame, Input};

/// A frame as it comes from a recording.
pub struct Shot {
    /// What its pictures are named: as its image file, or else by its number.
    pub name: String,
    pub frame: Frame,
    /// Time has jumped back, so the frames before it are not its past.
    pub restarted: bool,
}

pub struct Recording {
    /// The settings, with `input` and `rectified` as this recording calls for.
    pub config: Config,
    /// About how many shots there are.
    pub length: u64,
    /// An error stands for a frame that is lost. The sequence goes on after it.
    pub shots: Box<dyn Iterator<Item = Result<Shot>>>,
}

impl Recording {
    pub fn open(arguments: &Arguments) -> Result<Self> {
        let mut settings = arguments.options.settings()?;
        settings.config.input = arguments.input.unwrap_or(settings.config.input);
        let calibrations = arguments.options.calibrations()?;
        let mut recording = match Bag::open(&arguments.recording)? {
            Some(bag) => Self::of_bag(&bag, arguments, settings)?,
            None => Self::of_folder(arguments, settings.config)?,
        };
        if !calibrations.is_empty() {
            recording.shots = Box::new(recording.shots.map(move |shot| {
                let mut shot = shot?;
                shot.frame.left_calibration = calibrations.first().cloned();
                shot.frame.right_calibration = calibrations.get(1).cloned();
                Ok(shot)
            }));
        }
        Ok(recording)
    }

    fn of_folder(arguments: &Arguments, mut config: Config) -> Result<Self> {
        let path = &arguments.recording;
        let topics_given = arguments.topics.len() + arguments.info_topics.len() > 0;
        ensure!(
            !topics_given,
            "{}: this is not a bag, so it has no topics",
            path.display()
        );
        let mut folder = if arguments.options.has_calibration() {
            FrameFolder::open_uncalibrated(path)?
        } else {
            FrameFolder::open(path)?
        };
        settle_input(&mut config, folder.is_stereo(), arguments)?;
        if !config.is_stereo() {
            folder.keep_left_only();
        }
        arguments.options.warn_if_rectified_unasked(&config);
        let length = folder.count();
        let names = folder.names().into_iter().enumerate();
        let shots = names.map(move |(index, name)| {
            Ok(Shot {
                name,
                frame: folder.read(index)?,
                restarted: false,
            })
        });
        Ok(Self {
            config,
            length: length as u64,
            shots: Box::new(shots),
        })
    }

    fn of_bag(bag: &Bag, arguments: &Arguments, mut settings: Settings) -> Result<Self> {
        let mut cameras = choose_cameras(
            &bag.topics,
            &arguments.topics,
            &arguments.info_topics,
            &settings,
        )?;
        settle_input(&mut settings.config, cameras.len() == 2, arguments)?;
        let config = &mut settings.config;
        cameras.truncate(if config.is_stereo() { 2 } else { 1 });
        let named = is_rectified(&cameras[0].image.name);
        config.rectified = arguments
            .options
            .rectified()
            .or(named)
            .unwrap_or(config.rectified);
        for camera in &cameras {
            let kind = if config.rectified { "rectified" } else { "raw" };
            let info = camera
                .info
                .as_ref()
                .map_or("no CameraInfo", |info| &info.name);
            console::say(format_args!(
                "reading {} ({kind}) with {info}",
                camera.image.name
            ));
        }
        let frames = BagFrames::new(bag, &cameras, settings.sync_options());
        let shots = frames.enumerate().map(|(index, item)| {
            let (frame, restarted) = item?;
            Ok(Shot {
                name: format!("{index:06}"),
                frame,
                restarted,
            })
        });
        Ok(Self {
            config: settings.config,
            length: cameras[0].image.messages,
            shots: Box::new(shots),
        })
    }
}

/// A recording of one camera is mono, unless the command line insists on stereo.
fn settle_input(config: &mut Config, has_right: bool, arguments: &Arguments) -> Result<()> {
    if !has_right {
        if arguments.input == Some(Input::Stereo) {
            bail!(
                "{}: --input stereo needs a right camera, and none was found",
                arguments.recording.display()
            );
        }
        config.input = Input::Mono;
    }
    Ok(())
}
