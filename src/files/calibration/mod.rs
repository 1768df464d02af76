//! Calibration files: those of ROS, OpenCV, Kalibr, EuRoC and KITTI.

mod fields;
mod kalibr;
mod kitti;
mod opencv;
mod ros;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use image::{DynamicImage, GenericImageView};
use nalgebra::Isometry3;
use serde_norway::{Mapping, Value};

use super::text::read_text_within;
use super::{Fault, FileError};
use crate::camera::{Calibration, rectify_pair};
use fields::Fields;

/// The largest file. `topic echo` that was left running repeats its message until it is long.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// What some files say of one camera or of a rig.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calibrations {
    /// None, one, or the left and the right.
    pub cameras: Vec<Calibration>,
    /// The files hold no rectification, so R and P are our own and no image can have them applied.
    pub raw_only: bool,
}

impl Calibrations {
    fn stated(cameras: Vec<Calibration>) -> Self {
        Self {
            cameras,
            raw_only: false,
        }
    }

    fn of_extrinsics(
        cameras: [Calibration; 2],
        right_in_left: &Isometry3<f64>,
    ) -> Result<Self, Fault> {
        let pair = rectify_pair(cameras.each_ref(), right_in_left);
        let pair = pair.map_err(|cause| Fault::new(None, cause))?;
        Ok(Self {
            cameras: pair.into(),
            raw_only: true,
        })
    }
}

/// What is known of the left or only image. It chooses among the cameras of KITTI's files.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subject {
    /// The number in the name of its folder, as in `image_02`.
    pub camera: Option<usize>,
    pub colour: bool,
    pub size: Option<(u32, u32)>,
}

impl Subject {
    /// Of `image`, which was read from `path`.
    pub fn of(image: &DynamicImage, path: &Path) -> Self {
        let number = |folder: &Path| {
            folder
                .file_name()?
                .to_str()?
                .strip_prefix("image_")?
                .parse()
                .ok()
        };
        let path = std::path::absolute(path).unwrap_or_default();
        Self {
            camera: path.ancestors().skip(1).take(2).find_map(number),
            colour: image.color().has_color(),
            size: Some(image.dimensions()),
        }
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
    let cause = "this is not a ROS camera calibration, nor one of OpenCV, Kalibr, EuRoC or KITTI: \
                 it has no camera_matrix, projection_matrix, M1, intrinsics or P0";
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
        for document in [self, second] {
            let own = document.calibrations(subject)?.cameras;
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
    } else if let Some(left) = fields.section("cam0") {
        match fields.section("cam1") {
            Some(right) => kalibr::rig(left, right),
            None => kalibr::camera(left).map(one),
        }
    } else if fields.has(kalibr::INTRINSICS) {
        kalibr::camera(fields).map(one)
    } else if kitti::is_in(fields) {
        kitti::cameras(fields, subject)
    } else if opencv::is_in(fields) {
        opencv::rig(fields)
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
