//! One calibrated camera: its rectified pinhole model and the maps to and from its raw image.

use std::f64::consts::FRAC_PI_2;
use std::ops::RangeInclusive;

use nalgebra::{Matrix3, Rotation3, Vector2, Vector3};

use super::lens::Lens;
use super::{Calibration, CalibrationError, transfer};
use crate::fit::Intrinsics;

/// Plausible focal lengths, in image sides: fields of view from 175 degrees down to a tenth of
/// one. A value in millimetres or metres falls below it.
const FOCAL_LENGTHS: RangeInclusive<f64> = 0.02..=500.0;
/// Plausible principal points, in image sides. Rectifying a verged rig moves them off the image.
const PRINCIPAL_POINTS: RangeInclusive<f64> = -2.0..=3.0;
/// How far R R' may be from the identity: files often hold only three or four decimals.
const ROTATION_TOLERANCE: f64 = 0.01;
/// How far a rig's focal lengths or principal rows may differ, in pixels: rounding, no more.
pub(super) const PAIR_TOLERANCE: f64 = 0.1;

/// The frame that 3D results are in. A calibration's `r` turns the raw optical frame into the
/// rectified one, by up to some degrees, and ROS gives both the same name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultFrame {
    /// That of the images as given: raw for raw ones, and rectified for rectified ones.
    #[default]
    Images,
    /// That of the camera as it is mounted.
    Raw,
    /// That of the rectified camera, which `stereo_image_proc` uses.
    Rectified,
}

/// A checked calibration, for images of one size.
#[derive(Clone, Debug, PartialEq)]
pub struct Camera {
    /// Of the rectified images.
    size: (u32, u32),
    given_size: (u32, u32),
    /// From the optical frame of the images as given to the frame of results.
    to_results: Rotation3<f64>,
    intrinsics: Intrinsics,
    /// Its place in the rig's rectified frame, in metres: right and down.
    position: Vector2<f64>,
    /// `None` if the images as given are already the rectified ones.
    raw: Option<RawCamera>,
}

#[derive(Clone, Debug, PartialEq)]
struct RawCamera {
    intrinsics: Intrinsics,
    lens: Lens,
    to_rectified: Rotation3<f64>,
}

/// The way from a pixel of an image as given to a rectified one: back through `k` and the lens,
/// turned by `r`, and projected by `p`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rectification {
    pub k: Matrix3<f64>,
    pub lens: Lens,
    pub r: Rotation3<f64>,
    pub p: Matrix3<f64>,
}

impl Rectification {
    /// `None` for a pixel that has no rectified position.
    pub fn apply(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let point = self
            .lens
            .undistort(transfer(&self.k.try_inverse()?, pixel).into())?;
        Some(transfer(
            &self.p,
            on_image_plane(self.r * point.push(1.0))?.into(),
        ))
    }
}

impl Camera {
    /// Checks `calibration` against images of `size` (width, height). If they are `rectified`, P
    /// alone applies; otherwise K, D and R do too.
    pub fn new(
        calibration: &Calibration,
        size: (u32, u32),
        rectified: bool,
    ) -> Result<Self, CalibrationError> {
        let (k, p) = (&calibration.k, &calibration.p);
        let intrinsics = match (is_zero(k), is_zero(p)) {
            (true, true) => return Err(CalibrationError::Uncalibrated("K, like P,")),
            (false, true) => pinhole("K", k, calibration, size)?,
            _ => pinhole("P", p, calibration, size)?,
        };
        check_size(calibration, size)?;
        let position = if is_zero(p) {
            Vector2::zeros()
        } else {
            -Vector2::new(p[3] / p[0], p[7] / p[5])
        };
        let raw = (!rectified)
            .then(|| RawCamera::new(calibration, size))
            .transpose()?
            .filter(|raw| !raw.is_same_as(&intrinsics));
        Ok(Self {
            size,
            given_size: size,
            to_results: Rotation3::identity(),
            intrinsics,
            position,
            raw,
        })
    }

    /// This camera with its rectified image moved up or down onto the rows of `left`, which
    /// differing ROIs make necessary.
    pub fn on_rows_of(&self, left: &Self) -> Self {
        let mut moved = self.clone();
        if (self.intrinsics.cy - left.intrinsics.cy).abs() > PAIR_TOLERANCE {
            moved.intrinsics.cy = left.intrinsics.cy;
            moved.raw.get_or_insert(RawCamera::plain(self.intrinsics));
        }
        moved
    }

