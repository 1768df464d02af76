//! The player's parameters.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use r2r::ParameterValue::{self, Bool, Double, Integer, String as Text};

use crate::config::Input;
use crate::parameters::Named;

pub const USAGE: &str = "\
Publishes the built-in scene, or a folder of frames, as a camera would.

Usage: sdf_player [--ros-args [-p NAME:=VALUE] ...]

  folder     Images, or left/ and right/, with left.yaml and right.yaml if calibrated.
             Empty, the default, is the built-in scene.
  poses      A file of the folder's poses, as for `sdf run --poses`. They go out on /tf, from
             sdf_demo_floor to sdf_demo_camera, as the built-in scene's always do.
  input      stereo, mono or side_by_side, as for sdf_node. The default is stereo if there are
             right images.
  rectified  true, the default, publishes on image_rect topics and false on image_raw.
  rate       Frames a second, from 0.01 to 1000. The default is 10.
  loop       true starts over at the end. The default is to exit.";

pub struct Options {
    pub folder: Option<PathBuf>,
    pub poses: Option<PathBuf>,
    /// None leaves it to the frames.
    pub input: Option<Input>,
    pub rectified: bool,
    pub period: Duration,
    pub looping: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            folder: None,
            poses: None,
            input: None,
            rectified: true,
            period: Duration::from_millis(100),
            looping: false,
        }
    }
}

impl Options {
    pub fn set(&mut self, name: &str, value: &ParameterValue) -> Result<()> {
        match (name, value) {
            ("folder", Text(path)) => self.folder = (!path.is_empty()).then(|| path.into()),
            ("poses", Text(path)) => self.poses = (!path.is_empty()).then(|| path.into()),
            ("input", Text(name)) if let Some(input) = Input::named(name) => {
                self.input = Some(input)
            }
            ("rectified", &Bool(rectified)) => self.rectified = rectified,
            ("rate", &Integer(rate)) => self.set(name, &Double(rate as f64))?,
            ("rate", &Double(rate)) if (0.01..=1000.0).contains(&rate) => {
                self.period = Duration::from_secs_f64(1.0 / rate);
            }
            ("loop", &Bool(looping)) => self.looping = looping,
            // Launch files set it on every node. The player always stamps with the system clock.
            ("use_sim_time", _) => {}
            _ => bail!("{name} cannot be {value:?}\n\n{USAGE}"),
        }
        Ok(())
    }
}
