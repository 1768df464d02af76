//! How far one camera has travelled: by its odometry, and by the depths that it measured before.
//!
//! Odometry's distance errs from step to step, most where its turn does, while the scene keeps its
//! size. The two are weighed as in a Kalman filter, so odometry still sets the scale in the long run.

use std::sync::Arc;

use nalgebra::Vector2;

use crate::fit::Match;
use crate::statistics::median;
use crate::surface::{Disparity, Epipolar};

/// The standard deviation of odometry's distance as a share of it: the least, and the most.
const ODOMETRY: [f64; 2] = [0.02, 0.1];

/// What handing the scale from one frame to the next adds.
const HANDING: f64 = 0.01;

/// The fewest matches on what the earlier frame has measured.
const FEWEST_MATCHES: usize = 20;

/// If the two differ by more than this factor, the pose has jumped.
const JUMP: f64 = 1.4;

/// A frame's depths, and the standard deviation of their scale as a share of it.
#[derive(Clone)]
pub struct Scaled {
    pub field: Arc<Disparity>,
    pub sigma: f64,
    /// Radians by which the doubt in the camera's turn may tilt every plane.
    pub tilt: f64,
}

/// What to multiply odometry's distance by, with its standard deviation. `None` if the pose has
/// jumped. `mended` is how far the matches have changed its turn, as a share of their parallax.
pub fn correction(
    geometry: &Epipolar,
    matches: &[Match],
    mended: f64,
    earlier: Option<&Scaled>,
) -> Option<(f64, f64)> {
    let odometry = ODOMETRY[0].hypot(mended).min(ODOMETRY[1]);
    let ratio = |m: &Match| {
        Some(
            (earlier?.field.depth_at(Vector2::new(m.x2, m.y2).cast())? / geometry.other_depth(m))
                .ln(),
        )
    };
    let mut ratios: Vec<f64> = matches
        .iter()
        .filter_map(ratio)
        .filter(|ratio| ratio.is_finite())
        .collect();
    let Some(earlier) = earlier.filter(|_| ratios.len() >= FEWEST_MATCHES) else {
        return Some((1.0, odometry));
    };
    let (ratio, handed) = (median(&mut ratios)?, earlier.sigma.hypot(HANDING));
    let trust = odometry.powi(2) / (odometry.powi(2) + handed.powi(2));
    (ratio.abs() < JUMP.ln()).then(|| {
        (
            (trust * ratio).exp(),
            (handed * trust.sqrt()).max(ODOMETRY[0]),
        )
    })
}
