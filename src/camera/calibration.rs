//! A camera's calibration as ROS states it, and why one may be unusable.

use crate::warning::Warning;

/// A principal point that is this many times too near the corner or too far from it, in both
/// directions, belongs to an image of another size. Real ones are within a tenth of the middle.
const OTHER_SCALE: f64 = 1.35;

/// One camera's calibration, with the fields and conventions of `sensor_msgs/CameraInfo`.
///
/// Matrices are row-major and refer to the full, unbinned sensor. The default, all zeros, is what
/// an uncalibrated camera publishes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calibration {
    /// Columns of the image that was calibrated, or 0 if unknown.
    pub width: u32,
    /// Rows of the image that was calibrated, or 0 if unknown.
    pub height: u32,
    /// `plumb_bob`, `rational_polynomial` or `equidistant`.
    pub distortion_model: String,
    /// The distortion coefficients. Missing ones are zero.
    pub d: Vec<f64>,
    /// The 3x3 intrinsic matrix of the raw image.
    pub k: [f64; 9],
    /// The 3x3 rotation from the raw to the rectified camera. All zeros mean none.
    pub r: [f64; 9],
    /// The 3x4 projection matrix of the rectified image. If it is all zeros, `k` stands in.
    pub p: [f64; 12],
    /// Sensor pixels to an image pixel, across and down. 0 means 1.
    pub binning: [u32; 2],
    /// The part of the sensor that the image shows.
    pub roi: Roi,
}

/// A window on the sensor, in unbinned pixels. A zero width or height means all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roi {
    /// Its leftmost column.
    pub x_offset: u32,
    /// Its top row.
    pub y_offset: u32,
    /// Its columns.
    pub width: u32,
    /// Its rows.
    pub height: u32,
}

impl Calibration {
    /// The sensor's column and row at the top left of an image.
    pub(crate) fn offset(&self) -> [u32; 2] {
        let Roi {
            x_offset,
            y_offset,
            width,
            height,
        } = self.roi;
        [(x_offset, width), (y_offset, height)]
            .map(|(offset, side)| if side > 0 { offset } else { 0 })
    }

    /// The same, but equal to itself even where it holds a NaN, and just as unusable there.
    pub(crate) fn comparable(mut self) -> Self {
        let numbers = [&mut self.d[..], &mut self.k, &mut self.r, &mut self.p];
        for value in numbers.into_iter().flatten().filter(|value| value.is_nan()) {
            *value = f64::INFINITY;
        }
        self
    }

    /// A warning if the matrix that applies to images of `size` seems to be for another size.
    pub(crate) fn check_principal_point(
        &self,
        size: (u32, u32),
        rectified: bool,
    ) -> Option<Warning> {
        let point = match rectified && self.p[0] != 0.0 {
            true => [self.p[2], self.p[6]],
            false => [self.k[2], self.k[5]],
        };
        let sides = [
            (self.width, size.0, self.binning[0]),
            (self.height, size.1, self.binning[1]),
        ];
        let middle = sides.map(|(stated, given, binning)| match stated {
            0 => f64::from(given) * f64::from(binning.max(1)) / 2.0,
            _ => f64::from(stated) / 2.0,
        });
        let [x, y] = [0, 1].map(|axis| point[axis] / middle[axis]);
        let is_off = x.min(y) > OTHER_SCALE || x.max(y) < 1.0 / OTHER_SCALE;
        (is_off && middle[0] > 0.0).then_some(Warning::PrincipalPoint { point, middle })
    }

    /// Width and height of the images that this describes, after ROI and binning.
    pub(crate) fn image_size(&self) -> (u32, u32) {
        let window = |part: u32, whole: u32| if part > 0 { part } else { whole };
        (
            window(self.roi.width, self.width) / self.binning[0].max(1),
            window(self.roi.height, self.height) / self.binning[1].max(1),
        )
    }
}

/// Why a calibration, or a pair of them, cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CalibrationError {
    #[error("{0} camera: {1}")]
    Of(&'static str, Box<CalibrationError>),
    #[error("the camera is uncalibrated: {0} is all zeros")]
    Uncalibrated(&'static str),
    #[error("{0} holds a value that is not finite")]
    NotFinite(&'static str),
    #[error(
        "{matrix} is implausible for a {width}x{height} image: focal lengths {fx} and {fy}, \
         principal point ({cx}, {cy}); all four are in pixels"
    )]
    Intrinsics {
        matrix: &'static str,
        width: u32,
        height: u32,
        fx: f64,
        fy: f64,
        cx: f64,
        cy: f64,
    },
    #[error("R is not a rotation matrix")]
    NotARotation,
    #[error(
        "the distortion model `{0}` is unknown: use plumb_bob, rational_polynomial or equidistant"
    )]
    UnknownModel(String),
    #[error("D has {given} coefficients, but {model} takes at most {most}")]
    Coefficients {
        model: String,
        given: usize,
        most: usize,
    },
    #[error(
        "the image is {}x{}, but the calibration with its binning and ROI describes {}x{}",
        .image.0, .image.1, .calibrated.0, .calibrated.1
    )]
    Size {
        image: (u32, u32),
        calibrated: (u32, u32),
    },
    #[error(
        "the image is {0} pixels wide, twice what was calibrated: if it holds a left and a right \
         view, set the input to side_by_side"
    )]
    DoubleWidth(u32),
    #[error("the ROI reaches beyond the {0}x{1} pixels that were calibrated")]
    Roi(u32, u32),
    #[error(
        "the two P matrices differ in {what} ({left} and {right}), so the cameras are not \
         rectified as a pair: calibrate them together"
    )]
    NotAPair {
        what: &'static str,
        left: f64,
        right: f64,
    },
    #[error(
        "the cameras are one above the other (P[7] differs), but not rectified as a pair: \
         calibrate them together"
    )]
    VerticalRig,
    #[error(
        "one camera is ahead of the other ({0:.0} degrees from abreast), so they cannot be \
         rectified: check that their poses are of optical frames, with x right and z forward"
    )]
    InLine(f64),
    #[error(
        "the cameras are turned {0:.2} degrees against each other, so their images are not \
         rectified as a pair: give them as raw"
    )]
    Turned(f64),
    #[error("the baseline is zero: the right camera's P[3] must be -fx times the baseline")]
    ZeroBaseline,
    #[error(
        "the baseline is negative ({0:.4} m): the cameras are swapped, or the right camera's \
         P[3] lacks its minus sign. (A baseline in the left P, as an OAK sends it, is taken once \
         the images bear it out.)"
    )]
    NegativeBaseline(f64),
    #[error(
        "a baseline of {0:.4} m is implausible: it must be given in metres, not in millimetres or \
         chessboard squares, be it as a translation or as -fx times it in the right camera's P[3]"
    )]
    ImplausibleBaseline(f64),
}

impl CalibrationError {
    /// Says which camera of a rig it is about.
    pub fn of(self, side: &'static str) -> Self {
        Self::Of(side, Box::new(self))
    }
}
