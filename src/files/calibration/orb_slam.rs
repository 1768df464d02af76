//! The settings files of ORB-SLAM2 and ORB-SLAM3, with keys such as `Camera.fx` or `Camera1.fx`.
//! Those that hold `LEFT.K` and `RIGHT.K` are read as OpenCV's.

use super::fields::{Fields, word};
use super::{Calibrations, camera_of};
use crate::camera::Calibration;
use crate::files::Fault;

pub fn is_in(fields: Fields) -> bool {
    fields.has(&["Camera.fx", "Camera1.fx"])
}

pub fn cameras(fields: Fields) -> Result<Calibrations, Fault> {
    let first = if fields.has(&["Camera1.fx"]) {
        "Camera1"
    } else {
        "Camera"
    };
    let left = camera(fields, first)?;
    if let Some(right_in_left) = fields.transform(&["Stereo.T_c1_c2", "Tlr"])? {
        return Calibrations::of_extrinsics([left, camera(fields, "Camera2")?], &right_in_left);
    } else if fields.has(&["Camera2.fx"]) && !fields.has(&["Stereo.b"]) {
        return Err(Fault::new(None, "Stereo.T_c1_c2 is missing"));
    }
    let times_fx = fields.scalar("Camera.bf")?;
    let baseline = fields
        .scalar("Stereo.b")?
        .or(times_fx.map(|bf| bf / left.k[0]));
    // The baseline of a depth camera is made up.
    let has_depth = fields.has(&["DepthMapFactor", "RGBD.DepthMapFactor"]);
    Ok(
        match baseline.filter(|&baseline| baseline != 0.0 && !has_depth) {
            Some(baseline) => Calibrations::of_baseline(left, baseline),
            None => Calibrations::stated(vec![left]),
        },
    )
}

fn camera(fields: Fields, name: &str) -> Result<Calibration, Fault> {
    let kind = fields.read(&["Camera.type"], |value| match word(value)?.as_str() {
        kind @ ("pinhole" | "rectified" | "kannalabrandt8") => Ok(kind.to_owned()),
        other => Err(format!(
            "is {other:.40}, but only PinHole, Rectified and KannalaBrandt8 are read"
        )),
    })?;
    let keys = |names: [&str; 4]| names.map(|key| format!("{name}.{key}"));
    let (model, d) = match kind.as_deref() {
        Some("kannalabrandt8") => (
            "equidistant",
            fields.scalars(keys(["k1", "k2", "k3", "k4"]))?.into(),
        ),
        Some("rectified") => ("plumb_bob", Vec::new()),
        _ => {
            let keys = keys(["k1", "k2", "p1", "p2"]);
            let mut d = Vec::new();
            if fields.has(&keys.each_ref().map(String::as_str)) {
                d.extend(fields.scalars(keys)?);
                d.extend(fields.scalar(&format!("{name}.k3"))?);
            }
            ("plumb_bob", d)
        }
    };
    let size = (
        fields.count(&["Camera.width"])?,
        fields.count(&["Camera.height"])?,
    );
    Ok(camera_of(
        fields.scalars(keys(["fx", "fy", "cx", "cy"]))?,
        size,
        model,
        d,
    ))
}
