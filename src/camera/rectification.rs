//! Makes a rig of two cameras, and rectifies them as a pair where their calibrations do not.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion, Vector3};

use super::model::PAIR_TOLERANCE;
use super::rig::is_level;
use super::{Calibration, CalibrationError, Camera, Rig, rotation};

/// The most that a baseline may point forwards or backwards, in degrees. Rectifying turns the
/// cameras by as much, which beyond this stretches one side of an image out of use.
const MAX_ADVANCE: f64 = 30.0;

/// Cameras whose images are said to be rectified may be turned against each other by this many
/// degrees: about a pixel of disparity.
const MAX_RECTIFIED_TURN: f64 = 0.1;

/// The left and the right camera behind images of these `sizes`, and the rig that they make.
pub fn rig_cameras(
    calibrations: [&Calibration; 2],
    sizes: [(u32, u32); 2],
    rectified: bool,
) -> Result<([Camera; 2], Rig), CalibrationError> {
    let cameras = |[left, right]: [&Calibration; 2], rectified| {
        Ok::<_, CalibrationError>([
            Camera::new(left, sizes[0], rectified).map_err(|cause| cause.of("left"))?,
            Camera::new(right, sizes[1], rectified).map_err(|cause| cause.of("right"))?,
        ])
    };
    let mut pair = cameras(calibrations, rectified)?;
    if let Some(own) = rectified_anew(calibrations, rectified)? {
        pair = cameras(own.each_ref(), false)?;
        let down = pair[1].position().y - pair[0].position().y;
        if down != 0.0 {
            pair = pair.map(|camera| camera.on_its_side(down > 0.0));
        }
    }
    let [left, right] = pair;
    let right = right.on_rows_of(&left);
    let rig = Rig::new(&left, &right)?;
    Ok(([left, right], rig))
}

/// Our own rectification of the images as given, if the stated one does not share their rows.
fn rectified_anew(
    [left, right]: [&Calibration; 2],
    rectified: bool,
) -> Result<Option<[Calibration; 2]>, CalibrationError> {
    let offset = centre(right) - centre(left);
    let [a, b] = [left, right].map(projected);
    let alike = [0, 4]
        .iter()
        .all(|&i| (a[i] - b[i]).abs() <= PAIR_TOLERANCE);
    let level = is_level(offset.xy()) && is_level(offset.xz());
    if level && (alike || offset.x <= 0.0) {
        return Ok(None);
    }
    let given = [left, right].map(|calibration| as_given(calibration, rectified));
    let (to_left, to_right) = (rotation(&given[0].r)?, rotation(&given[1].r)?);
    // A calibration of the pair turns both cameras and gives them one focal length. Two that differ
    // in it are then from different runs, and say nothing of how the cameras stand.
    if !alike && (rectified || to_left != Rotation3::identity()) {
        return Ok(None);
    }
    let right_in_left = Isometry3::from_parts(
        (to_left.inverse() * offset).into(),
        (to_left.inverse() * to_right).into(),
    );
    rectify_pair(given.each_ref(), &right_in_left).map(Some)
}

/// The same cameras with an R and a P that rectify them as a pair, from K and from the pose of the
/// right optical frame in the left one.
///
/// The baseline comes to lie along the rows, or along the columns if that is nearer. Both cameras
/// get the left one's focal length, and keep the middle of their view.
pub fn rectify_pair(
    [left, right]: [&Calibration; 2],
    right_in_left: &Isometry3<f64>,
) -> Result<[Calibration; 2], CalibrationError> {
    let (offset, turn) = (right_in_left.translation.vector, right_in_left.rotation);
    let along = (offset.try_normalize(0.0)).ok_or(CalibrationError::ZeroBaseline)?;
    let ahead = (Vector3::z() + turn * Vector3::z()).normalize();
    let advance = (FRAC_PI_2 - along.angle(&ahead)).abs().to_degrees();
    if advance.is_nan() || advance > MAX_ADVANCE {
        return Err(CalibrationError::InLine(advance));
    }
    let y = ahead.cross(&along).normalize();
    let axes = Matrix3::from_columns(&[along, y, along.cross(&y)]);
    let vertical = along.y.abs() > along.x.abs();
    let upright = if vertical {
        FRAC_PI_2.copysign(along.y)
    } else {
        0.0
    };
    let to_rectified = Rotation3::from_axis_angle(&Vector3::z_axis(), upright)
        * Rotation3::from_matrix_unchecked(axes.transpose());

    let focal = left.k[0].midpoint(left.k[4]);
    let rotations = [to_rectified, to_rectified * turn.to_rotation_matrix()];
    let mut principals =
        [(left, 0), (right, 1)].map(|(camera, i)| principal(camera, &rotations[i], focal));
    let (axis, across) = if vertical { (1, 0) } else { (0, 1) };
    let shared = principals[0][across].midpoint(principals[1][across]);
    (principals[0][across], principals[1][across]) = (shared, shared);
    let mut shifts = [[0.0; 2]; 2];
    shifts[1][axis] = -focal * (to_rectified * offset)[axis];
    Ok([(left, 0), (right, 1)].map(|(camera, i)| {
        let ([cx, cy], [tx, ty]) = (principals[i], shifts[i]);
        Calibration {
            r: std::array::from_fn(|at| rotations[i][(at / 3, at % 3)]),
            p: [focal, 0.0, cx, tx, 0.0, focal, cy, ty, 0.0, 0.0, 1.0, 0.0],
            ..camera.clone()
        }
    }))
}

