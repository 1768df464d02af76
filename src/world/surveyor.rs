//! Places each frame's segments in the world.

use nalgebra::{Isometry3, Vector3};

use super::floor::{Floor, FloorFinder, is_on_level_of};
use super::kind::Kind;
use super::map::{Glimpse, Restart, SharedMap, Trust};
use super::up::assumed_up;
use crate::scene::PlaneSegment;

/// Where a camera's optical frame is, and on whose word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// In the fixed frame, from TF or a file. `up` is in that frame too, where it is known.
    Given {
        pose: Isometry3<f64>,
        up: Option<Vector3<f64>>,
    },
    /// By the rig's own odometry. Poses agree only within one `stretch` of unbroken tracking.
    Tracked { pose: Isometry3<f64>, stretch: u32 },
}

impl Place {
    fn pose(&self) -> Isometry3<f64> {
        let (Self::Given { pose, .. } | Self::Tracked { pose, .. }) = *self;
        pose
    }
}

/// What one frame has for the [`Surveyor`].
pub struct Survey<'a> {
    /// In nanoseconds.
    pub stamp: i64,
    pub place: Option<Place>,
    /// Those that are not in metres are passed over.
    pub segments: &'a [PlaneSegment],
    /// Whether the frame is to go into the map.
    pub mapping: bool,
}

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
    /// Set if the map lost its planes at this frame.
    pub map_restart: Option<Restart>,
}

impl Surroundings {
    /// The kind of the segment with this label.
    pub fn kind_of(&self, label: u32) -> Option<Kind> {
        let found = self.kinds.iter().find(|(of, _)| *of == label);
        found.map(|&(_, kind)| kind)
    }
}

/// Finds the floor and the kinds of planes in the frames of one stream, and maps them.
#[derive(Debug, Default)]
pub struct Surveyor {
    floor: FloorFinder,
    map: SharedMap,
    last_stamp: Option<i64>,
    last_place: Option<Place>,
}

impl Surveyor {
    pub fn map(&self) -> SharedMap {
        self.map.clone()
    }

    /// The next frame is not the successor of the last one, whatever its stamp.
    pub fn time_jumped(&mut self) {
        self.last_stamp = Some(i64::MAX);
    }

    /// Takes the next frame.
    pub fn survey(&mut self, survey: &Survey) -> Surroundings {
        let metric = survey.segments.iter().filter(|segment| segment.metric);
        let (moving, still): (Vec<_>, Vec<_>) = metric.partition(|segment| segment.moving);
        let (place, map_restart) = self.trusted_place(survey, &still);
        let surroundings = Surroundings {
            map_restart,
            ..self.lay_out(survey, place, &still)
        };
        if let Some(place) = place.filter(|_| survey.mapping) {
            let kinds = still
                .into_iter()
                .map(|s| (s, surroundings.kind_of(s.label)));
            self.map.lock().add(&Glimpse {
                stamp: survey.stamp,
                camera: place.pose(),
                own_odometry: matches!(place, Place::Tracked { .. }),
                still: kinds.filter_map(|(s, kind)| Some((s, kind?))).collect(),
                moving,
                up: place.pose() * surroundings.up,
                up_assumed: surroundings.up_assumed,
            });
        }
        surroundings
    }

    /// The frame's place unless it is in doubt, and why the map had to begin anew if it had to.
    fn trusted_place(
        &mut self,
        survey: &Survey,
        still: &[&PlaneSegment],
    ) -> (Option<Place>, Option<Restart>) {
        let mut atlas = self.map.lock();
        let last_stamp = self.last_stamp.replace(survey.stamp);
        let mut restart = match (self.last_place, survey.place) {
            _ if last_stamp > Some(survey.stamp) => Some(Restart::Time),
            (Some(Place::Tracked { stretch: a, .. }), Some(Place::Tracked { stretch: b, .. })) => {
                (a != b).then_some(Restart::Tracking)
            }
            (Some(Place::Given { .. }), Some(Place::Given { .. })) | (None, _) | (_, None) => None,
            _ => Some(Restart::Source),
        };
        self.last_place = survey.place.or(self.last_place);
        if let Some(place) = survey.place.filter(|_| restart.is_none()) {
            match atlas.check(survey.stamp, &place.pose(), still) {
                Trust::Sound => {}
                Trust::InDoubt => return (None, None),
                Trust::Jumped => restart = Some(Restart::Pose),
            }
        }
        if restart.is_some() {
            self.floor = FloorFinder::default();
        }
        (survey.place, restart.filter(|_| atlas.clear()))
    }

    fn lay_out(
        &mut self,
        survey: &Survey,
        place: Option<Place>,
        still: &[&PlaneSegment],
    ) -> Surroundings {
        let camera = place.as_ref().map(Place::pose);
        // A pose in doubt still knows which way is up.
        let known_up = match survey.place {
            Some(Place::Given { pose, up }) => up.map(|up| pose.inverse_transform_vector(&up)),
            _ => None,
        };
        let up = known_up.unwrap_or_else(|| {
            let expected = self.floor.expected(survey.stamp, camera.as_ref());
            assumed_up(still, expected.map(|floor| floor.normal))
        });
        let floor = self.floor.find(survey.stamp, camera.as_ref(), still, &up);
        let up = known_up.or(floor.map(|floor| floor.normal)).unwrap_or(up);
        let kind = |segment: &PlaneSegment| {
            if !segment.moving && floor.is_some_and(|floor| is_on_level_of(segment, floor)) {
                Kind::Floor
            } else {
                Kind::facing(&segment.normal, segment.normal_sigma, &up)
            }
        };
        let metric = survey.segments.iter().filter(|segment| segment.metric);
        Surroundings {
            floor: floor.map(Floor::new),
            kinds: metric
                .map(|segment| (segment.label, kind(segment)))
                .collect(),
            up,
            up_assumed: known_up.is_none(),
            map_restart: None,
        }
    }
}
