//! The stage that puts a frame's planes in the robot's world.

use nalgebra::Vector3;

use super::timings::timed;
use super::work::Work;
use super::{Extracted, Output};
use crate::fit::Find;
use crate::world::{Place, SharedMap, Survey, Surveyor};

/// What the stage keeps from frame to frame.
pub struct Placing {
    /// Up in the frame that poses are given in, if it is known. In TF it is z (REP 105).
    pub up: Option<Vector3<f64>>,
    surveyor: Surveyor,
    /// Frames have come with poses, so the rig's odometry does not stand in for a missing one.
    is_given_poses: bool,
}

impl Default for Placing {
    fn default() -> Self {
        Self {
            up: Some(Vector3::z()),
            surveyor: Surveyor::default(),
            is_given_poses: false,
        }
    }
}

impl Placing {
    /// The map of the frames that wanted one.
    pub fn map(&self) -> SharedMap {
        self.surveyor.map()
    }

    /// Finds the floor and each plane's kind, and adds the planes to the map.
    pub(super) fn place(&mut self, output: &mut Output, frame: &Extracted, work: &mut Work) {
        if output.find != Find::Planes {
            return;
        }
        self.is_given_poses |= frame.pose.is_some();
        let up = self.up;
        let given = frame.pose.map(|pose| Place::Given { pose, up });
        let survey = Survey {
            stamp: frame.stamp,
            place: given.or_else(|| tracked(output).filter(|_| !self.is_given_poses)),
            segments: &output.planes,
            mapping: work.wants.map,
        };
        output.surroundings = timed(&mut work.timings.mapping, || self.surveyor.survey(&survey));
        let restart = output.surroundings.map_restart;
        (output.notes).extend(restart.map(|cause| format!("the map begins anew: {cause}")));
    }

    pub(super) fn time_jumped(&mut self) {
        self.is_given_poses = false;
        self.surveyor.time_jumped();
    }
}

/// Where the rig's own odometry puts the camera, unless it is lost.
fn tracked(output: &Output) -> Option<Place> {
    let odometry = output.of_motions()?.movement.odometry.as_ref()?;
    odometry.lost.is_none().then_some(Place::Tracked {
        pose: odometry.pose,
        stretch: odometry.gaps,
    })
}
