//! Kalibr's `camchain.yaml` and EuRoC's `sensor.yaml`: intrinsics and poses, but no rectification.

use nalgebra::Isometry3;

use super::fields::{Fields, Key, missing, numbers, word};
use super::{Calibrations, ros};
use crate::camera::Calibration;
use crate::files::Fault;

pub const INTRINSICS: Key = &["intrinsics"];
const FROM_PREVIOUS: Key = &["T_cn_cnm1"];

pub fn camera(fields: Fields) -> Result<Calibration, Fault> {
    fields.read(&["camera_model"], |value| match word(value)?.as_str() {
        "pinhole" => Ok(()),
        other => Err(format!("is {other:.40}, but only pinhole is read")),
    })?;
    let model = fields.read(ros::MODEL, |value| match word(value)?.as_str() {
        "radtan" | "radial-tangential" | "plumb_bob" | "none" => Ok("plumb_bob"),
        "equidistant" | "equi" => Ok("equidistant"),
        other => Err(format!(
            "is {other:.40}, but only radtan, equidistant and none are read"
        )),
    })?;
    let [fx, fy, cx, cy] = fields.needed(INTRINSICS)?;
    let (width, height) = fields.size(&["resolution"])?.unwrap_or_default();
    Ok(Calibration {
        width,
        height,
        distortion_model: model.ok_or_else(|| missing(ros::MODEL))?.to_owned(),
        d: match fields.read(ros::D, numbers)? {
            None if fields.read(ros::MODEL, word)?.as_deref() != Some("none") => {
                return Err(missing(ros::D));
            }
            d => d.unwrap_or_default(),
        },
        k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        ..Calibration::default()
    })
}

/// The rig of two cameras, each with its pose on a body or the right one with its pose on the left.
pub fn rig(left: Fields, right: Fields) -> Result<Calibrations, Fault> {
    let cameras = [camera(left)?, camera(right)?];
    let right_in_left = match (
        right.transform(FROM_PREVIOUS)?,
        in_body(left)?.zip(in_body(right)?),
    ) {
        (Some(from_left), _) => from_left.inverse(),
        (None, Some((left, right))) => left.inv_mul(&right),
        (None, None) => {
            return Err(Fault::new(
                None,
                "it takes T_cn_cnm1, or T_BS for each camera, to make a rig",
            ));
        }
    };
    Calibrations::of_extrinsics(cameras, &right_in_left)
}

fn in_body(fields: Fields) -> Result<Option<Isometry3<f64>>, Fault> {
    let from_body = fields.transform(&["T_cam_imu"])?;
    let stated = fields.transform(&["T_BS", "T_imu_cam"])?;
    Ok(stated.or(from_body.map(|transform| transform.inverse())))
}
