//! The stage that says where a frame was taken, and adds its planes to the map.

use nalgebra::{Isometry3, Vector3};

use super::SharedMap;
use super::atlas::Glimpse;
use super::jump::Trust;
use crate::motion::Odometry;
use crate::planes::PlaneSegment;
use crate::warning::{Restart, Warning};
use crate::world::ground::Surroundings;
use crate::world::place::{Location, Place};

/// What the stage keeps from frame to frame.
#[derive(Debug)]
pub struct MapStage {
    /// Up in the frame that poses are given in, if it is known. In TF it is z (REP 105).
    pub up: Option<Vector3<f64>>,
    map: SharedMap,
    /// Frames have come with poses, so the rig's odometry does not stand in for a missing one.
    is_given_poses: bool,
    last_stamp: Option<i64>,
    last_place: Option<Place>,
}

impl Default for MapStage {
    fn default() -> Self {
        Self {
            up: Some(Vector3::z()),
            map: SharedMap::default(),
            is_given_poses: false,
            last_stamp: None,
            last_place: None,
        }
    }
}

impl MapStage {
    /// The map of the frames that wanted one.
    pub fn map(&self) -> SharedMap {
        self.map.clone()
    }

    /// The next frame is not the successor of the last one, whatever its stamp.
    pub fn time_jumped(&mut self) {
        (self.is_given_poses, self.last_stamp) = (false, Some(i64::MAX));
    }

    /// By the pose that the frame came with, or else by the rig's own odometry unless that is lost.
    pub fn place(
        &mut self,
        given: Option<Isometry3<f64>>,
        odometry: Option<&Odometry>,
    ) -> Option<Place> {
        self.is_given_poses |= given.is_some();
        let tracked = odometry.filter(|odometry| odometry.lost.is_none() && !self.is_given_poses);
        let tracked = tracked.map(|odometry| Place::Tracked {
            pose: odometry.pose,
            stretch: odometry.gaps,
        });
        given
            .map(|pose| Place::Given { pose, up: self.up })
            .or(tracked)
    }

    /// Checks `place` against the map, and begins the map anew if the two can no longer be related.
    pub fn locate(
        &mut self,
        stamp: i64,
        place: Option<Place>,
        segments: &[PlaneSegment],
        warnings: &mut Vec<Warning>,
    ) -> Location {
        let (mut atlas, up) = (self.map.lock(), place.and_then(|place| place.up()));
        let last_stamp = self.last_stamp.replace(stamp);
        let mut restart = match (self.last_place, place) {
            _ if last_stamp > Some(stamp) => Some(Restart::Time),
            (Some(Place::Tracked { stretch: a, .. }), Some(Place::Tracked { stretch: b, .. })) => {
                (a != b).then_some(Restart::Tracking)
            }
            (Some(Place::Given { .. }), Some(Place::Given { .. })) | (None, _) | (_, None) => None,
            _ => Some(Restart::Source),
        };
        self.last_place = place.or(self.last_place);
        if let Some(place) = place.filter(|_| restart.is_none()) {
            let still: Vec<_> = segments.iter().filter(|s| s.metric && !s.moving).collect();
            match atlas.check(stamp, &place.pose(), &still) {
                Trust::Sound => {}
                Trust::InDoubt => {
                    return Location {
                        up,
                        ..Location::default()
                    };
                }
                Trust::Jumped => restart = Some(Restart::Pose),
            }
        }
        warnings.extend(restart.filter(|_| atlas.clear()).map(Warning::MapRestarted));
        Location {
            place,
            up,
            is_afresh: restart.is_some(),
        }
    }

    /// Adds a frame's segments, if it is known where they are.
    pub fn add(
        &mut self,
        stamp: i64,
        location: &Location,
        segments: &[PlaneSegment],
        surroundings: &Surroundings,
    ) {
        let Some(place) = location.place else {
            return;
        };
        let metric = segments.iter().filter(|segment| segment.metric);
        let (moving, still): (Vec<_>, Vec<_>) = metric.partition(|segment| segment.moving);
        self.map.lock().add(&Glimpse {
            stamp,
            camera: place.pose(),
            own_odometry: matches!(place, Place::Tracked { .. }),
            still: still
                .into_iter()
                .filter_map(|s| Some((s, surroundings.kind_of(s.label)?)))
                .collect(),
            moving,
            up: place.pose() * surroundings.up,
            up_assumed: surroundings.up_assumed,
        });
    }
}
