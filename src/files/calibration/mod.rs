//! Calibration files: those of ROS, OpenCV, Kalibr, EuRoC, KITTI, ORB-SLAM, ZED and DepthAI.

mod depthai;
mod fields;
mod kalibr;
mod kitti;
mod opencv;
mod orb_slam;
mod ros;
mod subject;
mod syntax;
#[cfg(test)]
mod tests;
mod zed;

use std::path::{Path, PathBuf};

use nalgebra::Isometry3;
use serde_norway::{Mapping, Value};

use super::text::read_text_within;
use super::{Fault, FileError};
use crate::camera::{Calibration, rectify_pair};
use fields::Fields;
pub use subject::Subject;

/// The largest file. `topic echo` that was left running repeats its message until it is long.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// What some files say of one camera or of a rig.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calibrations {
    /// None, one, or the left and the right.
    pub cameras: Vec<Calibration>,
    /// The files hold no rectification, so R and P are our own and no image can have them applied.
    pub raw_only: bool,
    /// What may have been misread, a sentence each.
    pub doubts: Vec<String>,
}

impl Calibrations {
    fn stated(cameras: Vec<Calibration>) -> Self {
        Self {
            cameras,
            ..Self::default()
        }
    }

    fn of_extrinsics(
        cameras: [Calibration; 2],
        right_in_left: &Isometry3<f64>,
    ) -> Result<Self, Fault> {
        let pair = rectify_pair(cameras.each_ref(), right_in_left);
        let pair = pair.map_err(|cause| Fault::new(None, cause))?;
        Ok(Self {
            raw_only: true,
            ..Self::stated(pair.into())
        })
    }

    /// The rig whose rectified images are both those of `camera`, `baseline` metres apart.
    fn of_baseline(camera: Calibration, baseline: f64) -> Self {
        let [fx, _, cx, _, fy, cy, ..] = camera.k;
        let at = |right: f64| Calibration {
            p: [
                fx,
                0.0,
                cx,
                -fx * right,
                0.0,
                fy,
                cy,
                0.0,
                0.0,
                0.0,
                1.0,
                0.0,
            ],
            ..camera.clone()
        };
        Self::stated(vec![at(0.0), at(baseline)])
    }
}

/// A camera without a rectification, from fx, fy, cx and cy.
fn camera_of(
    [fx, fy, cx, cy]: [f64; 4],
    (width, height): (u32, u32),
    model: &str,
    d: Vec<f64>,
) -> Calibration {
    Calibration {
        width,
        height,
        distortion_model: model.to_owned(),
        d,
        k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        ..Calibration::default()
    }
}

/// Reads the numbers in no, one or two files. Whether they make a usable camera is decided when it
/// meets an image.
pub fn read_calibrations(paths: &[PathBuf], subject: &Subject) -> Result<Calibrations, FileError> {
    let documents: Result<Vec<_>, _> = paths.iter().map(|path| Document::read(path)).collect();
    match &documents?[..] {
        [] => Ok(Calibrations::default()),
        [only] => only.calibrations(subject),
        [first, second, ..] => first.together_with(second, subject),
    }
}

fn not_a_calibration() -> Fault {
    let cause = "this is not a ROS camera calibration, nor one of OpenCV, Kalibr, EuRoC, KITTI, \
                 ORB-SLAM, a ZED or DepthAI: it has no camera_matrix, projection_matrix, M1, \
                 intrinsics, P0, Camera.fx, [STEREO] or cameraData";
    Fault::new(None, cause)
}

struct Document<'a> {
    path: &'a Path,
    text: String,
    mapping: Mapping,
}

impl<'a> Document<'a> {
    fn read(path: &'a Path) -> Result<Self, FileError> {
        let text = read_text_within(path, MAX_FILE_BYTES)?;
        let mapping = syntax::parse(&text).map_err(|fault| fault.in_file(path))?;
        Ok(Self {
            path,
            text,
            mapping,
        })
    }

    fn fields(&self) -> Fields<'_> {
        Fields {
            mapping: &self.mapping,
            text: &self.text,
        }
    }

    fn calibrations(&self, subject: &Subject) -> Result<Calibrations, FileError> {
        calibrations(self.fields(), subject).map_err(|fault| fault.in_file(self.path))
    }

    /// The rig of a left and a right camera, or of the two halves of OpenCV's description.
    fn together_with(&self, second: &Self, subject: &Subject) -> Result<Calibrations, FileError> {
        let in_both = |fault: Fault| {
            let cause = format!("with {}: {}", second.path.display(), fault.cause);
            FileError::new(self.path, cause)
        };
        let fields = [self.fields(), second.fields()];
        if fields
            .iter()
            .all(|&part| opencv::is_in(part) && !kitti::is_in(part))
        {
            let mapping = &[&self.mapping, &second.mapping]
                .into_iter()
                .flat_map(Mapping::clone)
                .collect();
            return opencv::rig(Fields { mapping, text: "" }).map_err(in_both);
        }
        let mut cameras = Vec::new();
        let unnamed = Subject {
            names: Vec::new(),
            ..subject.clone()
        };
        for document in [self, second] {
            let own = document.calibrations(&unnamed)?.cameras;
            if own.len() > 1 {
                return Err(FileError::new(
                    document.path,
                    "it describes a whole rig, so name it alone",
                ));
            }
            cameras.extend(own);
        }
        let [left, right] = fields.map(|fields| fields.section("cam0").unwrap_or(fields));
        if left.has(kalibr::INTRINSICS) && right.has(kalibr::INTRINSICS) {
            return kalibr::rig(left, right).map_err(in_both);
        }
        Ok(Calibrations::stated(cameras))
    }
}

/// Tells the kind of file from its keys.
fn calibrations(fields: Fields, subject: &Subject) -> Result<Calibrations, Fault> {
    let one = |camera| Calibrations::stated(vec![camera]);
    if fields.has(ros::K) || fields.has(ros::P) {
        ros::camera(fields).map(one)
    } else if fields.section("cam0").is_some() {
        kalibr::chain(fields, subject)
    } else if fields.has(kalibr::INTRINSICS) {
        kalibr::camera(fields).map(one)
    } else if kitti::is_in(fields) {
        kitti::cameras(fields, subject)
    } else if opencv::is_in(fields) {
        opencv::rig(fields)
    } else if orb_slam::is_in(fields) {
        orb_slam::cameras(fields)
    } else if zed::is_in(fields) {
        zed::rig(fields, subject)
    } else if depthai::is_in(fields) {
        depthai::rig(fields, subject)
    } else if let Some(Value::Sequence(list)) = fields.mapping.get("cameras") {
        let camera = |value: &Value| {
            let mapping = value.as_mapping().ok_or_else(not_a_calibration)?;
            ros::camera_of_any_lens(Fields { mapping, ..fields })
        };
        let cameras: Vec<_> = list.iter().take(2).map(camera).collect::<Result<_, _>>()?;
        (!cameras.is_empty())
            .then(|| Calibrations::stated(cameras))
            .ok_or_else(not_a_calibration)
    } else {
        ros::camera(fields).map(one)
    }
}
