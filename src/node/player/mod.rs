//! `sdf_player`: publishes the built-in scene or a folder of frames as a camera would.

mod camera;
mod options;
mod poses;

use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use anyhow::{Result, ensure};
use r2r::std_msgs::msg::Header;
use r2r::{Clock, Node};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::startup::{CommandLine, run_node};
use crate::config::Input;
use crate::demo;
use crate::files::FrameFolder;
use crate::frame::Frame;
use camera::CameraOutput;
use options::{Options, USAGE};
use poses::PoseOutput;

const NODE_NAME: &str = "sdf_player";

const FRAME_ID: &str = "sdf_demo_camera";

/// Time for DDS to finish connecting before the first frame, and to deliver the last.
const SETTLING_TIME: Duration = Duration::from_millis(700);

/// Runs `sdf_player` until its frames end or it is signalled.
pub fn main() -> ExitCode {
    let work = async |node| Player::new(node)?.play().await;
    let outcome = CommandLine::of_process(USAGE).and_then(|_| run_node(NODE_NAME, work));
    if let Err(error) = &outcome {
        eprintln!("{NODE_NAME}: {error:#}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

struct Player {
    node: Node,
    options: Options,
    /// None for the built-in scene.
    folder: Option<FrameFolder>,
    camera: CameraOutput,
    poses: Option<PoseOutput>,
}

impl Player {
    fn new(mut node: Node) -> Result<Self> {
        let mut options = Options::default();
        for (name, parameter) in node.params.lock().iter().flat_map(|all| all.iter()) {
            options.set(name, &parameter.value)?;
        }
        let folder = options
            .folder
            .as_deref()
            .map(FrameFolder::open)
            .transpose()?;
        let has_right = folder.as_ref().is_none_or(FrameFolder::is_stereo);
        let natural = if has_right {
            Input::Stereo
        } else {
            Input::Mono
        };
        let input = options.input.unwrap_or(natural);
        ensure!(
            has_right || input != Input::Stereo,
            "input is stereo, but the folder has no right/"
        );
        Ok(Self {
            camera: CameraOutput::new(&mut node, input, options.rectified)?,
            poses: PoseOutput::new(&mut node, &options)?,
            node,
            options,
            folder,
        })
    }

    async fn play(&mut self) -> Result<()> {
        let count = self.folder.as_ref().map_or(demo::ROUND, FrameFolder::count);
        let first = self.frame(0)?;
        r2r::log_info!(
            self.node.logger(),
            "{count} frames; waiting for a subscriber"
        );
        while !self.camera.is_read() {
            sleep(Duration::from_millis(50)).await;
        }
        // A subscriber should have the calibration by the time that the first image reaches it.
        sleep(SETTLING_TIME).await;
        self.camera.publish_infos(&header(), &first)?;

        let mut ticks = interval(self.options.period);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let total = if self.options.looping {
            usize::MAX
        } else {
            count
        };
        for index in (0..count).cycle().take(total) {
            let frame = self.frame(index)?;
            ticks.tick().await;
            self.publish(index, frame)?;
            // A tick that is overdue does not yield, and signals are only seen when something does.
            tokio::task::yield_now().await;
        }
        sleep(SETTLING_TIME).await;
        Ok(())
    }

    fn frame(&mut self, index: usize) -> Result<Frame> {
        Ok(match &mut self.folder {
            Some(folder) => folder.read(index)?,
            None => demo::frame(index),
        })
    }

    fn publish(&self, index: usize, frame: Frame) -> Result<()> {
        let header = header();
        if let Some(poses) = &self.poses {
            poses.publish(&header, index, frame.stamp)?;
        }
        self.camera.publish_infos(&header, &frame)?;
        self.camera.publish_images(&header, frame)
    }
}

/// Stamped with the present, like a live camera's, so that looping never turns time back.
fn header() -> Header {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Header {
        stamp: Clock::to_builtin_time(&now),
        frame_id: FRAME_ID.to_owned(),
    }
}
