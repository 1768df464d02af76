//! The stage that says where a frame was taken, and adds its planes to the map.

use nalgebra::{Isometry3, Vector3};

use super::fusion::PlacedFrame;
use super::jump::{JumpWatch, TimeWatch, Trust};
use super::limits::{MAX_KEYFRAMES, MAX_PLANES};
use super::recognition::{Landmarks, Recogniser};
use super::shared::SharedMap;
use super::submap::{Anchoring, MapFrame};
use crate::motion::Odometry;
use crate::planes::PlaneSegment;
use crate::warning::{Restart, Warning};
use crate::world::floor::Surroundings;
use crate::world::place::{Location, Place};

type Describe = Box<dyn FnOnce() -> Option<Landmarks> + Send>;

/// What the stage keeps from frame to frame.
pub struct MapStage {
    /// Up in the frame that poses are given in, if it is known. In TF it is z (REP 105).
    pub up: Option<Vector3<f64>>,
    /// The frame that poses are given in.
    pub fixed_frame: MapFrame,
    /// The frame that a map by the rig's own odometry is given in.
    pub odometry_frame: MapFrame,
    map: SharedMap,
    /// Frames have come with poses, so the rig's odometry does not stand in for a missing one.
    is_given_poses: bool,
    /// The last place, and the name of the frame that poses were given in then.
    last: Option<(Place, String)>,
    /// Since then.
    time_has_jumped: bool,
    /// The next frame is the first after a reset.
    is_afresh: bool,
    times: TimeWatch,
    poses: JumpWatch,
    recogniser: Recogniser,
    /// The stamp and pose of the frame in work, once it has been added.
    added: Option<(i64, Isometry3<f64>)>,
    /// Those of the last frame that was, and the way to its landmarks.
    last_view: Option<(i64, Isometry3<f64>, Describe)>,
}

impl Default for MapStage {
    fn default() -> Self {
        Self {
            up: Some(Vector3::z()),
            fixed_frame: MapFrame::fixed(MapFrame::UNNAMED),
            odometry_frame: MapFrame::first_camera(),
            map: SharedMap::default(),
            is_given_poses: false,
            last: None,
            time_has_jumped: false,
            is_afresh: false,
            times: TimeWatch::default(),
            poses: JumpWatch::default(),
            recogniser: Recogniser::default(),
            added: None,
            last_view: None,
        }
    }
}

impl MapStage {
    /// The map of the frames that wanted one.
    pub fn map(&self) -> SharedMap {
        self.map.clone()
    }

