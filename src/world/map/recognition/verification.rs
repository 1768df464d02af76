//! Whether a view bears out a pose: in its planes, and in all of its looks.

use nalgebra::{Isometry3, Point3};

use super::landmarks::Landmarks;
use super::registration::Registration;
use crate::grid::Grid;
use crate::world::map::fusion::PlacedFrame;
use crate::world::map::occupancy::bounds_of;
use crate::world::map::sighting::{Sighting, view_of};
use crate::world::map::submap::Submap;
use crate::world::map::visibility::Visibility;
use crate::world::shape::solid_angle;

/// The share of the range that a recognised pose, and the drift within a submap, may be off by.
pub const POSE_SLACK: f64 = 0.02;
/// A door may have opened and a chair gone, so this much may be seen through for each steradian that
/// agrees.
const CHANGED: f64 = 0.25;
/// With no landmarks to vouch for a pose, no more than this share of the view may be new or gone.
/// Floor and side walls alone fit a pose that is off along a room, and fill most of a view.
const UNEXPLAINED: f64 = 0.1;
/// The parts of a view that each must have an inlier.
const PARTS: Grid = Grid {
    columns: 4,
    rows: 3,
};
/// SIFT is expected to find a landmark again from up to this many times nearer or further.
const SCALE_CHANGE: f64 = 1.6;

/// How a frame's segments compare with a submap. All is in steradians.
#[derive(Clone, Copy, Debug, Default)]
pub struct Agreement {
    /// Of the segments that stand still...
    seen: f64,
    /// ...and of those that lie on mapped surface.
    mapped: f64,
    /// Of the mapped surface that they are seen through.
    seen_through: f64,
}

impl Agreement {
    /// If the frame was taken from `camera`, which is in the submap's frame.
    pub fn of(submap: &Submap, frame: &PlacedFrame, camera: &Isometry3<f64>) -> Self {
        let sightings: Vec<_> = (frame.still.iter())
            .filter_map(|(segment, _)| Sighting::new(segment, camera))
            .collect();
        let mut agreement = Self::default();
        for sighting in &sightings {
            let angle = solid_angle(sighting.segment);
            agreement.seen += angle;
            if submap.holds(sighting, POSE_SLACK * sighting.range) == Some(true) {
                agreement.mapped += angle;
            }
        }
        if let Some(visibility) = Visibility::new(&sightings, POSE_SLACK) {
            let near = submap.planes.near(&view_of(&sightings, camera), 0.0);
            let planes = near.iter().filter_map(|&key| submap.planes.get(key));
            agreement.seen_through = (planes.map(|p| p.seen_through(&visibility, camera))).sum();
        }
        agreement
    }

    /// More of the map is missing than a changed scene explains.
    pub fn contradicts(&self) -> bool {
        self.seen_through > CHANGED * self.mapped
    }

    /// Some plane is where the map has it, and little of the map is missing.
    pub fn confirms(&self) -> bool {
        self.mapped > 0.0 && !self.contradicts()
    }

    /// Nearly all that is seen is where the map has it.
    pub fn is_whole(&self) -> bool {
        self.seen - self.mapped + self.seen_through < UNEXPLAINED * self.seen
    }
}

/// Of the view's landmarks that the keyframe should have seen too, the share that lie in a part of
/// the image with an inlier. A poster that hangs in two rooms matches in its own part alone.
pub fn coverage(view: &Landmarks, keyframe: &Landmarks, registration: &Registration) -> f64 {
    let bearing = |point: &Point3<f64>| [point.x / point.z, point.y / point.z];
    let [[low, high], [their_low, their_high]] =
        [view, keyframe].map(|of| bounds_of(of.points.iter().map(|point| bearing(&point.cast()))));
    let part = |point: &Point3<f32>| {
        let (at, counts) = (bearing(&point.cast()), [PARTS.columns, PARTS.rows]);
        let place = |i: usize| (at[i] - low[i]) / (high[i] - low[i]) * counts[i] as f64;
        PARTS.cell([place(0) as usize, place(1) as usize])
    };
    let inliers = registration.inliers.iter();
    let matched = PARTS.marked(&Vec::from_iter(inliers.map(|&i| part(&view.points[i]))));
    let is_shared = |point: &&Point3<f32>| {
        let there = registration.motion.inverse_transform_point(&point.cast());
        let (at, scale) = (bearing(&there), there.z / f64::from(point.z));
        (SCALE_CHANGE.recip()..SCALE_CHANGE).contains(&scale)
            && (0..2).all(|i| (their_low[i]..=their_high[i]).contains(&at[i]))
    };
    let shared: Vec<_> = view.points.iter().filter(is_shared).collect();
    let covered = shared.iter().filter(|point| matched[part(point)]).count();
    covered as f64 / shared.len().max(1) as f64
}
