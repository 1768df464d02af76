//! A bag as a recording: its cameras, their calibrations and its poses.

use anyhow::{Result, ensure};

use super::{Recording, Shot, Source, warn_if_side_is_unknown};
use crate::cli::console;
use crate::cli::options::Options;
use crate::config::Input;
use crate::files::Subject;
use crate::files::bag::{
    Bag, BagFrames, choose_cameras, depth_topic, first_image, is_rectified, keep_step,
};
use crate::fit::Find;
use crate::parameters::Settings;

impl Recording {
    pub(super) fn of_bag(
        bag: &Bag,
        source: &Source,
        options: &Options,
        mut settings: Settings,
        has_poses: bool,
    ) -> Result<Self> {
        let mut cameras =
            choose_cameras(&bag.topics, &source.topics, &source.info_topics, &settings)?;
        let (has_right, sync) = (cameras.len() == 2, settings.sync_options());
        let config = &mut settings.config;
        if let Some(depth) =
            depth_topic(&bag.topics).filter(|_| !has_right && config.input == Input::Stereo)
        {
            console::warn(format_args!(
                "depth images such as {} are not used: results in metres take a left and a right \
                 image (infra1 and infra2 on a RealSense), or one camera with poses",
                depth.name
            ));
        }
        source.settle_input(config, has_right)?;
        if let ([left, right], Input::Stereo) = (&cameras[..], config.input)
            && !config.finds(Find::Planes)
            && !keep_step(bag, [left, right], &sync)
        {
            console::warn("the right camera is out of step, so motions are not in metres");
            config.input = Input::Mono;
        }
        cameras.truncate(if config.input == Input::Stereo { 2 } else { 1 });
        let left = &cameras[0].image;
        config.rectified = options
            .rectified()
            .or(is_rectified(&left.name))
            .unwrap_or(config.rectified);
        let first = options
            .has_calibration()
            .then(|| first_image(bag, left))
            .flatten();
        let topics = cameras
            .iter()
            .map(|camera| format!("/{}", camera.image.name.trim_start_matches('/')));
        let subject = Subject {
            names: topics.collect(),
            ..Subject::of(first.as_ref(), [])
        };
        let named = options.calibrations(subject, config)?;
        options.settle_rectified(config, &named);
        warn_if_side_is_unknown(&named, config, has_right);
        for camera in &cameras {
            let infos: Vec<_> = camera
                .infos
                .iter()
                .flatten()
                .map(|info| &info.name[..])
                .collect();
            let with = match &infos[..] {
                _ if options.has_calibration() => "the calibration that is named".to_owned(),
                [] => "no CameraInfo".to_owned(),
                _ => infos.join(" and "),
            };
            let kind = if config.rectified { "rectified" } else { "raw" };
            console::say(format_args!(
                "reading {} ({kind}) with {with}",
                camera.image.name
            ));
        }
        let fixed_frame = source.fixed_frame.as_ref().unwrap_or(&settings.fixed_frame);
        let mut fixed_frame = Some(&fixed_frame[..]).filter(|name| !name.is_empty() && !has_poses);
        if let Some(name) = fixed_frame.take_if(|_| !bag.has_transforms()) {
            let problem = format!("the bag has neither /tf nor /tf_static, so no poses in {name}");
            ensure!(source.fixed_frame.is_none(), "{problem}: give --poses");
            console::warn(problem);
        }
        let mut frames = BagFrames::new(bag, &cameras, &settings, fixed_frame);
        frames.calibrations = named.cameras;
        let shots = frames.enumerate().map(|(index, read)| {
            read.map(|read| Shot {
                name: format!("{index:06}"),
                frame: read.frame,
                restarted: read.restarted,
                warnings: read.warnings,
            })
        });
        Ok(Self {
            config: settings.config.clone(),
            length: cameras[0].image.messages,
            sources: bag.files().collect(),
            has_poses: fixed_frame.is_some(),
            fixed_frame: fixed_frame.map(String::from),
            is_whole: bag.is_whole,
            shots: Box::new(shots),
        })
    }
}
