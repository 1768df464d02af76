//! `sdf_player`: publishes the built-in scene or a folder of frames as a camera would.

mod camera;
mod options;

use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use anyhow::{Result, anyhow, ensure};
use r2r::std_msgs::msg::Header;
use r2r::{Clock, Node};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::process::{context, until_signalled};
use crate::demo;
use crate::files::FrameFolder;
use crate::pipeline::Frame;
use camera::CameraOutput;
use options::{Options, USAGE};

const NODE_NAME: &str = "sdf_player";

/// The child of the static transform in `launch/describe.py`.
const FRAME_ID: &str = "sdf_demo_camera";

/// Time for DDS to finish connecting before the first frame, and to deliver the last.
const SETTLING_TIME: Duration = Duration::from_millis(700);

/// Runs `sdf_player` until its frames end or it is signalled.
pub fn main() -> ExitCode {
    let outcome = match std::env::args_os().nth(1) {
        Some(first) if first == "-h" || first == "--help" => {
            println!("{USAGE}");
            Ok(())
        }
        Some(first) if first != "--ros-args" => Err(anyhow!("{first:?} is unexpected\n\n{USAGE}")),
        _ => until_signalled(async { Player::new()?.play().await }),
    };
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
    /// The left one first.
    cameras: Vec<CameraOutput>,
}

impl Player {
    fn new() -> Result<Self> {
        let mut node = Node::create(context()?, NODE_NAME, "")?;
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
        let stereo = options.stereo.unwrap_or(has_right);
        ensure!(
            has_right || !stereo,
            "input is stereo, but the folder has no right/"
        );
        let prefixes: &[_] = if stereo { &["left/", "right/"] } else { &[""] };
        let cameras = prefixes
            .iter()
            .map(|prefix| CameraOutput::new(&mut node, prefix, options.rectified))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            node,
            options,
            folder,
            cameras,
        })
    }

    async fn play(&mut self) -> Result<()> {
        let count = self.folder.as_ref().map_or(demo::ROUND, FrameFolder::count);
        let first = self.frame(0)?;
        r2r::log_info!(
            self.node.logger(),
            "{count} frames; waiting for a subscriber"
        );
        while !self.cameras.iter().any(CameraOutput::is_read) {
            sleep(Duration::from_millis(50)).await;
        }
        // A subscriber should have the calibration by the time that the first image reaches it.
        sleep(SETTLING_TIME).await;
        self.publish_info(&header(), &first)?;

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
            self.publish(frame)?;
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

    fn publish(&self, frame: Frame) -> Result<()> {
        let header = header();
        self.publish_info(&header, &frame)?;
        let images = std::iter::once(frame.left).chain(frame.right);
        for (camera, image) in self.cameras.iter().zip(images) {
            camera.publish_image(&header, image)?;
        }
        Ok(())
    }

    fn publish_info(&self, header: &Header, frame: &Frame) -> Result<()> {
        let calibrations = [&frame.left_calibration, &frame.right_calibration];
        for (camera, calibration) in self.cameras.iter().zip(calibrations) {
            camera.publish_info(header, calibration.clone())?;
        }
        Ok(())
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
