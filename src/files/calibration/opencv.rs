//! OpenCV's stereo files: `M1`, `D1`, `M2`, `D2`, `R`, `T` and perhaps `R1`, `P1`, `R2`, `P2`, in one
//! file or in two. Programs name them as they please, so `K1`, `cameraMatrixL` and `LEFT.K` do too.

use serde_norway::Mapping;

use super::Calibrations;
use super::fields::{Fields, Key, plain};
use super::ros::{self, D, HEIGHT, K, MODEL, P, R, WIDTH};
use crate::camera::stated_baseline;
use crate::files::Fault;

/// What comes before or after a key's name to say which camera it is of.
const SIDES: [[&str; 3]; 2] = [["1", "left", "l"], ["2", "right", "r"]];

const ROTATION: Key = &["R", "rotation", "rotation_matrix"];
const TRANSLATION: Key = &["T", "translation", "translation_vector"];

/// Metres. Few rigs are wider, while nearly all are wider than one square of a chessboard.
const WIDEST_USUAL: f64 = 1.0;

/// Whether it holds a part of such a rig, and not one camera.
pub fn is_in(fields: Fields) -> bool {
    let has_either = |mapping: &Mapping| {
        [K, P]
            .iter()
            .any(|key| Fields { mapping, ..fields }.has(key))
    };
    !has_either(fields.mapping) && (has_either(&own(fields, 1)) || fields.has(TRANSLATION))
}

pub fn rig(fields: Fields) -> Result<Calibrations, Fault> {
    let mut rig = in_any_unit(fields)?;
    if let [left, right] = &rig.cameras[..]
        && let baseline = stated_baseline(left, right)
        && baseline > WIDEST_USUAL
    {
        rig.doubts.push(format!(
            "the calibration's baseline of {baseline:.2} is taken to be in metres, but OpenCV gives \
             it in the unit of the chessboard's squares; unless their size was given in metres, \
             multiply T, and the last column of P2, by that size"
        ));
    }
    Ok(rig)
}

fn in_any_unit(fields: Fields) -> Result<Calibrations, Fault> {
    let mut sides = [0, 1].map(|side| own(fields, side));
    for shared in [MODEL, WIDTH, HEIGHT] {
        if let Some(value) = fields.read(shared, |value| Ok(value.clone()))? {
            for side in &mut sides {
                side.entry(shared[0].into()).or_insert(value.clone());
            }
        }
    }
    let [left, right] = sides.each_ref().map(|mapping| Fields { mapping, ..fields });
    let both_have = |key| left.has(key) && right.has(key);
    if !both_have(K) {
        let cause =
            "this is half of a rig: M1 and M2 are missing, so name the file of intrinsics too";
        return Err(Fault::new(None, cause));
    }
    let camera = |side: Fields, name| {
        let in_side = |fault: Fault| Fault::new(None, format!("{name} camera: {}", fault.cause));
        ros::camera_of_any_lens(side).map_err(in_side)
    };
    let mut cameras = [camera(left, "left")?, camera(right, "right")?];
    if let Some(size) = fields.size(&["image_size", "size"])? {
        cameras
            .iter_mut()
            .for_each(|camera| (camera.width, camera.height) = size);
    }
    if both_have(P) && both_have(R) {
        Ok(Calibrations::stated(cameras.into()))
    } else if fields.has(TRANSLATION) {
        Calibrations::of_extrinsics(cameras, &fields.motion(ROTATION, TRANSLATION)?.inverse())
    } else {
        let cause =
            "this is half of a rig: R and T are missing, so name the file of extrinsics too";
        Err(Fault::new(None, cause))
    }
}

/// The entries of one camera, under the names that a single camera has.
fn own(fields: Fields, side: usize) -> Mapping {
    let known = [K, D, R, P, MODEL, WIDTH, HEIGHT];
    let single = |name: &str| {
        let name = plain(name);
        let stems = SIDES[side].map(|mark| [name.strip_suffix(mark), name.strip_prefix(mark)]);
        let goes_by = |key: &Key, stem| key.iter().any(|name| plain(name) == stem);
        let mut stems = stems.into_iter().flatten().flatten();
        stems.find_map(|stem| known.into_iter().find(|key| goes_by(key, stem)))
    };
    let entries = fields.mapping.iter();
    entries
        .filter_map(|(name, value)| Some((single(name.as_str()?)?[0].into(), value.clone())))
        .collect()
}
