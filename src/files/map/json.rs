//! Planes and maps as JSON. The field names here are the keys that users rely on.

use std::io::{self, Write};

use serde::Serialize;

use super::keyframes::StoredKeyframe;
use crate::planes::PlaneSegment;
use crate::world::{Kind, MapPlane, SavedMap, SavedSubmap};

/// Of the maps that are written. Files without a version are of the first.
pub const FORMAT_VERSION: u64 = 2;

/// A segment, of a frame or of the map.
#[derive(Serialize)]
pub struct PlaneReport<'a> {
    normal: [f64; 3],
    distance: f64,
    normal_sigma: f64,
    distance_sigma: f64,
    confidence: f64,
    moving: bool,
    area: f64,
    position: [f64; 3],
    orientation: [f64; 4],
    polygons: Vec<PolygonReport<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'static str>,
}

#[derive(Serialize)]
struct PolygonReport<'a> {
    outer: &'a [[f64; 2]],
    holes: &'a [Vec<[f64; 2]>],
}

#[derive(Serialize)]
struct MapReport<'a> {
    format_version: u64,
    last_id: u32,
    #[serde(flatten)]
    main: SubmapReport<'a>,
    set_aside: Vec<SubmapReport<'a>>,
}

#[derive(Serialize)]
struct SubmapReport<'a> {
    frame_id: &'a str,
    stamp_ns: i64,
    own_odometry: bool,
    detached: bool,
    up: [f64; 3],
    up_assumed: bool,
    planes: Vec<MapPlaneReport<'a>>,
    keyframes: Vec<StoredKeyframe>,
}

#[derive(Serialize)]
struct MapPlaneReport<'a> {
    id: u32,
    sightings: u32,
    last_seen_ns: i64,
    #[serde(flatten)]
    plane: PlaneReport<'a>,
}

impl<'a> PlaneReport<'a> {
    pub fn new(plane: &'a PlaneSegment, kind: Option<Kind>) -> Self {
        let polygons = plane.polygons.iter();
        Self {
            normal: plane.normal.into(),
            distance: plane.distance,
            normal_sigma: plane.normal_sigma,
            distance_sigma: plane.distance_sigma,
            confidence: plane.confidence,
            moving: plane.moving,
            area: plane.area,
            position: plane.pose.translation.vector.into(),
            orientation: plane.pose.rotation.coords.into(),
            polygons: polygons
                .map(|p| PolygonReport {
                    outer: &p.outer,
                    holes: &p.holes,
                })
                .collect(),
            kind: kind.map(Kind::name),
        }
    }
}

impl<'a> MapPlaneReport<'a> {
    fn new(plane: &'a MapPlane) -> Self {
        Self {
            id: plane.segment.id,
            sightings: plane.sightings,
            last_seen_ns: plane.last_seen,
            plane: PlaneReport::new(&plane.segment, Some(plane.kind)),
        }
    }
}

impl<'a> SubmapReport<'a> {
    fn new(submap: &'a SavedSubmap) -> Self {
        let map = &submap.map;
        Self {
            frame_id: &map.frame_id,
            stamp_ns: map.stamp,
            own_odometry: map.own_odometry,
            detached: submap.detached,
            up: map.up.into(),
            up_assumed: map.up_assumed,
            planes: map.planes.iter().map(MapPlaneReport::new).collect(),
            keyframes: submap
                .keyframes
                .iter()
                .cloned()
                .map(StoredKeyframe)
                .collect(),
        }
    }
}

/// Writes a map as one line.
pub fn write(out: &mut dyn Write, map: &SavedMap) -> io::Result<()> {
    let report = MapReport {
        format_version: FORMAT_VERSION,
        last_id: map.last_id,
        main: SubmapReport::new(&map.main),
        set_aside: map.set_aside.iter().map(SubmapReport::new).collect(),
    };
    serde_json::to_writer(&mut *out, &report)?;
    writeln!(out)
}
