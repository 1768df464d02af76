//! A result as JSON. The field names here are the keys that users rely on.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use crate::fit::Structure;
use crate::pipeline::{CalibrationState, Output};
use crate::scene::PlaneSegment;

/// What `sdf fit --json` prints, and with `place` a line of `sdf run`.
#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(flatten)]
    place: Option<Place<'a>>,
    structures: Vec<StructureReport<'a>>,
    matches: Vec<[f64; 4]>,
    labels: &'a [u32],
    #[serde(skip_serializing_if = "Option::is_none")]
    calibration_problem: Option<&'a str>,
    timings_ms: BTreeMap<&'static str, f64>,
}

/// Where in a recording a result belongs.
#[derive(Serialize)]
struct Place<'a> {
    frame: usize,
    name: &'a str,
    stamp_ns: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    earlier_stamp_ns: Option<i64>,
}

#[derive(Serialize)]
struct StructureReport<'a> {
    label: u32,
    id: u32,
    matrix: [f64; 9],
    inliers: usize,
    residual_scale: f64,
    confidence: f64,
    degenerate: bool,
    background: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    plane: Option<PlaneReport<'a>>,
    /// Under a key of its own, so that no reader takes its lengths for metres.
    #[serde(skip_serializing_if = "Option::is_none")]
    unscaled_plane: Option<PlaneReport<'a>>,
}

#[derive(Serialize)]
struct PlaneReport<'a> {
    normal: [f64; 3],
    distance: f64,
    normal_sigma: f64,
    distance_sigma: f64,
    area: f64,
    position: [f64; 3],
    orientation: [f64; 4],
    polygons: Vec<PolygonReport<'a>>,
}

#[derive(Serialize)]
struct PolygonReport<'a> {
    outer: &'a [[f64; 2]],
    holes: &'a [Vec<[f64; 2]>],
}

impl<'a> Report<'a> {
    pub fn of_pair(output: &'a Output) -> Self {
        let structures = output.segmentation.structures.iter().zip(&output.ids);
        let milliseconds =
            |(stage, time): (_, std::time::Duration)| (stage, time.as_micros() as f64 / 1e3);
        Self {
            place: None,
            structures: structures
                .map(|(structure, &id)| StructureReport::new(structure, id, &output.planes))
                .collect(),
            matches: output
                .matches
                .iter()
                .map(|m| [m.x1, m.y1, m.x2, m.y2])
                .collect(),
            labels: &output.segmentation.labels,
            calibration_problem: match &output.calibration {
                CalibrationState::Unusable(reason) => Some(reason),
                _ => None,
            },
            timings_ms: output.timings.iter().map(milliseconds).collect(),
        }
    }

    /// The result that the recording's frame with this index and name completed.
    pub fn of_frame(frame: usize, name: &'a str, output: &'a Output) -> Self {
        let place = Place {
            frame,
            name,
            stamp_ns: output.stamp,
            earlier_stamp_ns: output.earlier_stamp,
        };
        Self {
            place: Some(place),
            ..Self::of_pair(output)
        }
    }

    /// Writes one line.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }
}

impl<'a> StructureReport<'a> {
    fn new(structure: &Structure, id: u32, planes: &'a [PlaneSegment]) -> Self {
        let segment = planes.iter().find(|plane| plane.label == structure.label);
        let plane = |metric| {
            segment
                .filter(|plane| plane.metric == metric)
                .map(PlaneReport::new)
        };
        Self {
            label: structure.label,
            id,
            matrix: std::array::from_fn(|i| structure.matrix[(i / 3, i % 3)]),
            inliers: structure.inliers,
            residual_scale: structure.scale,
            confidence: structure.confidence,
            degenerate: structure.degenerate,
            background: structure.background,
            plane: plane(true),
            unscaled_plane: plane(false),
        }
    }
}

impl<'a> PlaneReport<'a> {
    fn new(plane: &'a PlaneSegment) -> Self {
        let polygons = plane.polygons.iter();
        Self {
            normal: plane.normal.into(),
            distance: plane.distance,
            normal_sigma: plane.normal_sigma,
            distance_sigma: plane.distance_sigma,
            area: plane.area,
            position: plane.pose.translation.vector.into(),
            orientation: plane.pose.rotation.coords.into(),
            polygons: polygons
                .map(|p| PolygonReport {
                    outer: &p.outer,
                    holes: &p.holes,
                })
                .collect(),
        }
    }
}
