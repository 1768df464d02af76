//! What the calibrations make of a pair of images: cameras, a rig, or a reason why not.

use std::fmt;
use std::sync::OnceLock;

use image::DynamicImage;

use crate::camera::{
    Calibration, CalibrationError, Camera, Rectification, ResultFrame, Rig, rig_cameras,
};
use crate::fit::{Geometry, Match};
use crate::vision::{self, Remap, Search};
use crate::warning::Warning;

/// What calibration a result rests on. Without a usable one it is in the pixels of the images as
/// given and has no plane segments.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CalibrationState {
    /// None was given.
    #[default]
    Missing,
    /// It was set aside, for this reason.
    Unusable(String),
    /// One calibrated camera: planes are metric only if it has poses.
    Camera,
    /// A calibrated stereo rig: planes are metric.
    Rig,
}

impl CalibrationState {
    /// Why results are in 2D only, if they are.
    pub fn problem(&self) -> Option<String> {
        matches!(self, Self::Missing | Self::Unusable(_)).then(|| self.to_string())
    }
}

impl fmt::Display for CalibrationState {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Missing => "no calibration",
            Self::Unusable(reason) => reason,
            Self::Camera => "calibrated camera",
            Self::Rig => "calibrated stereo rig",
        })
    }
}

/// All that [`Optics`] depend on.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// The images come from two cameras, each with its calibration, not from the first alone.
    pub stereo: bool,
    pub calibrations: [Option<Calibration>; 2],
    pub sizes: [(u32, u32); 2],
    pub rectified: bool,
    pub result_frame: ResultFrame,
}

impl Setup {
    fn cameras(&self) -> Result<([Camera; 2], Option<Rig>), CalibrationState> {
        if self
            .calibrations
            .iter()
            .take(1 + usize::from(self.stereo))
            .all(Option::is_none)
        {
            return Err(CalibrationState::Missing);
        }
        let calibration = |index: usize, side| {
            let missing = || CalibrationState::Unusable(format!("{side} camera: no calibration"));
            self.calibrations[index].as_ref().ok_or_else(missing)
        };
        let unusable = |cause: CalibrationError| CalibrationState::Unusable(cause.to_string());
        let left = calibration(0, "left")?;
        let ([first, second], rig) = if self.stereo {
            let both = [left, calibration(1, "right")?];
            let (cameras, rig) = rig_cameras(both, self.sizes, self.rectified).map_err(unusable)?;
            (cameras, Some(rig))
        } else {
            let camera = |size| Camera::new(left, size, self.rectified).map_err(unusable);
            ([camera(self.sizes[0])?, camera(self.sizes[1])?], None)
        };
        let first = first.with_results_in(self.result_frame, left, self.rectified);
        Ok(([first.map_err(unusable)?, second], rig))
    }
}

/// The cameras behind images 1 and 2. An unusable calibration counts as none at all.
#[derive(Debug)]
pub struct Optics {
    pub setup: Setup,
    pub state: CalibrationState,
    pub rig: Option<Rig>,
    cameras: Option<[Camera; 2]>,
    remaps: [OnceLock<Remap>; 2],
}

impl Optics {
    pub fn new(setup: Setup) -> Self {
        let (cameras, rig, state) = match setup.cameras() {
            Ok((cameras, None)) => (Some(cameras), None, CalibrationState::Camera),
            Ok((cameras, rig)) => (Some(cameras), rig, CalibrationState::Rig),
            Err(state) => (None, None, state),
        };
        Self {
            setup,
            state,
            rig,
            cameras,
            remaps: Default::default(),
        }
    }

    /// The optics between two frames of the left camera, rectified as they are here.
    pub fn left_alone(&self) -> Self {
        let setup = Setup {
            stereo: false,
            calibrations: [self.setup.calibrations[0].clone(), None],
            sizes: [self.setup.sizes[0]; 2],
            ..self.setup.clone()
        };
        Self {
            setup,
            state: self.state.clone(),
            rig: None,
            cameras: self.camera().map(|left| [left.clone(), left.clone()]),
            remaps: Default::default(),
        }
    }

    /// The left or only camera.
    pub fn camera(&self) -> Option<&Camera> {
        self.cameras.as_ref().map(|[first, _]| first)
    }

