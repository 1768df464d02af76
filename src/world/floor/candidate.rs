//! A surface that could be the floor, and what speaks for and against it.

use nalgebra::{Point3, Vector3};

use super::memory::MEMORY_REACH;
use super::{MAX_GRADE, MIN_FURNITURE, SAME_LEVEL};
use crate::planes::PlaneSegment;
use crate::world::kind::Kind;
use crate::world::shape::{centre, corners, samples};

/// The share of a segment that may stray beyond its true surface.
pub const STRAY: f64 = 0.08;
/// A metre to the side counts as this many ahead: a lane is narrow against the ground that a
/// level camera does not see.
const ASIDE: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub segment: PlaneSegment,
    /// It is level by what is known of up, and no ramp.
    pub is_level: bool,
    /// It fills the view's near edge, so that the robot seems to be on it.
    pub is_underfoot: bool,
    /// Something lower is in view. Furniture has that, and so has the top of a staircase...
    pub has_lower: bool,
    /// ...but only furniture has it in front or to both sides.
    pub has_lower_around: bool,
}

/// The segments that face up, judged by the other segments. Those that begin nearest come first.
pub fn among(segments: &[&PlaneSegment], up: &Vector3<f64>) -> Vec<Candidate> {
    let nearest = |segment: &PlaneSegment| {
        let points = corners(segment).chain(samples(segment));
        points
            .map(|point| distance_ahead(&point, up))
            .fold(f64::INFINITY, f64::min)
    };
    let candidate = |&segment: &&PlaneSegment| {
        let distance = nearest(segment);
        let lower = || {
            segments
                .iter()
                .filter(|other| reaches_below(other, segment, up))
        };
        let candidate = Candidate {
            segment: segment.clone(),
            is_level: is_level(segment, up),
            is_underfoot: false,
            has_lower: lower().next().is_some(),
            has_lower_around: lower().any(|other| nearest(other) < distance),
        };
        (distance, candidate)
    };
    let facing_up = segments
        .iter()
        .filter(|segment| segment.normal.angle(up) < MAX_GRADE);
    let mut found: Vec<_> = facing_up.map(candidate).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, candidate)| candidate).collect()
}

/// How far a point is from the camera's foot. The ground right there is never in view, and what
/// lies straight ahead is more likely to carry on from it than a pavement to one side.
pub fn distance_ahead(point: &Point3<f64>, up: &Vector3<f64>) -> f64 {
    let aside = up.cross(&Vector3::z()).dot(&point.coords) * ASIDE;
    (point.coords.cross(up).norm_squared() + aside * aside).sqrt()
}

/// Whether `segment` is another piece of the surface that `reference` is a piece of.
pub fn is_on_level_of(segment: &PlaneSegment, reference: &PlaneSegment) -> bool {
    let sigma = segment.normal_sigma.hypot(reference.normal_sigma);
    Kind::facing(&segment.normal, sigma, &reference.normal) == Kind::Level
        && !is_beyond(reference, centre(segment), 1.0, SAME_LEVEL)
        && !is_beyond(reference, centre(segment), -1.0, SAME_LEVEL)
}

pub fn is_level(segment: &PlaneSegment, up: &Vector3<f64>) -> bool {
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
pub fn is_beyond(segment: &PlaneSegment, point: Point3<f64>, side: f64, margin: f64) -> bool {
    let offset = point - centre(segment);
    side * segment.normal.dot(&offset) > margin + 2.0 * segment.normal_sigma * offset.norm()
}

/// Whether a segment is higher than a floor near enough for it to stand on.
pub fn is_above(segment: &PlaneSegment, floor: &PlaneSegment) -> bool {
    let is_near = |corner: Point3<f64>| (corner - centre(segment)).norm() < MEMORY_REACH;
    is_beyond(floor, centre(segment), 1.0, SAME_LEVEL) && corners(floor).any(is_near)
}
