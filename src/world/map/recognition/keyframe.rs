//! A view that the map remembers.

use std::sync::Arc;

use nalgebra::Isometry3;

use super::landmarks::Landmarks;

/// A new keyframe is made after a move by this share of the landmarks' range, or a turn by this many
/// radians. SIFT still matches across twice that.
const SPACING: [f64; 2] = [0.25, 0.35];

/// Landmarks, and where they were seen from.
#[derive(Clone, Debug)]
pub struct Keyframe {
    /// In nanoseconds.
    pub stamp: i64,
    /// The optical frame in the map's.
    pub pose: Isometry3<f64>,
    pub landmarks: Arc<Landmarks>,
    /// The number of the last frame that was taken near it.
    pub(in crate::world::map) last_near: u64,
    /// The metres from which on a view is another.
    reach: f64,
}

impl Keyframe {
    pub fn new(stamp: i64, pose: Isometry3<f64>, landmarks: Landmarks) -> Self {
        Self {
            stamp,
            pose,
            last_near: 0,
            reach: SPACING[0] * landmarks.range,
            landmarks: Arc::new(landmarks),
        }
    }

    /// Whether `camera` sees about the same.
    pub(super) fn is_near(&self, camera: &Isometry3<f64>) -> bool {
        let apart = camera.translation.vector - self.pose.translation.vector;
        apart.norm_squared() < self.reach.powi(2) && {
            let turn = self.pose.rotation.angle_to(&camera.rotation);
            (apart.norm() / self.reach).hypot(turn / SPACING[1]) < 1.0
        }
    }

    /// Whether both are of one image, as when a map is loaded into the one that it was saved from.
    pub(in crate::world::map) fn is_copy_of(&self, other: &Self) -> bool {
        self.stamp == other.stamp && self.landmarks.descriptors == other.landmarks.descriptors
    }
}
