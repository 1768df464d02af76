//! Where a pixel lies in the other image, given its disparity.
//!
//! Disparity here is `fx * baseline / depth`, also where the two views are one camera's. It is
//! affine in the pixel on any plane, so a rig and a moving camera share all that follows.

use nalgebra::{Isometry3, Matrix2, Matrix3, Vector2, Vector3};

use crate::camera::{Rig, matrix_of};
use crate::fit::{Intrinsics, Match};
use crate::statistics::median;

/// A plane, as its disparity `slope . pixel + offset`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Slant {
    pub slope: Vector2<f32>,
    pub offset: f32,
}

impl Slant {
    /// The plane with this disparity at `pixel`.
    #[inline(always)]
    pub fn through(pixel: Vector2<f32>, disparity: f32, slope: Vector2<f32>) -> Self {
        let offset = disparity - slope.dot(&pixel);
        Self { slope, offset }
    }

    /// Its disparity at a pixel.
    #[inline(always)]
    pub fn at(&self, pixel: Vector2<f32>) -> f32 {
        self.slope.dot(&pixel) + self.offset
    }

    /// The same plane in an image that is `factor` times as large.
    pub fn enlarged(&self, factor: f32) -> Self {
        Self {
            slope: self.slope,
            offset: self.offset * factor,
        }
    }

    /// The plane that is `ratio` times as near.
    pub fn nearer(&self, ratio: f32) -> Self {
        Self {
            slope: self.slope * ratio,
            offset: self.offset * ratio,
        }
    }
}

/// Two views whose relative pose is known: pixel `p` with disparity `d` is seen at
/// `at_infinity * p + epipole * d` in the other.
#[derive(Clone, Copy, Debug)]
pub struct Epipolar {
    at_infinity: Matrix3<f32>,
    epipole: Vector3<f32>,
    /// The lines are the images' rows.
    pub on_rows: bool,
    pub intrinsics: Intrinsics,
    /// Between the two cameras, in the unit that planes are measured in.
    pub baseline: f64,
}

/// How a plane maps the surroundings of one pixel into the other image.
#[derive(Clone, Copy, Debug)]
pub struct Local {
    pub to: Vector2<f32>,
    pub linear: Matrix2<f32>,
    /// How far `to` moves for a unit of disparity.
    pub along: Vector2<f32>,
}

impl Epipolar {
    /// From the left image of a rig to its right one.
    pub fn of_rig(intrinsics: Intrinsics, rig: &Rig) -> Self {
        Self::side_by_side(intrinsics, rig.baseline(), rig.disparity_at_infinity())
    }

    /// The same, from the rig's figures.
    pub(super) fn side_by_side(intrinsics: Intrinsics, baseline: f64, at_infinity: f64) -> Self {
        let shift = Vector2::new(-at_infinity as f32, 0.0);
        Self {
            at_infinity: Matrix3::new_translation(&shift),
            epipole: -Vector3::x(),
            on_rows: true,
            intrinsics,
            baseline,
        }
    }

    /// Of one camera, where `motion` takes points from the shown view to the other. `None` if it
    /// has not travelled.
    pub fn of_motion(intrinsics: Intrinsics, motion: &Isometry3<f64>) -> Option<Self> {
        let (k, travel) = (matrix_of(&intrinsics), motion.translation.vector);
        let turn = k * motion.rotation.to_rotation_matrix().matrix() * k.try_inverse()?;
        Some(Self {
            at_infinity: turn.cast(),
            epipole: (k * travel.try_normalize(0.0)? / intrinsics.fx).cast(),
            on_rows: false,
            intrinsics,
            baseline: travel.norm(),
        })
    }

    /// Between images reduced `factor` times, in which disparities are as much smaller. Only the
    /// mapping of pixels follows.
    pub(super) fn reduced(&self, factor: f32) -> Self {
        let shrink = Matrix3::new_scaling(factor.recip());
        Self {
            at_infinity: shrink * self.at_infinity * Matrix3::new_scaling(factor),
            epipole: shrink * self.epipole * factor,
            ..*self
        }
    }

