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

#[cfg(test)]
mod tests {
    use nalgebra::Point3;

    use super::*;
    use crate::demo;
    use crate::pipeline::{Config, Extractor, Frame, Pipeline, Sought, Wants};
    use crate::world::{Kind, Map};

    /// The built-in room from every other frame, with poses where `has_pose`.
    fn mapped(has_pose: impl Fn(usize) -> bool) -> Map {
        let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
        let mut config = Config::default();
        config.seek(Sought::Both);
        let wants = Wants {
            planes: true,
            map: true,
            ..Wants::default()
        };
        for index in (0..16).step_by(2) {
            let frame = Frame {
                pose: has_pose(index).then(|| demo::pose(index)),
                ..demo::frame(index)
            };
            let frame = extractor.extract(frame, &config).unwrap();
            let output = pipeline.process(frame, wants).unwrap().unwrap();
            let floor = output.surroundings.floor.unwrap();
            let error = Vector3::new(floor.height - 1.2, floor.roll, floor.pitch - 0.2);
            assert!(error.amax() < 0.01, "frame {index}: {floor:?}");
            assert_eq!(output.surroundings.map_restart, None);
        }
        pipeline.world.map().snapshot()
    }

    /// `to_room` takes the map's frame to that of the scene's poses.
    fn check_room(map: &Map, to_room: nalgebra::Isometry3<f64>) {
        let kinds_at = |point: [f64; 3]| -> Vec<Kind> {
            let point = to_room.inverse() * Point3::from(point);
            let planes = map.planes.iter().filter(|plane| {
                let samples = plane.segment.sample(0.04);
                samples.iter().any(|sample| (sample - point).norm() < 0.05)
            });
            planes.map(|plane| plane.kind).collect()
        };
        assert_eq!(kinds_at([2.5, 0.0, 0.0]), [Kind::Floor]);
        assert_eq!(kinds_at([4.6, 0.0, 1.5]), [Kind::Wall]);
        assert_eq!(kinds_at([4.6, -0.9, 1.0]), [], "the doorway");
        for plane in &map.planes {
            let centre = to_room * Point3::from(plane.segment.pose.translation.vector);
            let is_box = (centre - Point3::new(3.0, 0.4, 0.5)).amax() < 0.45;
            assert!(!is_box, "a face of the moving box at {centre}");
        }
    }

    #[test]
    fn the_built_in_room_is_mapped_from_poses_though_one_is_missing() {
        let map = mapped(|index| index != 8);
        assert!(!map.own_odometry);
        check_room(&map, nalgebra::Isometry3::identity());
    }

    #[test]
    fn the_built_in_room_is_mapped_by_the_rigs_own_odometry() {
        let map = mapped(|_| false);
        assert!(map.own_odometry);
        check_room(&map, demo::pose(0));
    }
}
