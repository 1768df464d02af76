//! Reads a map that was saved as JSON, and checks all of it before any is used.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use nalgebra::Vector3;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::json::FORMAT_VERSION;
use super::keyframes::StoredKeyframe;
use crate::files::FileError;
use crate::planes::{PlaneSegment, PolygonWithHoles};
use crate::world::{
    Kind, MAX_KEYFRAMES, MAX_PLANES, Map, MapFrame, MapPlane, SavedMap, SavedSubmap, pose_from,
};

/// Three times what a map at its limits takes.
const MAX_BYTES: u64 = 256 << 20;
/// Metres from a plane's centre to its corners. No plane of a map grows this large.
const MAX_REACH: f64 = 1e5;
/// How far a unit vector may be from what it should be. That allows for a file that was rounded.
const ROUNDING: f64 = 0.02;

#[derive(Deserialize)]
struct Version {
    format_version: Option<u64>,
}

/// A submap. The main one is the whole file, and has the keys that come first here too.
#[derive(Deserialize)]
struct MapRecord {
    format_version: Option<u64>,
    #[serde(default)]
    last_id: u32,
    #[serde(default)]
    set_aside: Vec<MapRecord>,
    frame_id: Option<String>,
    stamp_ns: i64,
    own_odometry: bool,
    #[serde(default)]
    detached: bool,
    up: [f64; 3],
    up_assumed: bool,
    planes: Vec<PlaneRecord>,
    #[serde(default)]
    keyframes: Vec<StoredKeyframe>,
}

#[derive(Deserialize)]
struct PlaneRecord {
    id: u32,
    sightings: u32,
    last_seen_ns: i64,
    normal: [f64; 3],
    normal_sigma: f64,
    distance_sigma: f64,
    confidence: f64,
    area: f64,
    position: [f64; 3],
    orientation: [f64; 4],
    polygons: Vec<PolygonRecord>,
    kind: String,
}

#[derive(Deserialize)]
struct PolygonRecord {
    outer: Vec<[f64; 2]>,
    holes: Vec<Vec<[f64; 2]>>,
}

/// Reads a map of this version of the format, or of an earlier one.
pub fn read_map(path: &Path) -> Result<SavedMap, FileError> {
    read(path).map_err(|cause| FileError::new(path, cause))
}

fn read(path: &Path) -> Result<SavedMap, String> {
    let metadata = path.metadata().map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("this is not a file".into());
    } else if metadata.len() > MAX_BYTES {
        return Err(format!(
            "the file is over the limit of {} MiB",
            MAX_BYTES >> 20
        ));
    }
    let record = parse::<MapRecord>(path);
    let version = match &record {
        Ok(record) => record.format_version,
        Err(_) => parse::<Version>(path)?.format_version,
    };
    if let Some(version) = version.filter(|&version| version > FORMAT_VERSION) {
        return Err(format!(
            "the map is of format version {version}, which is newer than this program's \
             {FORMAT_VERSION}"
        ));
    }
    let mut record = record?;
    let set_aside = std::mem::take(&mut record.set_aside).into_iter();
    let mut map = SavedMap {
        last_id: record.last_id,
        main: record.submap()?,
        set_aside: set_aside.map(MapRecord::submap).collect::<Result<_, _>>()?,
    };
    let keyframes = map.submaps().map(|submap| submap.keyframes.len()).sum();
    for (what, count, limit) in [
        ("planes", map.planes(), MAX_PLANES),
        ("keyframes", keyframes, MAX_KEYFRAMES),
    ] {
        if count > limit {
            return Err(format!(
                "the map has {count} {what}, and the limit is {limit}"
            ));
        }
    }
    let mut ids = BTreeSet::new();
    for plane in map.submaps().flat_map(|submap| &submap.map.planes) {
        if !ids.insert(plane.segment.id) {
            return Err(format!(
                "the map is damaged: two planes have the id {}",
                plane.segment.id
            ));
        }
    }
    map.last_id = ids.into_iter().fold(map.last_id, u32::max);
    // Markers have signed ids, and new planes need room.
    if i32::try_from(map.last_id).is_err() {
        return Err(format!(
            "the map is damaged: the id {} is too large",
            map.last_id
        ));
    }
    Ok(map)
}

