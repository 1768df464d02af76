//! One camera's motion between two frames, from odometry and refined on their matches.
//!
//! The matches fix the turn and the direction of travel, and odometry the distance. How far odometry
//! may be overruled is itself chosen by the matches, so good poses are kept and poor ones mended.

use nalgebra::{Isometry3, Matrix3x2, Matrix5, UnitQuaternion, Vector3, Vector5};

use crate::camera::ray;
use crate::fit::{Intrinsics, Match};
use crate::statistics::median;

/// Radians: the errors of turn that odometry may have, from 0.02 to 1.3 degrees.
const TURN_SIGMAS: [f64; 4] = [0.00035, 0.0014, 0.0056, 0.0224];

/// Its direction of travel errs as if the camera had swung about the scene by as much, which is
/// between these many times as much.
const DIRECTION: [f64; 2] = [8.0, 25.0];

const FEWEST_MATCHES: usize = 20;

/// Pixels: the least noise assumed of a match, and the most with which the motion is believed.
const NOISE: [f64; 2] = [0.1, 0.8];

/// Rounds of Gauss-Newton.
const ROUNDS: usize = 12;

/// Matches err together, through the lens and the shutter, so this many count as one.
const DEPENDENT: f64 = 3.0;

/// A motion that the matches move further than this many of the largest sigmas is not odometry's.
const MOST_SIGMAS: f64 = 3.5;

/// The turn about three axes, and that of the direction of travel about two.
type Change = Vector5<f64>;

/// `odometry`, which takes points from the camera of image 1 to that of image 2, made to fit the
/// matches, and the standard deviation of its turn in radians. `None` if they are too few or contradict it. `depth` is roughly the
/// scene's.
pub fn refined_motion(
    odometry: &Isometry3<f64>,
    matches: &[Match],
    k: &Intrinsics,
    depth: f64,
) -> Option<(Isometry3<f64>, f64)> {
    let direction = odometry.translation.vector.try_normalize(0.0)?;
    let side = direction
        .cross(&Vector3::ith(direction.iamin(), 1.0))
        .normalize();
    let problem = Problem {
        odometry,
        sides: Matrix3x2::from_columns(&[side, direction.cross(&side)]),
        rays: matches
            .iter()
            .map(|m| [ray(k, [m.x1, m.y1]), ray(k, [m.x2, m.y2])])
            .collect(),
        focal: k.fx,
    };
    if matches.len() < FEWEST_MATCHES {
        return None;
    }
    let swing = (depth / odometry.translation.vector.norm()).clamp(DIRECTION[0], DIRECTION[1]);
    let stiffness =
        |sigma: f64| Change::from_fn(|i, _| (sigma * if i < 3 { 1.0 } else { swing }).powi(-2));
    let loosest = stiffness(TURN_SIGMAS[TURN_SIGMAS.len() - 1]);
    let (mut change, mut last) = (Change::zeros(), None);
    for _ in 0..ROUNDS {
        let (information, pull, noise) = problem.linearised(&change);
        let moment = information * change - pull;
        change = (information + Matrix5::from_diagonal(&loosest))
            .cholesky()?
            .solve(&moment);
        last = Some((information, moment, noise));
    }
    let (information, moment, _) = last.filter(|(.., noise)| *noise < NOISE[1])?;
    if change.component_mul(&change).dot(&loosest) > MOST_SIGMAS.powi(2) {
        return None;
    }
    // Twice the log of how likely the matches are if odometry has this sigma.
    let rated = TURN_SIGMAS.into_iter().filter_map(|sigma| {
        let firm = (information + Matrix5::from_diagonal(&stiffness(sigma))).cholesky()?;
        let change = firm.solve(&moment);
        Some((
            change.dot(&moment) + stiffness(sigma).product().ln() - firm.ln_determinant(),
            change,
            firm.inverse(),
        ))
    });
    let (_, change, covariance) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((
        problem.motion(&change),
        covariance.fixed_view::<3, 3>(0, 0).trace().sqrt(),
    ))
}

struct Problem<'a> {
    odometry: &'a Isometry3<f64>,
    /// At right angles to its travel.
    sides: Matrix3x2<f64>,
    rays: Vec<[Vector3<f64>; 2]>,
    focal: f64,
}

impl Problem<'_> {
    fn motion(&self, change: &Change) -> Isometry3<f64> {
        let travel = self.odometry.translation.vector;
        let direction = (travel.normalize() + self.sides * change.fixed_rows::<2>(3)).normalize();
        let turn = UnitQuaternion::from_scaled_axis(change.xyz()) * self.odometry.rotation;
        Isometry3::from_parts((direction * travel.norm()).into(), turn)
    }

    /// The normal equations of the matches' distances from their lines, and their noise in pixels.
    fn linearised(&self, change: &Change) -> (Matrix5<f64>, Change, f64) {
        let motion = self.motion(change);
        let (direction, turn) = (
            motion.translation.vector.normalize(),
            motion.rotation.to_rotation_matrix(),
        );
        let equation = |[from, to]: &[Vector3<f64>; 2]| {
            let turned = turn * from;
            let line = direction.cross(&turned);
            let gain = self.focal / line.xy().norm().max(f64::EPSILON);
            let (by_turn, by_travel) = (
                turned.cross(&to.cross(&direction)),
                self.sides.transpose() * turned.cross(to),
            );
            (
                by_turn.push(by_travel.x).push(by_travel.y) * gain,
                line.dot(to) * gain,
            )
        };
        let equations: Vec<(Change, f64)> = self.rays.iter().map(equation).collect();
        let mut distances: Vec<f64> = equations
            .iter()
            .map(|(_, distance)| distance.abs())
            .collect();
        let noise = (1.48 * median(&mut distances).unwrap_or(0.0)).max(NOISE[0]);
        let (mut information, mut pull) = (Matrix5::zeros(), Change::zeros());
        for (slopes, distance) in &equations {
            // Geman and McClure's weight.
            let weight =
                (1.0 + (distance / (3.0 * noise)).powi(2)).powi(-2) / (DEPENDENT * noise * noise);
            information += slopes * slopes.transpose() * weight;
            pull += slopes * (distance * weight);
        }
        (information, pull, noise)
    }
}
