//! A result as JSON. The field names here are the keys that users rely on.

mod motion;
mod rectification;
mod scan;

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use crate::camera::Drift;
use crate::files::PlaneReport;
use crate::fit::Structure;
use crate::frame::CalibrationState;
use crate::pipeline::Output;
use crate::world::{Floor, Surroundings};
use motion::{MotionReport, OdometryReport};
use rectification::RectificationReport;
use scan::ScanReport;

/// What `sdf fit --json` prints, and with a place a line of `sdf run`.
#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(flatten)]
    findings: Findings<'a>,
    /// Where both planes and motions are found.
    #[serde(skip_serializing_if = "Option::is_none")]
    motions: Option<Findings<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    drift: Option<DriftReport>,
    #[serde(skip_serializing_if = "<[String]>::is_empty")]
    notes: &'a [String],
    timings_ms: BTreeMap<&'static str, f64>,
}

/// The planes or the motions of a result.
#[derive(Serialize)]
struct Findings<'a> {
    #[serde(flatten)]
    position: Option<Position<'a>>,
    structures: Vec<StructureReport<'a>>,
    matches: Vec<[f64; 4]>,
    labels: &'a [u32],
    #[serde(skip_serializing_if = "Option::is_none")]
    rectification: Option<[RectificationReport; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    floor: Option<FloorReport>,
    #[serde(flatten)]
    up: Option<UpReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scan: Option<ScanReport<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    odometry: Option<OdometryReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calibration_problem: Option<&'a str>,
}

/// Where in a recording a result belongs.
#[derive(Serialize)]
struct Position<'a> {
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
    #[serde(skip_serializing_if = "Option::is_none")]
    motion: Option<MotionReport>,
}

#[derive(Serialize)]
struct FloorReport {
    label: u32,
    id: u32,
    normal: [f64; 3],
    height: f64,
    roll: f64,
    pitch: f64,
    height_sigma: f64,
    normal_sigma: f64,
}

#[derive(Serialize)]
struct UpReport {
    up: [f64; 3],
    up_assumed: bool,
}

#[derive(Serialize)]
struct DriftReport {
    rows: f64,
    roll: f64,
    worst_rows: f64,
}

impl<'a> Report<'a> {
    pub fn of_pair(output: &'a Output) -> Self {
        Self::new(output, None)
    }

    /// The result that the recording's frame with this index and name completed.
    pub fn of_frame(frame: usize, name: &'a str, output: &'a Output) -> Self {
        Self::new(output, Some((frame, name)))
    }

    fn new(output: &'a Output, frame: Option<(usize, &'a str)>) -> Self {
        let milliseconds =
            |(stage, time): (_, std::time::Duration)| (stage, time.as_micros() as f64 / 1e3);
        Self {
            findings: Findings::new(output, frame),
            motions: (output.motions.as_ref()).map(|motions| Findings::new(motions, frame)),
            drift: output.drift.map(DriftReport::new),
            notes: &output.notes,
            timings_ms: output.timings.iter().map(milliseconds).collect(),
        }
    }

    /// Writes one line.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }
}

impl<'a> Findings<'a> {
    fn new(output: &'a Output, frame: Option<(usize, &'a str)>) -> Self {
        let structures = output.segmentation.structures.iter().zip(&output.ids);
        Self {
            position: frame.map(|(frame, name)| Position {
                frame,
                name,
                stamp_ns: output.stamp,
                earlier_stamp_ns: output.earlier_stamp,
            }),
            structures: structures
                .map(|(structure, &id)| StructureReport::new(structure, id, output))
                .collect(),
            matches: output
                .matches
                .iter()
                .map(|m| [m.x1, m.y1, m.x2, m.y2])
                .collect(),
            labels: &output.segmentation.labels,
            rectification: (output.rectification.as_ref())
                .map(|both| both.each_ref().map(RectificationReport::new)),
            floor: output.surroundings.floor.map(FloorReport::new),
            up: UpReport::new(&output.surroundings),
            scan: (output.obstacles.as_ref())
                .and_then(|found| found.scan.as_ref().map(ScanReport::new)),
            odometry: output.movement.odometry.as_ref().map(OdometryReport::new),
            calibration_problem: match &output.calibration {
                CalibrationState::Unusable(reason) => Some(reason),
                _ => None,
            },
        }
    }
}

impl<'a> StructureReport<'a> {
    fn new(structure: &Structure, id: u32, output: &'a Output) -> Self {
        let label = structure.label;
        let segment = output.planes.iter().find(|plane| plane.label == label);
        let plane = |metric| {
            segment
                .filter(|plane| plane.metric == metric)
                .map(|plane| PlaneReport::new(plane, output.surroundings.kind_of(label)))
        };
        Self {
            label,
            id,
            matrix: std::array::from_fn(|i| structure.matrix[(i / 3, i % 3)]),
            inliers: structure.inliers,
            residual_scale: structure.scale,
            confidence: structure.confidence,
            degenerate: structure.degenerate,
            background: structure.background,
            plane: plane(true),
            unscaled_plane: plane(false),
            motion: MotionReport::new(&output.movement, label),
        }
    }
}

impl FloorReport {
    fn new(floor: Floor) -> Self {
        Self {
            label: floor.label,
            id: floor.id,
            normal: floor.normal.into(),
            height: floor.height,
            roll: floor.roll,
            pitch: floor.pitch,
            height_sigma: floor.height_sigma,
            normal_sigma: floor.normal_sigma,
        }
    }
}

impl UpReport {
    /// `None` if there was no plane to judge by it.
    fn new(surroundings: &Surroundings) -> Option<Self> {
        (!surroundings.kinds.is_empty()).then(|| Self {
            up: surroundings.up.into(),
            up_assumed: surroundings.up_assumed,
        })
    }
}

impl DriftReport {
    fn new(drift: Drift) -> Self {
        Self {
            rows: drift.rows,
            roll: drift.roll,
            worst_rows: drift.worst_rows,
        }
    }
}