fn parse<T: DeserializeOwned>(path: &Path) -> Result<T, String> {
    const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
    let mut reader = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
    let start = reader.fill_buf().map_err(|error| error.to_string())?;
    if start.starts_with(b"ply") {
        return Err("a mesh cannot be loaded: save the map as JSON".into());
    } else if start.starts_with(BYTE_ORDER_MARK) {
        reader.consume(BYTE_ORDER_MARK.len());
    }
    serde_json::from_reader(reader)
        .map_err(|error| format!("this is not a map in JSON, or it is damaged: {error}"))
}

impl MapRecord {
    fn submap(self) -> Result<SavedSubmap, String> {
        let damaged = |cause: &str| format!("the map is damaged: {cause}");
        let up = Vector3::from(self.up);
        if (up.norm() - 1.0).abs() > ROUNDING {
            return Err(damaged("'up' does not have length 1"));
        }
        // The first format names no frame.
        let unnamed = if self.own_odometry {
            "own_odometry"
        } else {
            MapFrame::UNNAMED
        };
        let frame_id = self.frame_id.unwrap_or_else(|| unnamed.into());
        if frame_id.is_empty() || frame_id.contains(char::is_control) {
            return Err(damaged("'frame_id' is not the name of a frame"));
        }
        let planes = self.planes.into_iter().map(|record| {
            let id = record.id;
            (record.plane()).map_err(|cause| damaged(&format!("plane {id}: {cause}")))
        });
        Ok(SavedSubmap {
            map: Map {
                frame_id,
                stamp: self.stamp_ns,
                own_odometry: self.own_odometry,
                up,
                up_assumed: self.up_assumed,
                planes: planes.collect::<Result<_, _>>()?,
            },
            detached: self.detached,
            keyframes: self.keyframes.into_iter().map(|stored| stored.0).collect(),
        })
    }
}

impl PlaneRecord {
    fn plane(self) -> Result<MapPlane, &'static str> {
        let pose = pose_from(self.position, self.orientation)?;
        let normal = pose * Vector3::z();
        let polygons: Vec<_> = (self.polygons.into_iter())
            .map(|PolygonRecord { outer, holes }| PolygonWithHoles { outer, holes })
            .collect();
        let is_ring = |ring: &[[f64; 2]]| {
            ring.len() >= 3 && ring.as_flattened().iter().all(|at| at.abs() < MAX_REACH)
        };
        let edges = polygons.iter().flat_map(PolygonWithHoles::edges);
        let enclosed = edges.map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>() / 2.0;
        let is_sigma = |sigma: f64| (0.0..MAX_REACH).contains(&sigma);
        let faults = [
            (self.id == 0, "0 is no id"),
            (
                (normal - Vector3::from(self.normal)).norm() > ROUNDING,
                "its normal is not the z axis of its orientation",
            ),
            (
                !polygons
                    .iter()
                    .flat_map(PolygonWithHoles::rings)
                    .all(is_ring),
                "a polygon has fewer than three corners, or one that is too far out",
            ),
            (
                enclosed.min(self.area) < f64::from(f32::EPSILON),
                "it has no area, or its polygons run the wrong way round",
            ),
            (
                !(is_sigma(self.normal_sigma) && is_sigma(self.distance_sigma)),
                "a sigma is out of range",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(is_found, _)| *is_found) {
            return Err(fault);
        }
        let kinds = [
            Kind::Floor,
            Kind::Level,
            Kind::Wall,
            Kind::Ceiling,
            Kind::Slope,
        ];
        let kind = kinds.into_iter().find(|kind| kind.name() == self.kind);
        Ok(MapPlane {
            segment: PlaneSegment {
                id: self.id,
                label: self.id,
                metric: true,
                confidence: self.confidence,
                normal,
                distance: -normal.dot(&pose.translation.vector),
                pose,
                polygons,
                area: enclosed,
                normal_sigma: self.normal_sigma,
                distance_sigma: self.distance_sigma,
                ..PlaneSegment::default()
            },
            kind: kind.ok_or("its kind is unknown")?,
            sightings: self.sightings,
            last_seen: self.last_seen_ns,
        })
    }
}