/// The principal point that keeps the middle of a camera's view in the middle of its image.
fn principal(camera: &Calibration, to_rectified: &Rotation3<f64>, focal: f64) -> [f64; 2] {
    let [fx, _, cx, _, fy, cy, ..] = camera.k;
    let middle = |side: u32, otherwise| match side {
        0 => otherwise,
        _ => f64::from(side - 1) / 2.0,
    };
    let (x, y) = (middle(camera.width, cx), middle(camera.height, cy));
    let ray = to_rectified * Vector3::new((x - cx) / fx, (y - cy) / fy, 1.0);
    [x - focal * ray.x / ray.z, y - focal * ray.y / ray.z]
}

/// How far apart the P matrices put two cameras, in metres.
pub fn stated_baseline(left: &Calibration, right: &Calibration) -> f64 {
    (centre(right) - centre(left)).norm()
}

/// Whether both cameras are calibrated, but their P matrices put them in one place.
pub fn lacks_baseline(left: &Calibration, right: &Calibration) -> bool {
    [left, right].iter().all(|c| projected(c)[0] > 0.0) && centre(left) == centre(right)
}

/// The calibrations of a rig that [lacks a baseline](lacks_baseline), completed with the pose of
/// the right optical frame in the left one as TF has it, and a sentence that says so.
pub fn with_baseline(
    left: &Calibration,
    right: &Calibration,
    right_in_left: &Isometry3<f64>,
    rectified: bool,
) -> Result<([Calibration; 2], String), CalibrationError> {
    let offset = right_in_left.translation.vector;
    let said = format!(
        "the right CameraInfo has no baseline, so it is taken from TF: {:.4} m \
         ({:.4} right, {:.4} down and {:.4} ahead of the left camera)",
        offset.norm(),
        offset.x,
        offset.y,
        offset.z
    );
    if !rectified {
        let given = [left, right].map(|calibration| Calibration {
            k: if calibration.k[0] > 0.0 {
                calibration.k
            } else {
                projected(calibration)
            },
            ..calibration.clone()
        });
        return Ok((rectify_pair(given.each_ref(), right_in_left)?, said));
    }
    // TF may have the frames of the rectified cameras, or those of the raw ones.
    let (to_left, to_right) = (rotation(&left.r)?, rotation(&right.r)?);
    let turn = right_in_left.rotation;
    let left_over =
        UnitQuaternion::from(to_left * turn.to_rotation_matrix() * to_right.inverse()).angle();
    let (offset, angle) = if left_over < turn.angle() {
        (to_left * offset, left_over)
    } else {
        (offset, turn.angle())
    };
    if offset == Vector3::zeros() {
        return Err(CalibrationError::ZeroBaseline);
    } else if angle.to_degrees() > MAX_RECTIFIED_TURN {
        return Err(CalibrationError::Turned(angle.to_degrees()));
    }
    let k = Matrix3::from_row_slice(&projected(right));
    let shift = -k * (centre(left) + offset);
    let p = std::array::from_fn(|at| match (at / 4, at % 4) {
        (row, 3) => shift[row],
        place => k[place],
    });
    Ok(([left.clone(), Calibration { p, ..right.clone() }], said))
}

/// The intrinsic matrix of the rectified image.
fn projected(calibration: &Calibration) -> [f64; 9] {
    if calibration.p == [0.0; 12] {
        return calibration.k;
    }
    std::array::from_fn(|at| calibration.p[at + at / 3])
}

/// Where P puts the camera in the rig's rectified frame, in metres.
fn centre(calibration: &Calibration) -> Vector3<f64> {
    match calibration.p {
        [0.0, ..] => Vector3::zeros(),
        [fx, _, cx, tx, _, fy, cy, ty, _, _, _, tz] => {
            -Vector3::new((tx - cx * tz) / fx, (ty - cy * tz) / fy, tz)
        }
    }
}

/// The camera whose raw images are the ones that are given.
fn as_given(calibration: &Calibration, rectified: bool) -> Calibration {
    let mut given = calibration.clone();
    if rectified {
        (given.k, given.r) = (projected(calibration), [0.0; 9]);
        (given.distortion_model, given.d) = Default::default();
    }
    given
}
