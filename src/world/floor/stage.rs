//! The stage that finds the floor, and what each plane is to the robot.

use nalgebra::{Isometry3, Vector3};

use super::candidate::{self, is_on_level_of};
use super::choice::choose;
use super::memory::{FloorSource, Footing, LastFloor};
use super::rig::RigView;
use super::up::{Up, assumed_up};
use super::{Floor, SAME_LEVEL};
use crate::planes::PlaneSegment;
use crate::world::kind::Kind;
use crate::world::place::{Location, Place};
use crate::world::shape::solid_angle;

/// What a frame's planes are to the robot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surroundings {
    /// `None` unless it is in view.
    pub floor: Option<Floor>,
    /// The floor that is seen, remembered or given by TF.
    pub footing: Option<Footing>,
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
    last: Option<LastFloor>,
    /// The frames until the images are searched again.
    pause: u8,
}

impl GroundStage {
    /// From segments alone, of which those not in metres are passed over. `stamp` is in nanoseconds.
    #[cfg(test)]
    pub fn find(
        &mut self,
        stamp: i64,
        location: &Location,
        segments: &[PlaneSegment],
    ) -> Surroundings {
        self.search(stamp, location, None, None, segments)
    }

    /// The same, with the camera's `mount` in the robot's base frame and a rig's measurements.
    pub fn search(
        &mut self,
        stamp: i64,
        location: &Location,
        mount: Option<&Isometry3<f64>>,
        rig: Option<&RigView>,
        segments: &[PlaneSegment],
    ) -> Surroundings {
        if self.last.is_some_and(|last| last.stamp > stamp) {
            *self = Self::default();
        }
        if let Some(last) = self.last.as_mut().filter(|_| location.is_afresh) {
            last.camera = None;
        }
        let metric = segments.iter().filter(|segment| segment.metric);
        let still: Vec<_> = metric.clone().filter(|segment| !segment.moving).collect();
        let camera = location.place.as_ref().map(Place::pose);
        let expected = self
            .last
            .and_then(|last| last.expected(stamp, camera.as_ref()));
        let base = mount.map(|mount| Footing {
            up: mount.inverse_transform_vector(&Vector3::z()),
            height: mount.translation.z,
            source: FloorSource::Base,
        });
        let footings = [
            expected.map(|e| e.footing()),
            base,
            self.last.map(|last| last.footing()),
        ];
        let unseen = footings
            .into_iter()
            .flatten()
            .find(|floor| floor.height > SAME_LEVEL / 2.0);
        let last_up = expected
            .map(|floor| floor.normal)
            .or(base.map(|base| base.up));
        let up = location.up.unwrap_or_else(|| assumed_up(&still, last_up));

        let searched =
            rig.map(|rig| rig.candidates(&Up::new(location.up, last_up), unseen, &mut self.pause));
        let mut candidates = (searched.filter(|found| !found.is_empty()))
            .unwrap_or_else(|| candidate::among(&still, &up));
        // The robot's base is not under its floor.
        let lowest = base.map_or(0.0, |base| base.height - 2.0 * SAME_LEVEL);
        candidates.retain(|c| c.segment.distance + 3.0 * c.segment.distance_sigma > lowest);
        let chosen = choose(&candidates, expected.as_ref());
        let is_floor = |segment: &PlaneSegment| {
            !segment.moving && chosen.is_some_and(|(floor, _)| is_on_level_of(segment, floor))
        };
        let pieces = still.iter().filter(|segment| is_floor(segment));
        let piece = pieces.max_by(|a, b| solid_angle(a).total_cmp(&solid_angle(b)));
        // A segment was aligned on every pixel, so it is the better measure of the same surface.
        let floor = chosen.map(|(found, _)| {
            piece
                .copied()
                .filter(|piece| stands_for(piece, found))
                .unwrap_or(found)
        });
        if let Some((floor, (_, is_ground))) = floor.zip(chosen) {
            self.last = Some(LastFloor::new(
                stamp,
                camera,
                floor,
                is_ground,
                self.last.as_ref(),
            ));
        }
        let up = (location.up.or(floor.map(|floor| floor.normal))).unwrap_or(up);
        let kind = |segment: &PlaneSegment| match is_floor(segment) {
            true => Kind::Floor,
            false => Kind::facing(&segment.normal, segment.normal_sigma, &up),
        };
        let (label, id) = piece.map_or((0, 0), |segment| (segment.label, segment.id));
        let seen = floor.map(|floor| Footing {
            up: floor.normal,
            height: floor.distance,
            source: FloorSource::Seen,
        });
        Surroundings {
            floor: floor.map(|floor| Floor {
                label,
                id,
                // A segment's has the doubt of the rig's timing and drift.
                height_sigma: (floor.distance_sigma)
                    .max(piece.map_or(0.0, |piece| piece.distance_sigma)),
                ..Floor::new(floor)
            }),
            footing: seen.or(unseen),
            kinds: metric
                .map(|segment| (segment.label, kind(segment)))
                .collect(),
            up,
            up_assumed: location.up.is_none(),
        }
    }
}

/// Whether a segment on the level of a floor that was found agrees with it, and is about as sure.
fn stands_for(piece: &PlaneSegment, found: &PlaneSegment) -> bool {
    /// No floor is flatter than this share of the camera's height.
    const LEAST_SIGMA: f64 = 0.005;
    let is_searched = found.label == 0;
    let slack = 2.0 * found.distance_sigma.max(LEAST_SIGMA * found.distance);
    !is_searched
        || (piece.distance - found.distance)
            .abs()
            .max(piece.distance_sigma)
            < slack
}
