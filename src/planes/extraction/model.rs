//! A plane as SDF compares it with the surface: residuals in standard deviations.

use nalgebra::Vector3;

use super::surfels::Surfel;
use crate::surface::{Epipolar, Slant};

/// A flat surface departs from its plane by this share of its depth, as a standard deviation...
const FLATNESS: f32 = 0.002;

/// ...but by no more than where the depth is this many times the plane's distance, or a plane seen
/// edge-on would hold anything.
const MOST_GRAZING: f32 = 7.0;

/// Radians (29 degrees). A cell on a plane faces its way within this, besides its noise.
const MOST_TURN: f32 = 0.5;

/// A plane, ready to be compared with surfels.
#[derive(Clone, Copy, Debug)]
pub struct PlaneModel {
    pub plane: Slant,
    /// Away from the camera.
    pub normal: Vector3<f32>,
    /// `fx * baseline / distance`.
    pub nearness: f32,
    /// The square of the change of slope that [`MOST_TURN`] makes.
    slack: f32,
}

impl PlaneModel {
    /// Standard deviations within which a surfel is on the plane...
    pub const ON: f32 = 2.3;

    /// ...may still be the same surface...
    pub const NEAR: f32 = 3.2;

    /// ...and beyond which it is another.
    pub const APART: f32 = 8.0;

    pub fn new(plane: Slant, geometry: &Epipolar) -> Self {
        let facing = geometry.facing(&plane);
        let nearness = facing.norm();
        Self {
            plane,
            normal: facing / nearness,
            nearness,
            slack: (MOST_TURN * nearness / geometry.intrinsics.fx as f32).powi(2),
        }
    }

    /// The variance of a flat surface about the plane where it has `disparity`.
    #[inline(always)]
    pub fn roughness(&self, disparity: f32) -> f32 {
        let grazing = MOST_GRAZING * disparity;
        // Unlike `min`, this is one instruction.
        (FLATNESS
            * if grazing < self.nearness {
                grazing
            } else {
                self.nearness
            })
        .powi(2)
    }

    /// The variance of a surfel's distance from the plane, if it lies on it.
    #[inline(always)]
    pub fn variance(&self, surfel: &Surfel) -> f32 {
        surfel.variance + self.roughness(surfel.disparity)
    }

    /// How far a surfel is in front of the plane, in disparity.
    #[inline(always)]
    pub fn offset(&self, surfel: &Surfel) -> f32 {
        surfel.disparity - self.plane.at(surfel.at)
    }

    /// The same in standard deviations.
    #[inline(always)]
    pub fn residual(&self, surfel: &Surfel) -> f32 {
        self.offset(surfel) / self.variance(surfel).sqrt()
    }

    /// The square of that.
    #[inline(always)]
    pub fn squared(&self, surfel: &Surfel) -> f32 {
        self.offset(surfel).powi(2) / self.variance(surfel)
    }

    /// The square of how far a surfel faces another way, as a share of what is allowed.
    #[inline(always)]
    pub fn turn(&self, surfel: &Surfel) -> f32 {
        self.squared_turn(surfel) / self.allowed_turn(surfel)
    }

    #[inline(always)]
    fn squared_turn(&self, surfel: &Surfel) -> f32 {
        (surfel.slope - self.plane.slope).norm_squared()
    }

    #[inline(always)]
    fn allowed_turn(&self, surfel: &Surfel) -> f32 {
        self.slack + Self::ON.powi(2) * surfel.slope_variance
    }

    /// Whether a surfel lies on the plane and faces its way.
    #[inline(always)]
    pub fn holds(&self, surfel: &Surfel) -> bool {
        self.judge(surfel).1
    }

    /// A surfel's [`squared`](Self::squared) residual, and whether the plane [`holds`](Self::holds) it.
    #[inline(always)]
    pub fn judge(&self, surfel: &Surfel) -> (f32, bool) {
        let (squared, variance) = (self.offset(surfel).powi(2), self.variance(surfel));
        let faces = self.squared_turn(surfel) < self.allowed_turn(surfel);
        (
            squared / variance,
            (squared < Self::ON.powi(2) * variance) & faces,
        )
    }

    /// What a surfel counts in a fit of the plane: half as much at two standard deviations.
    #[inline(always)]
    pub fn weight(&self, surfel: &Surfel) -> f32 {
        surfel.share / (self.variance(surfel) + self.offset(surfel).powi(2) / 4.0)
    }
}
