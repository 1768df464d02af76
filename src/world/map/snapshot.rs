//! The map at one moment.

use nalgebra::{Isometry3, Vector3};

use super::plane::{FusedPlane, shift_segment};
use super::submap::{MapFrame, Submap};
use crate::planes::PlaneSegment;
use crate::world::floor::{GROUND_AREA, is_above};
use crate::world::kind::Kind;

/// The planes that have been seen, in a frame that stands still.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Map {
    /// The name of its frame.
    pub frame_id: String,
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
#[non_exhaustive]
pub struct MapPlane {
    /// In the map's frame. The normal faces the side that it was seen from, so `distance` has
    /// either sign, and `distance_sigma` holds at the centroid. Its label is its id.
    pub segment: PlaneSegment,
    /// The way that it faces.
    pub kind: Kind,
    /// The number of frames that it was seen in.
    pub sightings: u32,
    /// The stamp of the last of them, in nanoseconds.
    pub last_seen: i64,
}

impl Default for Map {
    fn default() -> Self {
        Self {
            frame_id: MapFrame::UNNAMED.into(),
            stamp: 0,
            own_odometry: false,
            up: Vector3::z(),
            up_assumed: false,
            planes: Vec::new(),
        }
    }
}

impl Map {
    /// A submap's planes with their outlines and kinds, in the frame that it names.
    pub(super) fn of(submap: &Submap) -> Self {
        let motion = submap.frame.from_poses;
        let named = submap.planes.entries().iter().filter(|e| e.is_named);
        let mut traced: Vec<_> = named
            .filter_map(|entry| Some((&*entry.plane, entry.plane.segment()?)))
            .collect();
        if motion != Isometry3::identity() {
            (traced.iter_mut()).for_each(|(_, segment)| shift_segment(segment, &motion));
        }
        let floors: Vec<_> = (traced.iter())
            .filter_map(|(plane, segment)| (plane.floor_votes > 0).then_some(segment))
            .collect();
        let largest = floors.iter().max_by(|a, b| a.area.total_cmp(&b.area));
        let largest = largest.filter(|_| submap.up_assumed);
        let up = largest.map_or(motion * submap.up, |floor| floor.normal);
        // A table may have passed for the floor before the floor came into view.
        let is_furniture = |segment: &PlaneSegment| {
            segment.area < GROUND_AREA && floors.iter().any(|floor| is_above(segment, floor))
        };
        let kind = |(plane, segment): &(&FusedPlane, PlaneSegment)| {
            if plane.floor_votes > 0 && !is_furniture(segment) {
                Kind::Floor
            } else {
                Kind::facing(&segment.normal, segment.normal_sigma, &up)
            }
        };
        let kinds: Vec<_> = traced.iter().map(kind).collect();
        let mut planes: Vec<_> = std::iter::zip(traced, kinds)
            .map(|((plane, segment), kind)| MapPlane {
                segment,
                kind,
                sightings: plane.sightings,
                last_seen: plane.last_seen.stamp,
            })
            .collect();
        planes.sort_by_key(|plane| plane.segment.id);
        Self {
            frame_id: submap.frame.name.clone(),
            stamp: submap.stamp,
            own_odometry: submap.frame.own_odometry,
            up,
            up_assumed: submap.up_assumed,
            planes,
        }
    }
}
