//! Which plane the robot stands on.

use nalgebra::{Isometry3, Point3, Vector3};

use super::kind::Kind;
use super::pose::seconds;
use super::shape::{centre, corners, range, samples, solid_angle};
use crate::planes::PlaneSegment;

/// Square metres. A level surface as large as this is ground, not furniture.
pub(super) const GROUND_AREA: f64 = 6.0;
/// Metres. Two surfaces are on one level within this and their uncertainty: half a kerb.
pub(super) const SAME_LEVEL: f64 = 0.05;
/// Metres. Furniture is higher than this, and outlines overshoot a wall's foot by less.
const MIN_FURNITURE: f64 = 0.2;
/// The share of a segment that may stray beyond its true surface.
const STRAY: f64 = 0.08;
/// A metre to the side counts as this many ahead: a lane is narrow against the ground that a
/// level camera does not see.
const ASIDE: f64 = 4.0;
/// Radians. The steepest ground that a robot is taken to stand on: 15 degrees.
const MAX_GRADE: f64 = 0.26;
/// Radians. What a pose's tilt errs by, which adds to the error of a remembered height.
const POSE_TILT: f64 = 0.01;
/// With poses, a floor out of view is remembered for this many metres of travel.
const MEMORY_REACH: f64 = 10.0;
/// Without poses, it is remembered for this many seconds.
const MEMORY_TIME: f64 = 30.0;

/// The plane that the robot stands on, and how the camera is held over it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floor {
    /// The label of its segment in this frame.
    pub label: u32,
    /// The id of that segment.
    pub id: u32,
    /// Its unit normal in the camera's optical frame.
    pub normal: Vector3<f64>,
    /// Of the camera over it, in metres.
    pub height: f64,
    /// Radians about the line of sight, positive with the camera's right side down (REP 103).
    pub roll: f64,
    /// Radians, positive when the camera looks down (REP 103).
    pub pitch: f64,
    /// Standard deviation of `height`.
    pub height_sigma: f64,
    /// Standard deviation of the normal's direction, and so at most that of `pitch`, in radians.
    pub normal_sigma: f64,
}

impl Floor {
    pub(super) fn new(segment: &PlaneSegment) -> Self {
        let normal = segment.normal;
        Self {
            label: segment.label,
            id: segment.id,
            normal,
            height: segment.distance,
            roll: (-normal.x).atan2(-normal.y),
            pitch: (-normal.z).atan2(normal.x.hypot(normal.y)),
            height_sigma: segment.distance_sigma,
            normal_sigma: segment.normal_sigma,
        }
    }
}

/// Finds the floor in each frame of a stream, and remembers it while it is out of view.
#[derive(Debug, Default)]
pub struct FloorFinder {
    last: Option<LastFloor>,
}

/// The floor as it was last seen.
#[derive(Clone, Copy, Debug)]
struct LastFloor {
    stamp: i64,
    camera: Option<Isometry3<f64>>,
    /// In the camera's frame of that time, as `centre` is.
    normal: Vector3<f64>,
    centre: Point3<f64>,
    normal_sigma: f64,
    /// It has been seen to be too large for furniture.
    is_ground: bool,
}

/// The remembered floor in the present camera's frame.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    pub normal: Vector3<f64>,
    centre: Point3<f64>,
    last: LastFloor,
    /// Poses carried it here. Otherwise the camera is taken to have kept its height.
    carried: bool,
}

impl FloorFinder {
    /// Where the floor should be for a camera with this pose, if it is still remembered.
    pub fn expected(&self, stamp: i64, camera: Option<&Isometry3<f64>>) -> Option<Expected> {
        let last = self.last?;
        let step = (camera.zip(last.camera)).map(|(now, then)| now.inv_mul(&then));
        let remembered = match step {
            Some(step) => step.translation.vector.norm() < MEMORY_REACH,
            None => seconds(last.stamp, stamp) < MEMORY_TIME,
        };
        remembered.then(|| Expected {
            normal: step.unwrap_or_default() * last.normal,
            centre: step.unwrap_or_default() * last.centre,
            last,
            carried: step.is_some(),
        })
    }

