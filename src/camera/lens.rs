//! Lens distortion, on points of the plane z = 1.

use nalgebra::{Matrix2, Matrix3, Rotation3, Vector2};

use super::{CalibrationError, transfer};

/// Newton steps allowed to undo distortion. Real lenses need about five.
const MAX_STEPS: usize = 30;
/// Error at which a point counts as undistorted, in focal lengths: far below any pixel.
const TOLERANCE: f64 = 1e-10;
/// Step of the numerical derivative, in focal lengths.
const STEP: f64 = 1e-7;

/// A distortion model with its coefficients in OpenCV's order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lens {
    /// No distortion.
    Pinhole,
    /// k1, k2, p1, p2, k3 to k6, s1 to s4 of a thin prism, and the sensor's tilt about x and y.
    /// `plumb_bob` ends with k3. Then what that tilt does to a point, if there is any.
    Rational([f64; 14], Option<Matrix3<f64>>),
    /// k1 to k4 of the fisheye model.
    Equidistant([f64; 4]),
}

impl Lens {
    /// The lens that a `CameraInfo` model name and its coefficients describe.
    pub fn new(model: &str, d: &[f64]) -> Result<Self, CalibrationError> {
        let undistorted = d.iter().all(|&c| c == 0.0);
        match model.trim().to_ascii_lowercase().as_str() {
            "" | "plumb_bob" | "rational_polynomial" if undistorted => Ok(Self::Pinhole),
            "plumb_bob" | "rational_polynomial" => {
                let lens @ [.., about_x, about_y] = padded::<14>(model, d)?;
                Ok(Self::Rational(lens, tilt(about_x, about_y)))
            }
            "equidistant" | "fisheye" => padded(model, d).map(Self::Equidistant),
            _ => Err(CalibrationError::UnknownModel(model.to_owned())),
        }
    }

    /// Its model's name in `CameraInfo`, and as many coefficients as OpenCV takes for it.
    pub fn coefficients(&self) -> (&'static str, Vec<f64>) {
        match self {
            Self::Pinhole => ("plumb_bob", vec![0.0; 5]),
            Self::Rational(d, _) if d[5..] == [0.0; 9] => ("plumb_bob", d[..5].into()),
            Self::Rational(d, _) => ("rational_polynomial", d.into()),
            Self::Equidistant(d) => ("equidistant", d.into()),
        }
    }

    /// Where the lens puts the ray through `point`.
    pub fn distort(&self, point: Vector2<f64>) -> Vector2<f64> {
        let r2 = point.norm_squared();
        match *self {
            Self::Pinhole => point,
            Self::Rational([k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, ..], tilt) => {
                let (x, y) = (point.x, point.y);
                let radial = (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3)))
                    / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
                let prism = Vector2::new(s1 + r2 * s2, s3 + r2 * s4) * r2;
                let bent = Vector2::new(
                    x * radial + 2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x),
                    y * radial + p1 * (r2 + 2.0 * y * y) + 2.0 * p2 * x * y,
                ) + prism;
                tilt.map_or(bent, |tilt| transfer(&tilt, bent.into()).into())
            }
            Self::Equidistant(_) if r2 == 0.0 => point,
            Self::Equidistant([k1, k2, k3, k4]) => {
                let angle = r2.sqrt().atan();
                let a2 = angle * angle;
                point * (angle * (1.0 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4)))) / r2.sqrt())
            }
        }
    }

    /// The inverse of [`Self::distort`], or `None` where no ray in front of the camera lands.
    pub fn undistort(&self, distorted: Vector2<f64>) -> Option<Vector2<f64>> {
        let mut point = distorted;
        for _ in 0..MAX_STEPS {
            let here = self.distort(point);
            if (here - distorted).norm() < TOLERANCE {
                return Some(point);
            }
            let slope = |axis: Vector2<f64>| (self.distort(point + axis * STEP) - here) / STEP;
            let jacobian = Matrix2::from_columns(&[slope(Vector2::x()), slope(Vector2::y())]);
            // Beyond its calibrated field a polynomial folds back, and roots there are false.
            if jacobian.determinant() <= 0.0 || jacobian.trace() <= 0.0 {
                return None;
            }
            point -= jacobian.try_inverse()? * (here - distorted);
        }
        None
    }
}

/// The homography onto a sensor that is tilted by these angles in radians, as OpenCV defines them.
fn tilt(about_x: f64, about_y: f64) -> Option<Matrix3<f64>> {
    let r = Rotation3::from_euler_angles(-about_x, -about_y, 0.0).into_inner();
    let along_axis = Matrix3::new(r.m33, 0.0, -r.m13, 0.0, r.m33, -r.m23, 0.0, 0.0, 1.0);
    (about_x != 0.0 || about_y != 0.0).then(|| along_axis * r)
}

/// The first `N` coefficients, filled up with zeros. Any further ones must be zero.
fn padded<const N: usize>(model: &str, d: &[f64]) -> Result<[f64; N], CalibrationError> {
    if d.iter().skip(N).any(|&c| c != 0.0) {
        return Err(CalibrationError::Coefficients {
            model: model.to_owned(),
            given: d.len(),
            most: N,
        });
    }
    Ok(std::array::from_fn(|i| d.get(i).copied().unwrap_or(0.0)))
}
