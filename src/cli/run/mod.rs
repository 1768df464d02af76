//! `sdf run`: every frame of a recording.

mod map;
mod poses;
mod recording;
mod results;
mod trajectory;

use std::collections::HashSet;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::{self, counted};
use super::options::Options;
use crate::config::{Config, Wants};
use crate::fit::Find;
use crate::frame::Extractor;
use crate::pipeline::{Output, Pipeline};
use crate::warning::{Warning, WarningKind};
use poses::Poses;
use recording::{Recording, Shot, Source};
use results::{Results, Targets};

/// The exit code of a run that finished without some of its frames.
const INCOMPLETE: u8 = 3;

/// A recording that is bad throughout would fill the screen, so only this many skips are shown.
const SKIPS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    poses: poses::Arguments,
    #[command(flatten)]
    targets: Targets,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let start = Instant::now();
    let Recording {
        mut config,
        length,
        mut sources,
        has_poses,
        fixed_frame,
        is_whole,
        shots,
    } = Recording::open(
        &arguments.source,
        &arguments.options,
        arguments.poses.poses.is_some(),
    )?;
    let mut poses = Poses::open(&arguments.poses)?;
    if arguments.targets.map.is_some() {
        prepare_for_map(&mut config, has_poses)?;
    }
    if arguments.targets.trajectory.is_some() {
        ensure!(config.is_stereo(), "--trajectory needs a stereo rig");
        config.also_motions |= !config.finds(Find::Motions);
    }
    sources.push(arguments.source.recording.clone());
    let named = (arguments.poses.poses.iter()).chain(arguments.options.files());
    let mut results = Results::create(&arguments.targets, &sources, named)?;
    let mut worker = Worker::new(config, results.wants());
    worker.pipeline.interpreting.mapping.up = poses.up;
    map::begin(
        &mut worker.pipeline.interpreting.mapping,
        fixed_frame.as_deref(),
        &arguments.targets,
    )?;
    let bar = progress_bar(length);
    let (mut done, mut skipped, mut calibration_problem) = (0, 0, None);
    let (mut notes, mut posed) = (Notes::default(), false);
    for (index, shot) in bar.wrap_iter(shots.enumerate()) {
        match shot.and_then(|shot| worker.process(poses.place(shot))) {
            Ok((_, None)) => {}
            Ok((name, Some(output))) => {
                posed |= output.pose.is_some();
                let problem = output.calibration.problem();
                if let Some(new) = problem.filter(|new| calibration_problem.as_ref() != Some(new)) {
                    bar.suspend(|| console::warn_uncalibrated(calibration_problem.insert(new)));
                }
                bar.suspend(|| notes.show(&name, &output.warnings));
                bar.suspend(|| results.add(index, &name, output))?;
                done += 1;
            }
            Err(error) => {
                skipped += 1;
                if skipped <= SKIPS_SHOWN {
                    bar.suspend(|| console::warn(format_args!("skipped {error:#}")));
                }
            }
        }
    }
    if done == 0 {
        let cause = if skipped > 0 {
            "no two images could be used together"
        } else {
            "it takes two images to make a pair"
        };
        bail!(
            "{}: no result: {cause}",
            arguments.source.recording.display()
        );
    }
    poses.finish()?;
    ensure!(
        posed || !has_poses || arguments.targets.map.is_none(),
        "no frame has a pose, so there is no map"
    );
    results.finish(&worker.pipeline.map())?;
    let seconds = start.elapsed().as_secs_f64();
    let rest = if is_whole {
        ""
    } else {
        ", and a part of the bag is lost"
    };
    console::say(format_args!(
        "{} in {seconds:.1} s, {} skipped{rest}",
        counted(done, "result"),
        counted(skipped, "frame")
    ));
    let is_complete = skipped == 0 && is_whole;
    Ok(ExitCode::from(if is_complete { 0 } else { INCOMPLETE }))
}

/// A map is made of planes, and without poses it needs the motions for the rig's own odometry.
fn prepare_for_map(config: &mut Config, has_poses: bool) -> Result<()> {
    ensure!(
        config.finds(Find::Planes),
        "--map needs planes: use --find planes or --find both"
    );
    ensure!(
        has_poses || config.is_stereo(),
        "--map needs the poses of one camera: give --poses, or --fixed-frame for a bag with TF"
    );
    config.also_motions |= !has_poses;
    Ok(())
}

/// Shows each kind of note once. Every line of JSON has its own in full.
#[derive(Default)]
struct Notes {
    shown: HashSet<WarningKind>,
}

impl Notes {
    fn show(&mut self, frame: &str, notes: &[Warning]) {
        for note in notes {
            if self.shown.insert(note.kind()) {
                console::warn(format_args!("frame {frame}: {note}"));
            }
        }
    }
}

/// Drawn on standard error if that is a terminal.
fn progress_bar(frames: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {eta} left");
    ProgressBar::new(frames)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// All steps of the work, one after the other.
struct Worker {
    config: Config,
    wants: Wants,
    extractor: Extractor,
    pipeline: Pipeline,
    /// A frame has gone in since the start or since time jumped back.
    begun: bool,
}

impl Worker {
    fn new(config: Config, wants: Wants) -> Self {
        let (extractor, pipeline) = Default::default();
        Self {
            config,
            wants,
            extractor,
            pipeline,
            begun: false,
        }
    }

    /// Returns the shot's name and its result. A first frame of one camera has none.
    fn process(&mut self, shot: Shot) -> Result<(String, Option<Output>)> {
        if shot.restarted {
            self.pipeline.reset();
        }
        let extracted = self.extractor.extract(shot.frame, &self.config);
        let output = extracted.and_then(|extracted| self.pipeline.process(extracted, self.wants));
        let mut output = output.with_context(|| format!("frame {}", shot.name))?;
        let is_first = !std::mem::replace(&mut self.begun, true) || shot.restarted;
        ensure!(
            output.is_some() || is_first,
            "frame {}: its size or region differs from the frame before",
            shot.name
        );
        if let Some(output) = &mut output {
            (shot.warnings.into_iter()).for_each(|warning| output.warn(warning));
        }
        Ok((shot.name, output))
    }
}