    /// The epipoles of the shown image and the other. At pixel `p`, disparity grows towards
    /// `epipole.xy - p * epipole.z`.
    pub(super) fn epipoles(&self) -> [Vector3<f32>; 2] {
        let back = self.at_infinity.try_inverse().unwrap_or_default();
        [back * self.epipole, self.epipole]
    }

    /// The map of `plane` around `pixel`, unless that point is behind the other camera.
    #[inline(always)]
    pub fn local(&self, pixel: Vector2<f32>, plane: &Slant) -> Option<Local> {
        if self.on_rows {
            return Some(Local {
                to: Vector2::new(pixel.x + self.at_infinity.m13 - plane.at(pixel), pixel.y),
                linear: Matrix2::new(1.0 - plane.slope.x, -plane.slope.y, 0.0, 1.0),
                along: -Vector2::x(),
            });
        }
        let seen = self.at_infinity * pixel.push(1.0) + self.epipole * plane.at(pixel);
        let (to, inverse) = (seen.xy() / seen.z, seen.z.recip());
        let slope_of = |change: Vector3<f32>| (change.xy() - to * change.z) * inverse;
        let along = slope_of(self.epipole);
        let column =
            |i: usize| slope_of(self.at_infinity.column(i).into()) + along * plane.slope[i];
        (seen.z > 0.0).then(|| Local {
            to,
            linear: Matrix2::from_columns(&[column(0), column(1)]),
            along,
        })
    }

    /// The disparity that takes `from` nearest to `to`.
    pub fn disparity(&self, from: Vector2<f32>, to: Vector2<f32>) -> f32 {
        let far = self.at_infinity * from.push(1.0);
        let towards = self.epipole.xy() - to * self.epipole.z;
        (to * far.z - far.xy()).dot(&towards) / towards.norm_squared()
    }

    /// How far the middle one of `matches` lies from infinity along its line, in pixels. It is
    /// negative beyond infinity.
    pub fn median_parallax(&self, matches: &[Match]) -> f64 {
        let parallax = |m: &Match| {
            let from = Vector2::new(m.x1, m.y1).cast();
            let disparity = self.disparity(from, Vector2::new(m.x2, m.y2).cast());
            let local = self.local(from, &Slant::through(from, disparity, Vector2::zeros()))?;
            Some(disparity * local.along.norm())
        };
        let mut all: Vec<f32> = matches.iter().filter_map(parallax).collect();
        median(&mut all).map_or(0.0, f64::from)
    }

    /// The depth of a match's point in the other view.
    pub fn other_depth(&self, m: &Match) -> f64 {
        let from = Vector2::new(m.x1, m.y1).cast();
        let disparity = self.disparity(from, Vector2::new(m.x2, m.y2).cast());
        let seen = self.at_infinity * from.push(1.0) + self.epipole * disparity;
        self.intrinsics.fx * self.baseline * f64::from(seen.z / disparity)
    }

    /// The homography of a plane, from the shown image to the other.
    pub fn homography(&self, plane: &Slant) -> Matrix3<f64> {
        let row = plane.slope.push(plane.offset).cast::<f64>().transpose();
        self.at_infinity.cast::<f64>() + self.epipole.cast::<f64>() * row
    }

    /// Takes a plane's slopes and offset to the vector `w` with `w . X = 1` on it.
    pub fn to_inverse_depth(self) -> Matrix3<f64> {
        matrix_of(&self.intrinsics).transpose() / (self.intrinsics.fx * self.baseline)
    }

    /// The plane's normal, away from the camera, times `fx * baseline / distance`.
    #[inline(always)]
    pub fn facing(&self, plane: &Slant) -> Vector3<f32> {
        let Intrinsics { fx, fy, cx, cy } = self.intrinsics;
        let ahead = plane.at(Vector2::new(cx as f32, cy as f32));
        Vector3::new(plane.slope.x * fx as f32, plane.slope.y * fy as f32, ahead)
    }
}