    /// Whether both are of one rig, as calibrated no more than slightly differently. Results may be
    /// wanted in other frames.
    pub fn is_the_rig_of(&self, other: &Self) -> bool {
        /// What a driver that calibrates itself changes, as a share of the focal length or baseline.
        const SLIGHT: f64 = 0.02;
        let parts = |optics: &Self| {
            let (camera, rig) = optics.camera().zip(optics.rig)?;
            let k = camera.intrinsics();
            let lengths = [k.fx, k.fy, k.cx, k.cy, rig.disparity_at_infinity()];
            Some((camera.size(), lengths, rig.baseline()))
        };
        parts(self).zip(parts(other)).is_some_and(|(a, b)| {
            a.0 == b.0
                && std::iter::zip(a.1, b.1).all(|(one, two)| (one - two).abs() < SLIGHT * a.1[0])
                && (a.2 - b.2).abs() < SLIGHT * a.2
                && self.setup.rectified == other.setup.rectified
        })
    }

    /// A warning if the calibration is in use, though it looks wrong.
    pub fn doubt(&self) -> Option<Warning> {
        let Setup {
            calibrations,
            sizes,
            rectified,
            ..
        } = &self.setup;
        let mut in_use = calibrations
            .iter()
            .flatten()
            .filter(|_| self.cameras.is_some())
            .zip(sizes);
        in_use.find_map(|(calibration, &size)| calibration.check_principal_point(size, *rectified))
    }

    /// How images 1 and 2 are rectified. `None` if they are used as given.
    pub fn rectification(&self) -> Option<[Rectification; 2]> {
        let cameras = self.cameras.as_ref()?;
        let is_raw = cameras.iter().any(Camera::needs_rectifying);
        is_raw.then(|| cameras.each_ref().map(Camera::rectification))
    }

    pub fn geometry(&self) -> Geometry {
        match (self.rig, self.camera()) {
            (Some(rig), _) => Geometry::Rig {
                disparity_at_infinity: rig.disparity_at_infinity(),
            },
            (None, Some(camera)) => Geometry::Moving(camera.intrinsics()),
            (None, None) => Geometry::Unknown,
        }
    }

    pub fn search(&self) -> Search {
        match self.geometry() {
            Geometry::Rig {
                disparity_at_infinity,
            } => Search::Rows {
                disparity_at_infinity,
            },
            _ => Search::Anywhere,
        }
    }

    /// Image `index` (0 or 1) rectified, or `None` if it is the same as given.
    pub fn rectify(
        &self,
        index: usize,
        image: &DynamicImage,
    ) -> Result<Option<DynamicImage>, vision::Error> {
        let camera = self.cameras.as_ref().map(|cameras| &cameras[index]);
        let Some(camera) = camera.filter(|camera| camera.needs_rectifying()) else {
            return Ok(None);
        };
        let remap = self.remaps[index].get_or_init(|| {
            let (width, height) = camera.size();
            Remap::new(width, height, |x, y| {
                Some(camera.to_raw([x.into(), y.into()])?.map(|v| v as f32))
            })
        });
        remap.apply(image).map(Some)
    }

    /// A match in rectified pixels. One that has none becomes NaN, an outlier to the fitter.
    pub fn to_rectified(&self, given: &Match) -> Match {
        self.convert(given, Camera::to_rectified).unwrap_or(Match {
            x1: f64::NAN,
            ..*given
        })
    }

    /// A rectified match in the pixels of the images as given, if it lies within both.
    pub fn to_given(&self, rectified: &Match) -> Option<Match> {
        self.convert(rectified, |camera, point| {
            let ([x, y], (width, height)) = (camera.to_raw(point)?, camera.given_size());
            let within = |value, side| (0.0..=f64::from(side) - 1.0).contains(&value);
            (within(x, width) && within(y, height)).then_some([x, y])
        })
    }

    fn convert(
        &self,
        m: &Match,
        map: impl Fn(&Camera, [f64; 2]) -> Option<[f64; 2]>,
    ) -> Option<Match> {
        let Some([first, second]) = &self.cameras else {
            return Some(*m);
        };
        let ([x1, y1], [x2, y2]) = (map(first, [m.x1, m.y1])?, map(second, [m.x2, m.y2])?);
        Some(Match {
            x1,
            y1,
            x2,
            y2,
            score: m.score,
        })
    }
}
