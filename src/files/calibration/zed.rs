//! The factory file of a ZED, `SN<serial>.conf`: a section for each camera at each resolution, and
//! `[STEREO]` with OpenCV's R and T, in millimetres.

use nalgebra::{Isometry3, Vector3};

use super::fields::Fields;
use super::{Calibrations, Subject, camera_of};
use crate::camera::Calibration;
use crate::files::Fault;

/// The names of the resolutions, and the size of one view in each.
const MODES: [(&str, (u32, u32)); 8] = [
    ("VGA", (672, 376)),
    ("SVGA", (960, 600)),
    ("HD", (1280, 720)),
    ("FHD", (1920, 1080)),
    ("FHD1200", (1920, 1200)),
    ("2K", (2208, 1242)),
    ("QHDPLUS", (3200, 1800)),
    ("4K", (3840, 2160)),
];

const METRES_IN_A_MILLIMETRE: f64 = 1e-3;

pub fn is_in(fields: Fields) -> bool {
    modes(fields).next().is_some()
}

fn modes(fields: Fields) -> impl Iterator<Item = (&'static str, (u32, u32))> {
    (MODES.into_iter()).filter(move |(mode, _)| fields.has(&[&format!("LEFT_CAM_{mode}")]))
}

pub fn rig(fields: Fields, subject: &Subject) -> Result<Calibrations, Fault> {
    let (mode, size) = mode_of(fields, subject)?;
    let cameras = [
        camera(fields, "LEFT", mode, size)?,
        camera(fields, "RIGHT", mode, size)?,
    ];
    let stereo = fields.needed_section("STEREO")?;
    let value = |name: &str| -> Result<f64, Fault> {
        let of_mode = stereo.scalar(&format!("{name}_{mode}"))?;
        Ok(of_mode.or(stereo.scalar(name)?).unwrap_or(0.0))
    };
    let [baseline] = stereo.scalars(["Baseline"])?;
    let shift = Vector3::new(-baseline, value("TY")?, value("TZ")?) * METRES_IN_A_MILLIMETRE;
    let turn = Vector3::new(value("RX")?, value("CV")?, value("RZ")?);
    Calibrations::of_extrinsics(cameras, &Isometry3::new(shift, turn).inverse())
}

fn mode_of(fields: Fields, subject: &Subject) -> Result<(&'static str, (u32, u32)), Fault> {
    let modes: Vec<_> = modes(fields).collect();
    // An image that still holds both views is told so when it meets the calibration.
    let fits = |&(_, (width, height)): &(&str, (u32, u32))| match subject.size {
        Some(size) => size == (width, height) || size == (2 * width, height),
        None => modes.len() == 1,
    };
    modes.iter().copied().find(fits).ok_or_else(|| {
        let sizes = modes
            .iter()
            .map(|(_, (width, height))| format!("{width}x{height}"));
        let given = subject
            .size
            .map(|(width, height)| format!("the image is {width}x{height}"));
        let given = given.unwrap_or("there is no image to choose by".into());
        Fault::new(
            None,
            format!(
                "it describes raw images of {}, but {given}",
                Vec::from_iter(sizes).join(", ")
            ),
        )
    })
}

fn camera(fields: Fields, side: &str, mode: &str, size: (u32, u32)) -> Result<Calibration, Fault> {
    let own = fields.needed_section(&format!("{side}_CAM_{mode}"))?;
    // Newer cameras have a finer model of the lens in a section of its own.
    let lens = fields.section(&format!("{side}_DISTO")).unwrap_or(own);
    let is_fisheye = lens.scalar("k4")?.is_some_and(|k4| k4 != 0.0)
        && lens.scalar("p1")?.unwrap_or(0.0) == 0.0
        && lens.scalar("k5")?.unwrap_or(0.0) == 0.0;
    let (model, further) = match is_fisheye {
        true => ("equidistant", &["k3", "k4"][..]),
        false => (
            "rational_polynomial",
            &["p1", "p2", "k3", "k4", "k5", "k6"][..],
        ),
    };
    let mut d = lens.scalars(["k1", "k2"])?.to_vec();
    for name in further {
        d.push(lens.scalar(name)?.unwrap_or(0.0));
    }
    Ok(camera_of(
        own.scalars(["fx", "fy", "cx", "cy"])?,
        size,
        model,
        d,
    ))
}
