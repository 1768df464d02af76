//! The stage that finds the floor, and what each plane is to the robot.

use nalgebra::Vector3;

use super::floor::{Floor, FloorFinder, is_on_level_of};
use super::kind::Kind;
use super::place::{Location, Place};
use super::up::assumed_up;
use crate::planes::PlaneSegment;

/// What a frame's planes are to the robot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surroundings {
    /// `None` unless it is in view.
    pub floor: Option<Floor>,
    /// The label and kind of each segment that is in metres.
    pub kinds: Vec<(u32, Kind)>,
    /// The unit vector that kinds are judged by, in the camera's optical frame.
    pub up: Vector3<f64>,
    /// No pose said where up is, so the camera was taken to be roughly upright.
    pub up_assumed: bool,
}

impl Surroundings {
    /// The kind of the segment with this label.
    pub fn kind_of(&self, label: u32) -> Option<Kind> {
        let found = self.kinds.iter().find(|(of, _)| *of == label);
        found.map(|&(_, kind)| kind)
    }
}

/// What the stage keeps from frame to frame.
#[derive(Debug, Default)]
pub struct GroundStage {
    floor: FloorFinder,
}

impl GroundStage {
    /// Segments that are not in metres are passed over. `stamp` is in nanoseconds.
    pub fn find(
        &mut self,
        stamp: i64,
        location: &Location,
        segments: &[PlaneSegment],
    ) -> Surroundings {
        if location.is_afresh {
            self.floor = FloorFinder::default();
        }
        let metric = segments.iter().filter(|segment| segment.metric);
        let still: Vec<_> = metric.clone().filter(|segment| !segment.moving).collect();
        let camera = location.place.as_ref().map(Place::pose);
        let up = location.up.unwrap_or_else(|| {
            let expected = self.floor.expected(stamp, camera.as_ref());
            assumed_up(&still, expected.map(|floor| floor.normal))
        });
        let floor = self.floor.find(stamp, camera.as_ref(), &still, &up);
        let up = location
            .up
            .or(floor.map(|floor| floor.normal))
            .unwrap_or(up);
        let kind = |segment: &PlaneSegment| {
            if !segment.moving && floor.is_some_and(|floor| is_on_level_of(segment, floor)) {
                Kind::Floor
            } else {
                Kind::facing(&segment.normal, segment.normal_sigma, &up)
            }
        };
        Surroundings {
            floor: floor.map(Floor::new),
            kinds: metric
                .map(|segment| (segment.label, kind(segment)))
                .collect(),
            up,
            up_assumed: location.up.is_none(),
        }
    }
}