    /// The next frame is not the successor of the last one, and may have its pose from another
    /// source. The stamps and poses themselves say whether the map goes on.
    pub fn reset(&mut self) {
        (self.is_given_poses, self.is_afresh) = (false, true);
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

    /// Checks `place` against the map, and sets the map aside if the two can no longer be related.
    pub fn locate(
        &mut self,
        stamp: i64,
        place: Option<Place>,
        segments: &[PlaneSegment],
        warnings: &mut Vec<Warning>,
    ) -> Location {
        let time = self.times.check(stamp);
        self.time_has_jumped |= time == Trust::Jumped;
        let mut location = Location {
            place: None,
            up: place.and_then(|place| place.up()),
            is_afresh: std::mem::take(&mut self.is_afresh) || time == Trust::Jumped,
        };
        // A given pose was looked up by the stamp, so it is no better than that.
        let is_sound =
            |place: &Place| time != Trust::InDoubt || matches!(place, Place::Tracked { .. });
        let Some(place) = place.filter(is_sound) else {
            return location;
        };
        let has_looped = self.time_has_jumped;
        let mut restart = self.break_before(place);
        if restart.is_some() {
            self.poses = JumpWatch::default();
        }
        let mut atlas = self.map.lock();
        let still: Vec<_> = segments.iter().filter(|s| s.metric && !s.moving).collect();
        match (self.poses).check(stamp, &place.pose(), &still, atlas.active.as_ref()) {
            Trust::Sound => {}
            Trust::InDoubt => return location,
            Trust::Jumped => restart = Some(Restart::Pose),
        }
        if let Some(cause) = restart {
            let anchoring = match cause {
                Restart::Source => Anchoring::Holds,
                Restart::Time => Anchoring::InDoubt,
                Restart::Pose | Restart::Tracking => Anchoring::Lost,
            };
            if let Some((stamp, pose, describe)) = self.last_view.take() {
                atlas.add_last_keyframe(stamp, pose, describe);
            }
            // The odometry starts afresh when time jumps back, without having lost track.
            let cause = match cause {
                Restart::Tracking if has_looped => Restart::Time,
                other => other,
            };
            warnings.extend(
                atlas
                    .set_aside(anchoring)
                    .then_some(Warning::MapRestarted(cause)),
            );
            (self.recogniser, location.is_afresh) = (self.recogniser.restarted(), true);
        }
        location.place = Some(place);
        location
    }

    /// Why `place` cannot be related to the last one, if it cannot.
    fn break_before(&mut self, place: Place) -> Option<Restart> {
        let time = std::mem::take(&mut self.time_has_jumped).then_some(Restart::Time);
        let (last, name) = self.last.replace((place, self.fixed_frame.name.clone()))?;
        match (last, place) {
            (Place::Tracked { stretch: a, .. }, Place::Tracked { stretch: b, .. }) => {
                (a != b).then_some(Restart::Tracking)
            }
            (Place::Given { .. }, Place::Given { .. }) if name == self.fixed_frame.name => time,
            _ => Some(Restart::Source),
        }
    }

    /// Adds a frame's segments, if it is known where they are. `describe` gives its landmarks, and is
    /// called only if it becomes a keyframe or a place is sought. Returns the label of each segment
    /// that is part of a plane of the map, with that plane's id.
    pub fn add(
        &mut self,
        stamp: i64,
        location: &Location,
        (segments, surroundings): (&[PlaneSegment], &Surroundings),
        describe: impl FnOnce() -> Option<Landmarks>,
        warnings: &mut Vec<Warning>,
    ) -> Vec<(u32, u32)> {
        let Some(place) = location.place else {
            return Vec::new();
        };
        let metric = segments.iter().filter(|segment| segment.metric);
        let (moving, still): (Vec<_>, Vec<_>) = metric.partition(|segment| segment.moving);
        let frame = PlacedFrame {
            stamp,
            camera: place.pose(),
            still: (still.into_iter())
                .filter_map(|s| Some((s, surroundings.kind_of(s.label)?)))
                .collect(),
            moving,
            up: place.pose() * surroundings.up,
            up_assumed: surroundings.up_assumed,
        };
        let mut atlas = self.map.lock();
        let has_set_aside = atlas.enter(match place {
            Place::Given { .. } => &self.fixed_frame,
            Place::Tracked { .. } => &self.odometry_frame,
        });
        warnings.extend(has_set_aside.then_some(Warning::MapRestarted(Restart::Source)));
        self.recogniser.look(&mut atlas, &frame, describe);
        self.added = Some((stamp, frame.camera));
        let ids = atlas.add(&frame);
        let before = atlas.dropped;
        atlas.prune();
        if atlas.dropped.planes > before.planes {
            warnings.push(Warning::MapFull(MAX_PLANES));
        }
        if atlas.dropped.keyframes > before.keyframes {
            warnings.push(Warning::KeyframesFull(MAX_KEYFRAMES));
        }
        ids
    }

    /// Ends the work on a frame. If it turns out to be the last before a break, `describe` makes it
    /// a keyframe: the view after a blackout is most like the one before.
    pub fn remember(&mut self, describe: impl FnOnce() -> Option<Landmarks> + Send + 'static) {
        if let Some((stamp, pose)) = self.added.take() {
            self.last_view = Some((stamp, pose, Box::new(describe)));
        }
    }
}
