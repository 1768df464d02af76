//! Which way is up when no pose says so.

use nalgebra::Vector3;

use super::MAX_GRADE;
use crate::planes::PlaneSegment;
use crate::world::kind::Kind;
use crate::world::shape::solid_angle;

/// Radians. Cameras on robots look down more often than up, so this pitch is assumed: 15 degrees.
const USUAL_PITCH: f64 = 0.26;
/// How far a camera may be from that: 40 degrees. A wall then passes for the ground only if the
/// camera looks up by 35 degrees or rolls by 50.
const MAX_LEAN: f64 = 0.7;
/// How far up may be from where it was last found: 20 degrees, which covers a swaying camera.
const MAX_SWAY: f64 = 0.35;

/// What is known of up before the floor is found, in the optical frame.
pub struct Up {
    pub guess: Vector3<f64>,
    /// A pose gave it. Otherwise it is where the floor last put it, or where it usually is.
    pub is_known: bool,
}

impl Up {
    pub fn new(known: Option<Vector3<f64>>, last: Option<Vector3<f64>>) -> Self {
        Self {
            guess: known.or(last).unwrap_or_else(usual),
            is_known: known.is_some(),
        }
    }

    /// Whether a floor can have this unit normal.
    pub fn allows(&self, normal: &Vector3<f64>) -> bool {
        match self.is_known {
            true => normal.angle(&self.guess) < MAX_GRADE,
            false => normal.angle(&self.guess) < MAX_SWAY || normal.angle(&usual()) < MAX_LEAN,
        }
    }
}

fn usual() -> Vector3<f64> {
    Vector3::new(0.0, -USUAL_PITCH.cos(), -USUAL_PITCH.sin())
}

/// Up in the camera's frame, if the camera is roughly upright: the direction that the most planes
/// are level or upright to. `last` is where the floor last put it, if there has been one.
pub fn assumed_up(segments: &[&PlaneSegment], last: Option<Vector3<f64>>) -> Vector3<f64> {
    let usual = usual();
    let guess = last.unwrap_or(usual);
    // What was known counts for more than one plane, so that a ramp alone does not overturn it.
    let support = |up: &Vector3<f64>| {
        let is_square = |segment: &&&PlaneSegment| {
            Kind::facing(&segment.normal, segment.normal_sigma, up) != Kind::Slope
        };
        let is_known = last.is_some_and(|last| up.angle(&last) < MAX_SWAY);
        (is_known || up.angle(&usual) < MAX_LEAN)
            .then(|| 2 * segments.iter().filter(is_square).count() + 3 * usize::from(is_known))
    };
    let mut by_size = segments.to_vec();
    by_size.sort_by(|a, b| solid_angle(a).total_cmp(&solid_angle(b)));
    let normals = || by_size.iter().map(|segment| segment.normal);
    let along_walls = normals()
        .filter(|wall| wall.dot(&guess).abs() < MAX_SWAY.sin())
        .map(|wall| (guess - wall * wall.dot(&guess)).normalize());
    // Of equals the last wins: a surface underfoot before a ceiling or a wall, and the largest.
    let candidates = std::iter::once(guess).chain(along_walls);
    let candidates = candidates.chain(normals().map(|n| -n)).chain(normals());
    candidates.max_by_key(support).unwrap_or(guess)
}
