//! One plane of the map as it is being built.

use std::sync::{Arc, OnceLock};

use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};

use super::association::GATE;
use super::estimate::Estimate;
use super::index::BoundingBox;
use super::occupancy::{Bounds, Occupancy, bounds_of};
use super::sighting::Sighting;
use crate::planes::PlaneSegment;
use crate::world::kind::Kind;
use crate::world::shape::SAMPLES;

/// A view is a new measurement once the camera has moved by this many metres or radians. Until then
/// it repeats the errors of the last one.
const NEW_VIEW: f64 = 0.02;
/// How many frames of late decide whether a plane is the floor.
pub const FLOOR_VOTES: i32 = 6;
/// A plane that is down to this share of its surface has gone, or was never there. The rest, which
/// may be out of sight for good, goes with it.
const REMNANT: f64 = 0.3;

/// When a frame came. Its number tells frames apart even if their stamps do not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    /// Counted from 1.
    pub frame: u64,
    /// In nanoseconds.
    pub stamp: i64,
}

/// A plane, and where on it there is surface.
#[derive(Clone, Debug)]
pub struct FusedPlane {
    /// Names it among the planes, in the order that they were begun.
    pub key: u64,
    /// Its name in the map, from when it has enough surface to be shown.
    pub id: Option<u32>,
    pub estimate: Estimate,
    /// The frames that it was seen in.
    pub sightings: u32,
    /// The number of the first of them.
    pub first_frame: u64,
    pub last_seen: Moment,
    /// Above zero if it has mostly been the floor of late.
    pub floor_votes: i32,
    /// The keys of parallel planes that a frame has shown to be other surfaces.
    pub apart: Vec<u64>,
    pub occupancy: Occupancy,
    /// Of its surface as of the last frame, in square metres.
    pub area: f64,
    /// The grid lies in this frame's xy plane, and is cast along its z onto the estimated plane.
    pub anchor: Isometry3<f64>,
    /// The number of measurements in `estimate`.
    pub views: f64,
    pub last_view: Option<Isometry3<f64>>,
    /// From the camera, when it was last seen.
    pub range: f64,
    /// The highest of its sightings.
    pub confidence: f64,
    /// The most surface that it has had, in square metres.
    pub greatest_area: f64,
    /// Its outline, if that has been traced since it last changed.
    pub traced: OnceLock<Option<Arc<PlaneSegment>>>,
}

impl FusedPlane {
    /// A plane where `sighting` is, to which it has yet to be added. On a wall, the rows of the
    /// grid are level.
    pub fn new(key: u64, sighting: &Sighting, up: &Vector3<f64>, now: Moment) -> Self {
        let mut anchor = sighting.pose;
        let normal = sighting.estimate.normal;
        if normal.dot(up).abs() < std::f64::consts::FRAC_1_SQRT_2 {
            anchor.rotation = UnitQuaternion::face_towards(&normal, up);
        }
        Self {
            key,
            id: None,
            estimate: sighting.estimate,
            sightings: 0,
            first_frame: now.frame,
            last_seen: Moment::default(),
            floor_votes: 0,
            apart: Vec::new(),
            area: 0.0,
            traced: OnceLock::new(),
            occupancy: Occupancy::over(bounds_in(&anchor, sighting.edges().map(|[from, _]| from))),
            anchor,
            views: 0.0,
            last_view: None,
            range: sighting.range,
            confidence: 0.0,
            greatest_area: 0.0,
        }
    }

    /// About [`SAMPLES`] points all over it, in the fixed frame.
    pub fn samples(&self) -> Vec<Point3<f64>> {
        let cells = self.occupancy.samples(SAMPLES).into_iter();
        cells.map(self.placement()).collect()
    }

