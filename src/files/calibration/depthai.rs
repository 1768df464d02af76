//! The calibration that DepthAI dumps from an OAK as JSON: a camera for each socket, each with its
//! pose on the next one, in centimetres.

use nalgebra::{Isometry3, Vector3};
use serde_norway::Value;

use super::fields::{Fields, missing, numbers, turn};
use super::{Calibrations, Subject, camera_of};
use crate::camera::Calibration;
use crate::files::Fault;

const CAMERAS: &str = "cameraData";

/// The sockets of the left and the right camera, where a file does not name them.
const USUAL_SOCKETS: [f64; 2] = [1.0, 2.0];

/// No board has more sockets, so a longer chain of poses goes in a circle.
const MAX_SOCKETS: usize = 16;

const METRES_IN_A_CENTIMETRE: f64 = 1e-2;

pub fn is_in(fields: Fields) -> bool {
    fields.has(&[CAMERAS])
}

pub fn rig(fields: Fields, subject: &Subject) -> Result<Calibrations, Fault> {
    let stereo = fields.section("stereoRectificationData");
    let named = stereo.map(|stereo| stereo.scalars(["leftCameraSocket", "rightCameraSocket"]));
    let named = named
        .transpose()?
        .filter(|[left, right]| left.min(*right) >= 0.0);
    let [left, right] = named.unwrap_or(USUAL_SOCKETS);
    let (end, from_left) = along_chain(fields, left, right)?;
    let (right_end, from_right) = along_chain(fields, right, end)?;
    if end != right_end {
        return Err(Fault::new(
            None,
            "no extrinsics lead from the left camera to the right one",
        ));
    }
    let right_in_left = from_left.inv_mul(&from_right);
    let [left, right] = [
        camera(at(fields, left)?, subject)?,
        camera(at(fields, right)?, subject)?,
    ];
    if !subject.rectified {
        return Calibrations::of_extrinsics([left, right], &right_in_left);
    }
    // The device rectifies both images to the right camera's intrinsics.
    let pinhole = Calibration {
        distortion_model: "plumb_bob".into(),
        d: Vec::new(),
        ..right
    };
    Ok(Calibrations::of_baseline(
        pinhole,
        right_in_left.translation.vector.norm(),
    ))
}

/// The camera at a socket.
fn at(fields: Fields, socket: f64) -> Result<Fields, Fault> {
    let entries = fields.get(CAMERAS).and_then(Value::as_sequence);
    let mut entries = entries.into_iter().flatten();
    let entry = entries.find(|entry| entry[0].as_f64() == Some(socket));
    let mapping = entry.and_then(|entry| entry[1].as_mapping());
    let lacking = || Fault::new(None, format!("{CAMERAS} has no camera at socket {socket}"));
    Ok(Fields {
        mapping: mapping.ok_or_else(lacking)?,
        ..fields
    })
}

/// Follows the poses from `socket` to `goal`, or as far as they go. Returns the socket reached, and
/// what takes points to its camera.
fn along_chain(fields: Fields, mut socket: f64, goal: f64) -> Result<(f64, Isometry3<f64>), Fault> {
    let mut so_far = Isometry3::identity();
    for _ in 0..MAX_SOCKETS {
        let link = at(fields, socket)?.needed_section("extrinsics")?;
        let [next] = link.scalars(["toCameraSocket"])?;
        if next < 0.0 || socket == goal {
            return Ok((socket, so_far));
        }
        let key = &["rotationMatrix"];
        let rotation = link.read(key, |value| turn(&numbers(value)?))?;
        let shift = Vector3::from(
            link.needed_section("translation")?
                .scalars(["x", "y", "z"])?,
        );
        let step = Isometry3::from_parts(
            (shift * METRES_IN_A_CENTIMETRE).into(),
            rotation.ok_or_else(|| missing(key))?.into(),
        );
        (socket, so_far) = (next, step * so_far);
    }
    Err(Fault::new(None, "the extrinsics go in a circle"))
}

/// The device scales the sensor's image until it covers the size asked for, and keeps the middle.
fn camera(fields: Fields, subject: &Subject) -> Result<Calibration, Fault> {
    let [fx, _, cx, _, fy, cy, ..] = fields.needed::<9>(&["intrinsicMatrix"])?;
    let key = &["distortionCoeff"];
    let mut d = fields.read(key, numbers)?.ok_or_else(|| missing(key))?;
    let model = match fields.scalar("cameraType")? {
        None | Some(0.0) => "rational_polynomial",
        Some(1.0) => {
            d.truncate(4);
            "equidistant"
        }
        Some(_) => {
            return Err(fields.fault("cameraType", "is neither 0 (perspective) nor 1 (fisheye)"));
        }
    };
    let [full_width, full_height] = fields.scalars(["width", "height"])?;
    let full = (fields.count(&["width"])?, fields.count(&["height"])?);
    // An image that still holds both views is told so when it meets the calibration.
    let size = subject
        .size
        .filter(|&(width, height)| (width / 2, height) != full)
        .unwrap_or(full);
    let (width, height) = (f64::from(size.0), f64::from(size.1));
    let scale = (width / full_width).max(height / full_height);
    let cx = cx * scale - (full_width * scale - width) / 2.0;
    let cy = cy * scale - (full_height * scale - height) / 2.0;
    Ok(camera_of([fx * scale, fy * scale, cx, cy], size, model, d))
}
