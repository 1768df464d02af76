//! Poses and times as they come from outside.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};

/// How far a quaternion's length may be from 1. Launch files often give only two decimals.
const ROUNDING: f64 = 0.02;
/// Metres. Frames fixed to the Earth's centre fit, and sums of squares stay finite.
const MAX_COORDINATE: f64 = 1e8;

/// A pose from a position and a quaternion (x, y, z, w), or what is wrong with them.
pub fn pose_from(
    position: [f64; 3],
    [x, y, z, w]: [f64; 4],
) -> Result<Isometry3<f64>, &'static str> {
    let rotation = Quaternion::new(w, x, y, z);
    if !position.iter().all(|value| value.abs() <= MAX_COORDINATE) {
        Err("its position is not a number within 100,000 km")
    } else if (rotation.norm() - 1.0).abs() <= ROUNDING {
        let rotation = UnitQuaternion::new_normalize(rotation);
        Ok(Isometry3::from_parts(position.into(), rotation))
    } else {
        Err("its quaternion does not have length 1")
    }
}

/// The seconds from one stamp to another, both in nanoseconds.
pub fn seconds(from: i64, to: i64) -> f64 {
    to.saturating_sub(from) as f64 / 1e9
}