    /// Adds a sighting from `camera`. One that disagrees with the plane counts for less.
    pub fn add(&mut self, sighting: &Sighting, kind: Kind, camera: &Isometry3<f64>, now: Moment) {
        self.traced.take();
        let vote = if kind == Kind::Floor { 2 } else { -1 };
        self.floor_votes = (self.floor_votes + vote).clamp(-1, FLOOR_VOTES);
        let step = self.last_view.map(|last| last.inv_mul(camera));
        match step.map(|step| step.translation.vector.norm().max(step.rotation.angle())) {
            Some(moved) if moved < NEW_VIEW && self.last_seen != now => {}
            Some(_) => {
                let mismatch = self.one_view().mismatch(&sighting.estimate).max(0.0);
                let trusted = sighting.estimate.scaled((1.0 + mismatch / GATE).recip());
                self.estimate = self.estimate.joined(&trusted);
                (self.views, self.last_view) = (self.views + 1.0, Some(*camera));
            }
            None => (self.views, self.last_view) = (1.0, Some(*camera)),
        }
        if self.last_seen != now {
            self.sightings = self.sightings.saturating_add(1);
        }
        (self.last_seen, self.range) = (now, sighting.range);
        self.confidence = self.confidence.max(sighting.segment.confidence);
        let anchor = self.anchor;
        (self.occupancy).cover(bounds_in(&anchor, sighting.edges().map(|[from, _]| from)));
        (self.occupancy).add((sighting.edges()).map(|ends| ends.map(|end| flat(&anchor, &end))));
    }

    /// Takes in all that is known of another plane of the same surface.
    pub fn absorb(&mut self, other: &Self) {
        self.traced.take();
        (self.occupancy).cover(bounds_in(&self.anchor, other.corners().into_iter()));
        self.estimate = self.estimate.joined(&other.estimate);
        let place = self.placement();
        (self.occupancy).absorb(|at| other.occupancy.evidence_at(flat(&other.anchor, &place(at))));
        self.id = self.id.into_iter().chain(other.id).min();
        self.views += other.views;
        self.confidence = self.confidence.max(other.confidence);
        let share_frames =
            self.first_frame.max(other.first_frame) <= self.last_seen.min(other.last_seen).frame;
        self.sightings = match share_frames {
            true => self.sightings.max(other.sightings),
            false => self.sightings.saturating_add(other.sightings),
        };
        self.first_frame = self.first_frame.min(other.first_frame);
        self.area = self.occupancy.area();
        self.last_seen = self.last_seen.max(other.last_seen);
        self.floor_votes = self.floor_votes.max(other.floor_votes);
        self.apart.extend(&other.apart);
    }

    /// Moves it to another frame.
    pub fn shift(&mut self, motion: &Isometry3<f64>) {
        (self.estimate, self.anchor) = (self.estimate.shifted(motion), motion * self.anchor);
        self.last_view = self.last_view.map(|camera| motion * camera);
        if let Some(Some(segment)) = self.traced.get_mut() {
            shift_segment(Arc::make_mut(segment), motion);
        }
    }

    /// Whether to keep it after a frame that has changed it.
    pub fn endures(&mut self) -> bool {
        self.area = self.occupancy.area();
        self.greatest_area = self.greatest_area.max(self.area);
        self.area >= REMNANT * self.greatest_area && (self.area > 0.0 || !self.occupancy.is_empty())
    }

    pub fn bounds(&self) -> BoundingBox {
        BoundingBox::around(self.corners())
    }

    /// Of its grid, in the fixed frame.
    pub fn corners(&self) -> [Point3<f64>; 4] {
        let [[left, top], [right, bottom]] = self.occupancy.bounds();
        [[left, top], [right, top], [right, bottom], [left, bottom]].map(self.placement())
    }

    /// The plane with the weight of one view. Comparisons use this, as poses drift and surfaces
    /// bend however often they are measured.
    pub fn one_view(&self) -> Estimate {
        self.estimate.scaled(self.views.max(1.0).recip())
    }

    /// Takes a position on the grid to its point of the plane.
    pub fn placement(&self) -> impl Fn([f64; 2]) -> Point3<f64> + use<> {
        let (anchor, estimate) = (self.anchor, self.estimate);
        let axis = anchor * Vector3::z();
        let step = axis / estimate.normal.dot(&axis);
        move |[x, y]| {
            let point = anchor * Point3::new(x, y, 0.0);
            point - step * estimate.height_of(&point)
        }
    }
}

/// Moves a segment to another frame.
pub fn shift_segment(segment: &mut PlaneSegment, motion: &Isometry3<f64>) {
    (segment.pose, segment.normal) = (motion * segment.pose, motion * segment.normal);
    segment.distance -= segment.normal.dot(&motion.translation.vector);
}

/// A point's x and y in a frame.
pub fn flat(frame: &Isometry3<f64>, point: &Point3<f64>) -> [f64; 2] {
    frame.inverse_transform_point(point).coords.xy().into()
}

pub fn bounds_in(frame: &Isometry3<f64>, points: impl Iterator<Item = Point3<f64>>) -> Bounds {
    bounds_of(points.map(|point| flat(frame, &point)))
}
