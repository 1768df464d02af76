//! Kalibr's `camchain.yaml` and EuRoC's `sensor.yaml`: intrinsics and poses, but no rectification.

use nalgebra::Isometry3;

use super::fields::{Fields, Key, missing, numbers, word};
use super::{Calibrations, Subject, camera_of, ros};
use crate::camera::Calibration;
use crate::files::Fault;
use crate::files::bag::camera_name;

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
    let intrinsics = fields.needed(INTRINSICS)?;
    let size = fields.size(&["resolution"])?.unwrap_or_default();
    let model = model.ok_or_else(|| missing(ros::MODEL))?;
    let d = match fields.read(ros::D, numbers)? {
        None if fields.read(ros::MODEL, word)?.as_deref() != Some("none") => {
            return Err(missing(ros::D));
        }
        d => d.unwrap_or_default(),
    };
    Ok(camera_of(intrinsics, size, model, d))
}

/// Of the cameras `cam0`, `cam1` and so on, those that took `subject`.
pub fn chain(fields: Fields, subject: &Subject) -> Result<Calibrations, Fault> {
    let chain: Vec<_> = (0..)
        .map_while(|n| fields.section(&format!("cam{n}")))
        .collect();
    let named = (0..subject.names.len()).map(|side| named_camera(&chain, subject, side));
    match (&Vec::from_iter(named)[..], &chain[..]) {
        (&[Some(left), Some(right)], _) if left != right => pair(&chain, [left, right]),
        (&[Some(only @ 1..)], _) => Ok(Calibrations::stated(vec![camera(chain[only])?])),
        (_, [only]) => Ok(Calibrations::stated(vec![camera(*only)?])),
        (named, _) => {
            // An image that is called the left one is from the camera that stands on the left.
            let is_left = subject
                .parts(0)
                .any(|part| part.to_lowercase().contains("left"));
            let is_reversed = is_left && pose(&chain, [0, 1])?.translation.x < 0.0;
            let [left, right] = if is_reversed { [1, 0] } else { [0, 1] };
            let mut found = pair(&chain, [left, right])?;
            found
                .doubts
                .extend((chain.len() > 2 && named != [Some(0)]).then(|| {
                format!(
                    "the calibration has {} cameras, and neither their rostopic nor their names \
                     tell which took these images, so cam{left} and cam{right} are used",
                    chain.len()
                )
            }));
            Ok(found)
        }
    }
}

/// The camera whose `rostopic` is that side's topic, or else whose key is in its name.
fn named_camera(chain: &[Fields], subject: &Subject, side: usize) -> Option<usize> {
    let name = camera_name(&subject.names[side].to_lowercase());
    let topic = |camera: &Fields| camera.read(&["rostopic"], word).ok().flatten();
    let by_topic = (chain.iter())
        .position(|camera| topic(camera).is_some_and(|topic| camera_name(&topic) == name));
    by_topic.or(subject
        .number(side, "cam", 0)
        .filter(|&number| number < chain.len()))
}

/// The rig of two cameras, each with its pose on a body or the right one with its pose on the left.
pub fn rig(left: Fields, right: Fields) -> Result<Calibrations, Fault> {
    pair(&[left, right], [0, 1])
}

fn pair(chain: &[Fields], [left, right]: [usize; 2]) -> Result<Calibrations, Fault> {
    let cameras = [camera(chain[left])?, camera(chain[right])?];
    Calibrations::of_extrinsics(cameras, &pose(chain, [left, right])?)
}

/// Where the camera `right` of a chain is in the camera `left`.
fn pose(chain: &[Fields], [left, right]: [usize; 2]) -> Result<Isometry3<f64>, Fault> {
    let mut from_first = Some(Isometry3::identity());
    for link in &chain[left.min(right) + 1..=left.max(right)] {
        let step = link.transform(FROM_PREVIOUS)?;
        from_first = step.zip(from_first).map(|(step, so_far)| step * so_far);
    }
    match (
        from_first,
        in_body(chain[left])?.zip(in_body(chain[right])?),
    ) {
        (Some(from_left), _) if left < right => Ok(from_left.inverse()),
        (Some(from_right), _) => Ok(from_right),
        (None, Some((left, right))) => Ok(left.inv_mul(&right)),
        (None, None) => Err(Fault::new(
            None,
            "it takes T_cn_cnm1, or T_BS for each camera, to make a rig",
        )),
    }
}

fn in_body(fields: Fields) -> Result<Option<Isometry3<f64>>, Fault> {
    let from_body = fields.transform(&["T_cam_imu"])?;
    let stated = fields.transform(&["T_BS", "T_imu_cam"])?;
    Ok(stated.or(from_body.map(|transform| transform.inverse())))
}
