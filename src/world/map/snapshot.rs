//! The map at one moment.

use nalgebra::Vector3;

use super::sheet::Sheet;
use crate::planes::PlaneSegment;
use crate::world::floor::{GROUND_AREA, is_above};
use crate::world::kind::Kind;

/// The planes that have been seen, in a frame that stands still.
#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    /// Of the last frame in it, in nanoseconds.
    pub stamp: i64,
    /// Its frame is that of the rig's own odometry, not that of given poses.
    pub own_odometry: bool,
    /// The unit vector that kinds are judged by.
    pub up: Vector3<f64>,
    /// The poses did not say where up is, so it is taken from the planes.
    pub up_assumed: bool,
    /// In the order of their ids.
    pub planes: Vec<MapPlane>,
}

/// A plane of the map.
#[derive(Clone, Debug, PartialEq)]
pub struct MapPlane {
    /// In the map's frame. The normal faces the side that it was seen from, so `distance` has
    /// either sign, and `distance_sigma` holds at the centroid. Its label is its id.
    pub segment: PlaneSegment,
    pub kind: Kind,
    /// The number of frames that it was seen in.
    pub sightings: u32,
    /// The stamp of the last of them, in nanoseconds.
    pub last_seen: i64,
}

impl Default for Map {
    fn default() -> Self {
        Self {
            stamp: 0,
            own_odometry: false,
            up: Vector3::z(),
            up_assumed: false,
            planes: Vec::new(),
        }
    }
}

impl Map {
    /// This map with the outlines and kinds of `sheets`.
    pub(super) fn with_planes(mut self, sheets: &[Sheet]) -> Self {
        let traced: Vec<_> = (sheets.iter())
            .filter_map(|sheet| Some((sheet, sheet.segment()?)))
            .collect();
        let floors = || (traced.iter().filter(|(s, _)| s.floor_votes > 0)).map(|(_, floor)| floor);
        let largest = floors().max_by(|a, b| a.area.total_cmp(&b.area));
        if let Some(floor) = largest.filter(|_| self.up_assumed) {
            self.up = floor.normal;
        }
        // A table may have passed for the floor before the floor came into view.
        let is_furniture = |segment: &PlaneSegment| {
            segment.area < GROUND_AREA && floors().any(|floor| is_above(segment, floor))
        };
        let plane = |(sheet, segment): &(&Sheet, PlaneSegment)| MapPlane {
            segment: segment.clone(),
            kind: if sheet.floor_votes > 0 && !is_furniture(segment) {
                Kind::Floor
            } else {
                Kind::facing(&segment.normal, segment.normal_sigma, &self.up)
            },
            sightings: sheet.sightings,
            last_seen: sheet.last_seen.stamp,
        };
        self.planes = traced.iter().map(plane).collect();
        self.planes.sort_by_key(|plane| plane.segment.id);
        self
    }
}