    /// This camera with its rectified image turned a quarter, so that a partner `below` it, or else
    /// above it, comes to stand on its right.
    pub(super) fn on_its_side(mut self, below: bool) -> Self {
        let (Intrinsics { fx, fy, cx, cy }, (width, height)) = (self.intrinsics, self.size);
        let (angle, cx, cy) = if below {
            (-FRAC_PI_2, cy, f64::from(width) - 1.0 - cx)
        } else {
            (FRAC_PI_2, f64::from(height) - 1.0 - cy, cx)
        };
        let turn = Rotation3::from_axis_angle(&Vector3::z_axis(), angle);
        let raw = self.raw.get_or_insert(RawCamera::plain(self.intrinsics));
        raw.to_rectified = turn * raw.to_rectified;
        Self {
            size: (height, width),
            intrinsics: Intrinsics {
                fx: fy,
                fy: fx,
                cx,
                cy,
            },
            position: (turn * self.position.push(0.0)).xy(),
            ..self
        }
    }

    /// This camera, made from `calibration` and `rectified`, with its 3D results in `frame`.
    pub fn with_results_in(
        self,
        frame: ResultFrame,
        calibration: &Calibration,
        rectified: bool,
    ) -> Result<Self, CalibrationError> {
        let to_results = match (frame, rectified) {
            (ResultFrame::Raw, true) => rotation(&calibration.r)?.inverse(),
            (ResultFrame::Rectified, false) => rotation(&calibration.r)?,
            _ => Rotation3::identity(),
        };
        Ok(Self { to_results, ..self })
    }

    /// Width and height of the images as given.
    pub fn given_size(&self) -> (u32, u32) {
        self.given_size
    }

    /// Width and height of the rectified images: those given, but swapped on a vertical rig.
    pub fn size(&self) -> (u32, u32) {
        self.size
    }

    /// The pinhole model of the rectified image.
    pub fn intrinsics(&self) -> Intrinsics {
        self.intrinsics
    }

    /// Whether the images as given differ from the rectified ones.
    pub fn needs_rectifying(&self) -> bool {
        self.raw.is_some()
    }

    /// How they are rectified, in numbers that others can apply.
    pub fn rectification(&self) -> Rectification {
        let raw = self
            .raw
            .clone()
            .unwrap_or(RawCamera::plain(self.intrinsics));
        Rectification {
            k: matrix_of(&raw.intrinsics),
            lens: raw.lens,
            r: raw.to_rectified,
            p: matrix_of(&self.intrinsics),
        }
    }

    /// The rectified position of a pixel of the image as given, or `None` if it has none.
    pub fn to_rectified(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let Some(raw) = &self.raw else {
            return Some(pixel);
        };
        let point = raw.lens.undistort(ray(&raw.intrinsics, pixel).xy())?;
        let point = on_image_plane(raw.to_rectified * point.push(1.0))?;
        Some(pixel_of(&self.intrinsics, point))
    }

    /// Where a rectified pixel lies in the image as given, or `None` if it is behind the camera.
    pub fn to_raw(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let Some(raw) = &self.raw else {
            return Some(pixel);
        };
        let direction = ray(&self.intrinsics, pixel);
        let point = on_image_plane(raw.to_rectified.inverse_transform_vector(&direction))?;
        Some(pixel_of(&raw.intrinsics, raw.lens.distort(point)))
    }

    /// The rotation from the rectified frame to the optical frame that results are in.
    pub fn to_optical(&self) -> Rotation3<f64> {
        let raw = self.raw.as_ref();
        raw.map_or(self.to_results, |raw| {
            self.to_results * raw.to_rectified.inverse()
        })
    }

    pub(super) fn position(&self) -> Vector2<f64> {
        self.position
    }
}

impl RawCamera {
    fn new(calibration: &Calibration, size: (u32, u32)) -> Result<Self, CalibrationError> {
        if is_zero(&calibration.k) {
            return Err(CalibrationError::Uncalibrated("K"));
        }
        check_finite("D", &calibration.d)?;
        Ok(Self {
            intrinsics: pinhole("K", &calibration.k, calibration, size)?,
            lens: Lens::new(&calibration.distortion_model, &calibration.d)?,
            to_rectified: rotation(&calibration.r)?,
        })
    }

    fn plain(intrinsics: Intrinsics) -> Self {
        Self {
            intrinsics,
            lens: Lens::Pinhole,
            to_rectified: Rotation3::identity(),
        }
    }

    fn is_same_as(&self, rectified: &Intrinsics) -> bool {
        self.lens == Lens::Pinhole
            && self.to_rectified == Rotation3::identity()
            && self.intrinsics == *rectified
    }
}

