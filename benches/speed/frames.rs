//! A stereo sequence as a stream, against dense stereo and in its other modes.

use std::time::Instant;

use anyhow::{Context, Result};
use twoview_sdf::{Config, Frame, Stream, Timings, Wants};

use crate::{REPEATS, peers, stage};

/// One way to work through the frames, and each frame's fastest time so far.
struct Runner {
    name: &'static str,
    frames: Vec<Frame>,
    config: Config,
    /// Milliseconds, and where they went.
    times: Vec<(f64, Timings)>,
}

pub fn compare(frames: &[Frame], config: &Config) -> Result<()> {
    let runner = |name, change: &dyn Fn(&mut Frame, &mut Config)| {
        let (mut frames, mut config) = (frames.to_vec(), config.clone());
        frames
            .iter_mut()
            .for_each(|frame| change(frame, &mut config));
        let times = vec![(f64::INFINITY, Timings::default()); frames.len()];
        Runner {
            name,
            frames,
            config,
            times,
        }
    };
    // A rig gets no poses. If their z were not up, it would find no floor and skip most of the scan.
    let mut runners = vec![
        runner("planes", &|frame, _| frame.pose = None),
        runner("planes and motions", &|frame, config| {
            (frame.pose, config.also_motions) = (None, true)
        }),
        runner("one camera", &|frame, _| {
            (frame.right, frame.pose) = (None, None)
        }),
    ];
    if frames.iter().all(|frame| frame.pose.is_some()) {
        runners.push(runner("one camera with poses", &|frame, _| {
            frame.right = None
        }));
    }
    let mut dense = vec![f64::INFINITY; frames.len()];
    let mut matcher =
        peers::Dense::new(frames.first().context("there are no frames")?.left.width())?;
    for _ in 0..REPEATS {
        let start = |runner: &Runner| Stream::new(runner.config.clone());
        let mut streams: Vec<Stream> = runners.iter().map(start).collect();
        // All take turns at each frame, so that a machine whose speed drifts treats them alike.
        for (index, frame) in frames.iter().enumerate() {
            for (runner, stream) in runners.iter_mut().zip(&mut streams) {
                runner.run(stream, index)?;
            }
            dense[index] = dense[index].min(time_dense(frame, &mut matcher)?);
        }
    }

    let ours = &runners[0].times;
    for (name, _) in Timings::default().iter() {
        let times: Vec<f64> = ours
            .iter()
            .map(|(_, timings)| stage(timings, name))
            .collect();
        println!("  {name:26} {:8.2} ms", mean(&times));
    }
    let planes = mean(&runners[0].milliseconds());
    let ours = runners
        .iter()
        .map(|runner| (runner.name, runner.milliseconds()));
    for (name, times) in ours.chain([("SGBM", dense)]) {
        let slowest = times.iter().copied().fold(0.0, f64::max);
        let (mean, ratio) = (mean(&times), mean(&times) / planes);
        println!("  {name:26} {mean:8.2} ms, slowest {slowest:6.2} ms: {ratio:4.2} times planes");
    }
    Ok(())
}

impl Runner {
    fn run(&mut self, stream: &mut Stream, index: usize) -> Result<()> {
        let (frame, mut wants) = (self.frames[index].clone(), Wants::default());
        (wants.planes, wants.mask, wants.obstacles) = (true, true, true);
        let start = Instant::now();
        let output = stream.push(frame, wants)?;
        let time = start.elapsed().as_secs_f64() * 1e3;
        if time < self.times[index].0 {
            self.times[index] = (
                time,
                output.map(|output| output.timings).unwrap_or_default(),
            );
        }
        Ok(())
    }

    fn milliseconds(&self) -> Vec<f64> {
        self.times.iter().map(|(time, _)| *time).collect()
    }
}

/// SGBM is spared rectification, and gives no planes.
fn time_dense(frame: &Frame, matcher: &mut peers::Dense) -> Result<f64> {
    let right = frame.right.as_ref().context("there is no right image")?;
    let (left, right) = (
        peers::matrix(&frame.left.to_luma8())?,
        peers::matrix(&right.to_luma8())?,
    );
    let start = Instant::now();
    matcher.compute(&left, &right)?;
    Ok(start.elapsed().as_secs_f64() * 1e3)
}

fn mean(times: &[f64]) -> f64 {
    times.iter().sum::<f64>() / times.len() as f64
}