    /// The floor among segments that stand still, with `up` in the camera's frame.
    pub fn find<'a>(
        &mut self,
        stamp: i64,
        camera: Option<&Isometry3<f64>>,
        segments: &[&'a PlaneSegment],
        up: &Vector3<f64>,
    ) -> Option<&'a PlaneSegment> {
        let expected = self.expected(stamp, camera);
        let is_ground = |segment: &PlaneSegment| {
            segment.area >= GROUND_AREA
                || expected.is_some_and(|e| e.last.is_ground && e.rise_to(segment).abs() < 1.0)
        };
        let nearest = |segment: &PlaneSegment| distance_ahead(segment, up);
        // Furniture has something lower beside it. So has the ground at the top of a staircase,
        // but only beyond it.
        let is_raised = |segment: &PlaneSegment| {
            let ground = is_ground(segment);
            let counts = |other: &PlaneSegment| !ground || nearest(other) < nearest(segment);
            let lower = |other: &&PlaneSegment| reaches_below(other, segment, up) && counts(other);
            segments.iter().any(lower)
                || !ground && expected.is_some_and(|expected| expected.is_below(segment))
        };
        let candidates = segments.iter().copied();
        let candidates: Vec<_> = candidates
            .filter(|segment| segment.normal.angle(up) < MAX_GRADE && !is_raised(segment))
            .collect();
        let underfoot = (candidates.iter()).min_by(|a, b| {
            let rank = |segment: &PlaneSegment| (!is_ground(segment), !is_level(segment, up));
            (rank(a).cmp(&rank(b))).then(nearest(a).total_cmp(&nearest(b)))
        })?;
        let floor = (candidates.iter())
            .filter(|segment| is_on_level_of(segment, underfoot))
            .max_by(|a, b| solid_angle(a).total_cmp(&solid_angle(b)))?;
        self.last = Some(LastFloor {
            stamp,
            camera: camera.copied(),
            normal: floor.normal,
            centre: centre(floor),
            normal_sigma: floor.normal_sigma,
            is_ground: is_ground(underfoot),
        });
        Some(floor)
    }
}

impl Expected {
    /// How far a segment is above it, in units of what can be told apart.
    fn rise_to(&self, segment: &PlaneSegment) -> f64 {
        let offset = centre(segment) - self.centre;
        let tilt = 2.0 * self.last.normal_sigma * offset.norm();
        let doubt = if self.carried {
            SAME_LEVEL + POSE_TILT * (range(segment) + offset.norm())
        } else {
            // A camera that is carried or flies changes its tilt freely, but its height slowly.
            return (self.last.height() - segment.distance) / MIN_FURNITURE;
        };
        self.normal.dot(&offset) / (doubt + tilt)
    }

    /// A robot that has climbed onto a surface has its usual height over it, so that is no
    /// furniture.
    fn is_below(&self, segment: &PlaneSegment) -> bool {
        self.rise_to(segment) > 1.0 && (segment.distance - self.last.height()).abs() > SAME_LEVEL
    }
}

impl LastFloor {
    fn height(&self) -> f64 {
        -self.normal.dot(&self.centre.coords)
    }
}

/// Whether `segment` is another piece of the surface that `reference` is a piece of.
pub(super) fn is_on_level_of(segment: &PlaneSegment, reference: &PlaneSegment) -> bool {
    let sigma = segment.normal_sigma.hypot(reference.normal_sigma);
    Kind::facing(&segment.normal, sigma, &reference.normal) == Kind::Level
        && !is_beyond(reference, centre(segment), 1.0, SAME_LEVEL)
        && !is_beyond(reference, centre(segment), -1.0, SAME_LEVEL)
}

/// How far from the camera's foot a segment begins. The ground right there is never in view, and
/// what lies straight ahead is more likely to carry on from it than a pavement to one side.
fn distance_ahead(segment: &PlaneSegment, up: &Vector3<f64>) -> f64 {
    let aside = up.cross(&Vector3::z()) * ASIDE;
    let distances = (corners(segment).chain(samples(segment))).map(|point| {
        point
            .coords
            .cross(up)
            .norm()
            .hypot(aside.dot(&point.coords))
    });
    distances.fold(f64::INFINITY, f64::min)
}

fn is_level(segment: &PlaneSegment, up: &Vector3<f64>) -> bool {
    Kind::facing(&segment.normal, segment.normal_sigma, up) == Kind::Level
}

/// Whether some of `other` is clearly lower than the plane of `segment`.
fn reaches_below(other: &PlaneSegment, segment: &PlaneSegment, up: &Vector3<f64>) -> bool {
    if is_level(other, up) {
        return is_beyond(segment, centre(other), -1.0, SAME_LEVEL);
    }
    // A ramp that leads down does not make a table of the floor.
    let is_low = |point: Point3<f64>| is_beyond(segment, point, -1.0, MIN_FURNITURE);
    other.normal.angle(up) > MAX_GRADE && corners(other).any(is_low) && {
        let points = samples(other);
        points.iter().filter(|&&point| is_low(point)).count() as f64 > STRAY * points.len() as f64
    }
}

/// Whether `point` is surely more than `margin` above (`side` 1) or below (-1) a segment's plane.
fn is_beyond(segment: &PlaneSegment, point: Point3<f64>, side: f64, margin: f64) -> bool {
    let offset = point - centre(segment);
    side * segment.normal.dot(&offset) > margin + 2.0 * segment.normal_sigma * offset.norm()
}

/// Whether a segment is higher than a floor near enough for it to stand on.
pub(super) fn is_above(segment: &PlaneSegment, floor: &PlaneSegment) -> bool {
    let is_near = |corner: Point3<f64>| (corner - centre(segment)).norm() < MEMORY_REACH;
    is_beyond(floor, centre(segment), 1.0, SAME_LEVEL) && corners(floor).any(is_near)
}