/// The ray through a pixel, scaled to z = 1.
pub fn ray(k: &Intrinsics, [x, y]: [f64; 2]) -> Vector3<f64> {
    Vector3::new((x - k.cx) / k.fx, (y - k.cy) / k.fy, 1.0)
}

/// The matrix that takes rays to pixels.
pub fn matrix_of(k: &Intrinsics) -> Matrix3<f64> {
    Matrix3::new(k.fx, 0.0, k.cx, 0.0, k.fy, k.cy, 0.0, 0.0, 1.0)
}

fn pixel_of(k: &Intrinsics, point: Vector2<f64>) -> [f64; 2] {
    [k.fx * point.x + k.cx, k.fy * point.y + k.cy]
}

fn on_image_plane(direction: Vector3<f64>) -> Option<Vector2<f64>> {
    (direction.z > 0.0).then(|| direction.xy() / direction.z)
}

fn is_zero(values: &[f64]) -> bool {
    values.iter().all(|&value| value == 0.0)
}

fn check_finite(name: &'static str, values: &[f64]) -> Result<(), CalibrationError> {
    if values.iter().all(|value| value.is_finite()) {
        Ok(())
    } else {
        Err(CalibrationError::NotFinite(name))
    }
}

fn check_size(calibration: &Calibration, image: (u32, u32)) -> Result<(), CalibrationError> {
    let Calibration {
        width, height, roi, ..
    } = *calibration;
    if width == 0 || height == 0 {
        return Ok(());
    }
    if roi.x_offset.saturating_add(roi.width) > width
        || roi.y_offset.saturating_add(roi.height) > height
    {
        return Err(CalibrationError::Roi(width, height));
    }
    let calibrated = calibration.image_size();
    // Drivers round either way where the binning does not divide a side.
    let fits = |given: u32, expected: u32, binning: u32| {
        given == expected || (binning > 1 && given.checked_sub(expected) == Some(1))
    };
    let [across, down] = calibration.binning;
    if fits(image.0, calibrated.0, across) && fits(image.1, calibrated.1, down) {
        Ok(())
    } else if image == (calibrated.0.saturating_mul(2), calibrated.1) {
        Err(CalibrationError::DoubleWidth(image.0))
    } else {
        Err(CalibrationError::Size { image, calibrated })
    }
}

/// The intrinsics in K or P, moved to the ROI and scaled by the binning as `image_geometry` does.
fn pinhole<const N: usize>(
    matrix: &'static str,
    values: &[f64; N],
    calibration: &Calibration,
    size: (u32, u32),
) -> Result<Intrinsics, CalibrationError> {
    check_finite(matrix, values)?;
    let row = N / 3;
    let (fx, cx, fy, cy) = (values[0], values[2], values[row + 1], values[row + 2]);
    let (width, height) = (
        calibration.width.max(size.0),
        calibration.height.max(size.1),
    );
    let side = f64::from(width.max(height));
    let plausible = [fx, fy].iter().all(|f| FOCAL_LENGTHS.contains(&(f / side)))
        && [cx, cy]
            .iter()
            .all(|c| PRINCIPAL_POINTS.contains(&(c / side)));
    // Without a size there is nothing to compare with.
    if !(plausible || (side == 0.0 && fx > 0.0 && fy > 0.0)) {
        return Err(CalibrationError::Intrinsics {
            matrix,
            width,
            height,
            fx,
            fy,
            cx,
            cy,
        });
    }
    let [across, down] = calibration.binning.map(|b| f64::from(b.max(1)));
    let [left, top] = calibration.offset().map(f64::from);
    Ok(Intrinsics {
        fx: fx / across,
        fy: fy / down,
        cx: (cx - left) / across,
        cy: (cy - top) / down,
    })
}

/// The rotation that a matrix stands for. All zeros mean none.
pub fn rotation(r: &[f64; 9]) -> Result<Rotation3<f64>, CalibrationError> {
    check_finite("R", r)?;
    let matrix = Matrix3::from_row_slice(r);
    if is_zero(r) || matrix == Matrix3::identity() {
        return Ok(Rotation3::identity());
    }
    let error = (matrix * matrix.transpose() - Matrix3::identity()).norm();
    if !(error < ROTATION_TOLERANCE && matrix.determinant() > 0.0) {
        return Err(CalibrationError::NotARotation);
    }
    let mut rotation = Rotation3::from_matrix_unchecked(matrix);
    rotation.renormalize();
    Ok(rotation)
}
