//! One camera with the fields of `CameraInfo`, under the names of ROS or of OpenCV.

use super::fields::{Fields, Key, numbers, word};
use super::not_a_calibration;
use crate::camera::{Calibration, Roi};
use crate::files::Fault;

pub const K: Key = &["camera_matrix", "k", "m", "mtx", "intrinsic_matrix"];
pub const D: Key = &[
    "distortion_coefficients",
    "d",
    "distortion",
    "distortion_coeffs",
    "dist_coeffs",
    "dist_coeff",
    "dist",
];
pub const R: Key = &["rectification_matrix", "r", "rectification"];
pub const P: Key = &["projection_matrix", "p", "projection"];
pub const MODEL: Key = &["distortion_model"];
pub const WIDTH: Key = &["image_width", "width"];
pub const HEIGHT: Key = &["image_height", "height"];

pub fn camera(fields: Fields) -> Result<Calibration, Fault> {
    let (k, p) = (fields.matrix(K)?, fields.matrix(P)?);
    if k.is_none() && p.is_none() {
        return Err(not_a_calibration());
    }
    let d = fields.read(D, numbers)?.unwrap_or_default();
    let model = fields.read(MODEL, word)?;
    // Without that key, OpenCV's sample has a flag for a fisheye, and length tells the others apart.
    let implied = match d.len() {
        _ if fields.count(&["fisheye_model"])? > 0 => "equidistant",
        ..=5 => "plumb_bob",
        _ => "rational_polynomial",
    };
    Ok(Calibration {
        width: fields.count(WIDTH)?,
        height: fields.count(HEIGHT)?,
        distortion_model: model.unwrap_or_else(|| implied.to_owned()),
        d,
        k: k.unwrap_or_default(),
        r: fields.matrix(R)?.unwrap_or_default(),
        p: p.unwrap_or_default(),
        binning: [fields.count(&["binning_x"])?, fields.count(&["binning_y"])?],
        roi: fields
            .section("roi")
            .map(roi)
            .transpose()?
            .unwrap_or_default(),
    })
}

/// The same, from a format whose writers save a fisheye's four coefficients without a word.
pub fn camera_of_any_lens(fields: Fields) -> Result<Calibration, Fault> {
    let camera = camera(fields)?;
    if camera.d.len() == 4 && camera.d != [0.0; 4] && !fields.has(MODEL) {
        let cause = "four distortion coefficients may be a fisheye's or a pinhole's: \
                     add distortion_model, as equidistant or plumb_bob";
        return Err(Fault::new(None, cause));
    }
    Ok(camera)
}

fn roi(fields: Fields) -> Result<Roi, Fault> {
    Ok(Roi {
        x_offset: fields.count(&["x_offset"])?,
        y_offset: fields.count(&["y_offset"])?,
        width: fields.count(&["width"])?,
        height: fields.count(&["height"])?,
    })
}
