//! What it does to a rig's distances if its two images were not taken at the same instant.
//!
//! A turn between the two exposures adds the same to every disparity. It is not taken out: many
//! drivers stamp simultaneous images apart, and a correction would then be the error.

use crate::frame::Extracted;
use crate::planes::PlaneSegment;

/// Radians a second. How fast the view is taken to move while that is not measured.
const BRISK_TURN: f64 = 1.0;

/// Pixels. The standard deviation of an error that all of a frame's disparities share. `turn_rate`
/// is how fast the view moves, in radians a second.
pub fn shared_disparity_sigma(frame: &Extracted, turn_rate: Option<f64>) -> f64 {
    let Some(camera) = frame.optics.camera() else {
        return 0.0;
    };
    let focal = camera.intrinsics().fx;
    let of_skew = frame.skew as f64 / 1e9 * turn_rate.unwrap_or(BRISK_TURN) * focal;
    let of_drift = frame.drift().map(|drift| drift.disparity_sigma(focal));
    of_skew.hypot(of_drift.unwrap_or(0.0))
}

/// Adds to the segments' sigmas what an error of `sigma` pixels in all disparities would do.
pub fn widen_sigmas(segments: &mut [PlaneSegment], frame: &Extracted, sigma: f64) {
    let Some((rig, camera)) = frame.optics.rig.zip(frame.optics.camera()) else {
        return;
    };
    let inverse_depth = sigma / (camera.intrinsics().fx * rig.baseline());
    for segment in segments {
        // The error adds to the plane's inverse depth along the line of sight.
        let (share, normal) = (inverse_depth * segment.distance, segment.normal);
        let distance_error = share * segment.distance * normal.z;
        segment.distance_sigma = segment.distance_sigma.hypot(distance_error);
        segment.normal_sigma = segment.normal_sigma.hypot(share * normal.xy().norm());
    }
}
