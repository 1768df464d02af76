//! KITTI's two kinds: `calib.txt` with projections alone, and `calib_cam_to_cam.txt`, which also
//! describes the raw cameras.

use super::fields::{Fields, numbers};
use super::{Calibrations, Subject};
use crate::camera::Calibration;
use crate::files::Fault;

/// Cameras 0 and 1 are a grey rig, and from this one on come the colour cameras.
const FIRST_IN_COLOUR: usize = 2;

fn projection_keys(camera: usize) -> [String; 2] {
    [format!("P_rect_{camera:02}"), format!("P{camera}")]
}

fn has_camera(fields: Fields, camera: usize) -> bool {
    fields.has(&projection_keys(camera).each_ref().map(String::as_str))
}

/// OpenCV's stereo files have a P1 and a P2 too, but none of the other numbers.
pub fn is_in(fields: Fields) -> bool {
    has_camera(fields, 0) || has_camera(fields, 3) || fields.has(&["P_rect_02"])
}

/// The camera that took `subject`, and its partner on the right if it has one.
pub fn cameras(fields: Fields, subject: &Subject) -> Result<Calibrations, Fault> {
    let by_colour = if subject.colour {
        [FIRST_IN_COLOUR, 0]
    } else {
        [0, FIRST_IN_COLOUR]
    };
    let mut candidates = subject.number(0, "image_", 1).into_iter().chain(by_colour);
    let left = candidates
        .find(|&camera| has_camera(fields, camera))
        .unwrap_or_default();
    let right = (left % 2 == 0 && has_camera(fields, left + 1)).then_some(left + 1);
    let numbers = [left].into_iter().chain(right);
    let raw_size = fields.size(&[&format!("S_{left:02}")])?;
    let rectified_size = fields.size(&[&format!("S_rect_{left:02}")])?;
    if subject.size.is_none() || subject.size != raw_size || subject.size == rectified_size {
        let cameras = numbers.map(|camera| rectified(fields, camera));
        return Ok(Calibrations::stated(cameras.collect::<Result<_, _>>()?));
    }
    let Some(right) = right else {
        return Ok(Calibrations::stated(vec![raw(fields, left)?]));
    };
    let from_first =
        |camera: usize| fields.motion(&[&format!("R_{camera:02}")], &[&format!("T_{camera:02}")]);
    let right_in_left = from_first(left)? * from_first(right)?.inverse();
    Calibrations::of_extrinsics([raw(fields, left)?, raw(fields, right)?], &right_in_left)
}

/// K is that of P, so it does not matter whether the images count as raw.
fn rectified(fields: Fields, camera: usize) -> Result<Calibration, Fault> {
    let p: [f64; 12] = fields.needed(&projection_keys(camera).each_ref().map(String::as_str))?;
    let (width, height) = fields
        .size(&[&format!("S_rect_{camera:02}")])?
        .unwrap_or_default();
    Ok(Calibration {
        width,
        height,
        distortion_model: "plumb_bob".into(),
        k: std::array::from_fn(|at| p[at + at / 3]),
        p,
        ..Calibration::default()
    })
}

fn raw(fields: Fields, camera: usize) -> Result<Calibration, Fault> {
    let (width, height) = fields
        .size(&[&format!("S_{camera:02}")])?
        .unwrap_or_default();
    Ok(Calibration {
        width,
        height,
        distortion_model: "plumb_bob".into(),
        d: fields
            .read(&[&format!("D_{camera:02}")], numbers)?
            .unwrap_or_default(),
        k: fields.needed(&[&format!("K_{camera:02}")])?,
        ..Calibration::default()
    })
}
