//! Where `odom_frame` begins, and how a joint has moved the camera on its base since.

use std::collections::VecDeque;

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use r2r::std_msgs::msg::Header;

use super::odometry::{Frames, optical_in_body};
use crate::motion::interval;
use crate::node::ros::convert::nanoseconds;
use crate::parameters::Settings;
use crate::pipeline::Output;

/// The mounts that are kept. The odometry bridges fewer frames than this.
const MOST_MOUNTS: usize = 128;

/// Follows the odometry's start until its first pose is published. Then it never moves again.
#[derive(Default)]
pub struct OdomOrigin {
    base_frame: String,
    /// The first camera in `odom_frame`, once more is known of it than the present mount.
    origin: Option<Isometry3<f64>>,
    is_settled: bool,
    /// The camera in the base frame at the latest stamps, the newest first.
    mounts: VecDeque<(i64, Isometry3<f64>)>,
}

impl OdomOrigin {
    /// The frames for an image. `mount` is the camera in the base frame; `None` if that is needed
    /// and not known.
    pub fn frames(
        &mut self,
        image: &Header,
        settings: &Settings,
        mount: Option<Isometry3<f64>>,
    ) -> Option<Frames> {
        if self.base_frame != settings.base_frame {
            *self = Self::default();
            self.base_frame.clone_from(&settings.base_frame);
        }
        if let Some(mount) = mount {
            self.mounts.push_front((nanoseconds(&image.stamp), mount));
            self.mounts.truncate(MOST_MOUNTS);
        }
        let mut frames = Frames::new(image, settings, mount)?;
        frames.origin = self.origin.unwrap_or(frames.origin);
        Some(frames)
    }

    /// Completes `frames` with what that image's result tells.
    pub fn follow(&mut self, output: &Output, frames: &mut Frames) {
        let earlier = output
            .of_motions()
            .and_then(|motions| motions.earlier_stamp);
        let before = self
            .mounts
            .iter()
            .skip(1)
            .find(|mount| Some(mount.0) == earlier);
        if let (Some(before), Some(now)) = (before, self.mounts.front()) {
            frames.joint = Some(before.1 * now.1.inverse()).zip(interval(before.0, now.0));
        }
        if self.is_settled {
            return;
        }
        let camera = output.odometry();
        if !self.base_frame.is_empty() {
            self.origin = camera
                .and(before.or(self.mounts.front()))
                .map(|mount| mount.1);
        } else if let Some(floor) = &output.surroundings.floor {
            self.origin = Some(level(camera.unwrap_or_default() * floor.normal));
        }
        frames.origin = self.origin.unwrap_or(frames.origin);
        self.is_settled = camera.is_some();
    }

    /// The odometry has returned to its origin.
    pub fn restart(&mut self) {
        (self.origin, self.is_settled) = (None, false);
    }
}

/// A camera that sees `up`, in the frame at its centre whose z is up and whose x is ahead of it.
fn level(up: Vector3<f64>) -> Isometry3<f64> {
    let up = optical_in_body() * up;
    let (roll, pitch) = (up.y.atan2(up.z), (-up.x).atan2(up.y.hypot(up.z)));
    UnitQuaternion::from_euler_angles(roll, pitch, 0.0) * optical_in_body()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_frame_has_z_up_and_the_line_of_sight_over_its_x_axis() {
        let up = Vector3::new(0.2, -0.9, -0.4).normalize();
        let camera = level(up);
        assert!((camera * up - Vector3::z()).norm() < 1e-12);
        let sight = camera * Vector3::z();
        assert!(sight.x > 0.9 && sight.y.abs() < 1e-12);
    }
}
