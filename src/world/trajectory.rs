//! A camera's poses over a whole recording.

use nalgebra::{Isometry3, Vector3};

use super::pose::seconds;

/// Seconds. A pose this near a frame is the frame's own: files round their times.
const ROUNDING: f64 = 1e-3;
/// Seconds. Across a longer gap a straight line says little of where a robot was.
const MAX_GAP: f64 = 1.0;
/// The cosine of 60 degrees: the most that an upright camera leans on average.
const UPRIGHT: f64 = 0.5;

/// Why a trajectory has no pose for a frame. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NoPose {
    #[error("its time is {time:.3} s, and the poses run from {first:.3} to {last:.3} s")]
    Outside { time: f64, first: f64, last: f64 },
    #[error("the poses around it are {0:.1} s apart, and at most {MAX_GAP} s is bridged")]
    Gap(f64),
}

/// Poses of the left optical frame in a fixed frame, by their stamps in nanoseconds.
#[derive(Clone, Debug)]
pub struct Trajectory(Vec<(i64, Isometry3<f64>)>);

impl Trajectory {
    /// The poses may come in any order. `None` if there are none.
    pub fn new(mut poses: Vec<(i64, Isometry3<f64>)>) -> Option<Self> {
        poses.sort_by_key(|&(stamp, _)| stamp);
        (!poses.is_empty()).then_some(Self(poses))
    }

    /// The pose at a stamp, interpolated but never extrapolated.
    pub fn at(&self, stamp: i64) -> Result<Isometry3<f64>, NoPose> {
        let (poses, last) = (&self.0, self.0.len() - 1);
        let next = poses.partition_point(|&(known, _)| known < stamp);
        let [(from, before), (to, after)] =
            [next.saturating_sub(1), next.min(last)].map(|index| poses[index]);
        let (since, until) = (seconds(from, stamp).abs(), seconds(stamp, to).abs());
        if since.min(until) <= ROUNDING {
            Ok(if since < until { before } else { after })
        } else if from == to {
            let [time, first, last] = [stamp, poses[0].0, poses[last].0].map(|at| seconds(0, at));
            Err(NoPose::Outside { time, first, last })
        } else if seconds(from, to) > MAX_GAP {
            Err(NoPose::Gap(seconds(from, to)))
        } else {
            let between = before.try_lerp_slerp(&after, since / (since + until), f64::EPSILON);
            Ok(between.unwrap_or(before))
        }
    }

    /// Whether z can be up in its frame, given a camera that is mostly upright. Many trajectories
    /// are instead in the frame of their first camera, which knows nothing of gravity.
    pub fn has_z_up(&self) -> bool {
        let top = |(_, pose): &(_, Isometry3<f64>)| (pose * -Vector3::y()).z;
        self.0.iter().map(top).sum::<f64>() > UPRIGHT * self.0.len() as f64
    }
}
