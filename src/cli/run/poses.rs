//! The poses that `--poses` gives to a recording's frames.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::ValueEnum;
use nalgebra::Vector3;

use super::recording::Shot;
use crate::cli::console::{self, counted};
use crate::files::read_poses;
use crate::world::{NoPose, Trajectory};

#[derive(clap::Args)]
#[group(id = "pose_arguments")]
pub struct Arguments {
    /// The left optical frame in a fixed one. A line a pose: seconds tx ty tz qx qy qz qw
    #[arg(long, value_name = "FILE")]
    pub poses: Option<PathBuf>,
    /// The fixed frame's axis that points up [default: z, unless --poses would then have the
    /// camera on its side]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    up: Option<Axis>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Axis {
    X,
    Y,
    Z,
    #[value(name = "-x")]
    MinusX,
    #[value(name = "-y")]
    MinusY,
    #[value(name = "-z")]
    MinusZ,
    Unknown,
}

/// Gives frames their poses, and keeps count of those that have none.
pub struct Poses {
    /// Up in the fixed frame, if it is known.
    pub up: Option<Vector3<f64>>,
    file: Option<(PathBuf, Trajectory)>,
    found: usize,
    missing: usize,
    /// The name of the first frame without a pose, and why it has none.
    first_missing: Option<(String, NoPose)>,
}

impl Poses {
    pub fn open(arguments: &Arguments) -> Result<Self> {
        let read = |path: PathBuf| read_poses(&path).map(|trajectory| (path, trajectory));
        let file = arguments.poses.clone().map(read).transpose()?;
        let has_z_up = file.as_ref().is_none_or(|(_, poses)| poses.has_z_up());
        let up = match arguments.up {
            Some(Axis::X) => Some(Vector3::x()),
            Some(Axis::Y) => Some(Vector3::y()),
            Some(Axis::Z) => Some(Vector3::z()),
            Some(Axis::MinusX) => Some(-Vector3::x()),
            Some(Axis::MinusY) => Some(-Vector3::y()),
            Some(Axis::MinusZ) => Some(-Vector3::z()),
            Some(Axis::Unknown) => None,
            None => has_z_up.then(Vector3::z),
        };
        Ok(Self {
            up,
            file,
            found: 0,
            missing: 0,
            first_missing: None,
        })
    }

    /// With a file, the shot has the file's pose or none.
    pub fn place(&mut self, mut shot: Shot) -> Shot {
        if let Some((_, trajectory)) = &self.file {
            let pose = trajectory.at(shot.frame.stamp);
            shot.frame.pose = pose.ok();
            if let Err(cause) = pose {
                self.missing += 1;
                (self.first_missing).get_or_insert_with(|| (shot.name.clone(), cause));
            } else {
                self.found += 1;
            }
        }
        shot
    }

    /// Warns of frames without a pose, and fails if none had one.
    pub fn finish(self) -> Result<()> {
        let (Some((path, _)), Some((name, cause))) = (self.file, self.first_missing) else {
            return Ok(());
        };
        let path = path.display();
        if self.found == 0 {
            bail!("{path}: no frame has a pose; frame {name}: {cause}");
        }
        let frames = counted(self.missing, "frame");
        console::warn(format_args!(
            "{path}: {frames} had no pose; the first is {name}: {cause}"
        ));
        Ok(())
    }
}
