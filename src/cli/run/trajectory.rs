//! The rig's own path as a file, in the columns of the TUM benchmark.

use std::path::Path;

use anyhow::{Result, ensure};
use nalgebra::Isometry3;

use crate::cli::console::{self, counted};
use crate::files::OutputFile;
use crate::pipeline::Output;

const SECOND: u64 = 1_000_000_000;

/// A line for each frame that was tracked, in the order of time.
pub struct TrajectoryFile {
    file: OutputFile,
    /// The stamp of the last line, and the odometry's count of gaps there.
    last: Option<(i64, u32)>,
    gaps: usize,
}

impl TrajectoryFile {
    pub fn create(path: &Path) -> Result<Self> {
        let mut file = OutputFile::create(path)?;
        file.append(|out| writeln!(out, "# timestamp tx ty tz qx qy qz qw"))?;
        Ok(Self {
            file,
            last: None,
            gaps: 0,
        })
    }

    /// Leaves out a frame that was lost, or is no later than the last one.
    pub fn add(&mut self, output: &Output) -> Result<()> {
        let motions = output.of_motions().unwrap_or(output);
        let odometry = motions.movement.odometry.as_ref();
        let Some(odometry) = odometry.filter(|odometry| odometry.lost.is_none()) else {
            return Ok(());
        };
        match self.last {
            Some((stamp, _)) if output.stamp <= stamp => return Ok(()),
            Some((_, gaps)) if gaps != odometry.gaps => {
                self.gaps += 1;
                (self.file).append(|out| writeln!(out, "# a stretch of the path was missed"))?;
            }
            Some(_) => {}
            None => {
                if let Some(first) = motions.earlier_stamp.filter(|&first| first < output.stamp) {
                    self.write(first, &Isometry3::identity())?;
                }
            }
        }
        self.last = Some((output.stamp, odometry.gaps));
        self.write(output.stamp, &odometry.pose)
    }

    pub fn finish(self) -> Result<()> {
        ensure!(
            self.last.is_some(),
            "no frame was tracked, so there is no trajectory: it takes a calibrated rig"
        );
        if self.gaps > 0 {
            let gaps = counted(self.gaps, "gap");
            console::warn(format_args!(
                "the trajectory has {gaps}, and lacks the travel in between"
            ));
        }
        Ok(self.file.commit()?)
    }

    fn write(&mut self, stamp: i64, pose: &Isometry3<f64>) -> Result<()> {
        let (sign, time) = (if stamp < 0 { "-" } else { "" }, stamp.unsigned_abs());
        let mut numbers = pose.translation.vector.iter().chain(&pose.rotation.coords);
        Ok(self.file.append(|out| {
            write!(out, "{sign}{}.{:09}", time / SECOND, time % SECOND)?;
            numbers.try_for_each(|number| write!(out, " {number:.9}"))?;
            writeln!(out)
        })?)
    }
}
