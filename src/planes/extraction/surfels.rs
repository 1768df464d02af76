//! The observations that planes are fitted to: each cell's disparity and slope, with their variances.

use nalgebra::Vector2;

use super::model::PlaneModel;
use super::moments::Moments;
use crate::grid::Grid;
use crate::surface::{Brightness, Disparity, Sample, Slant};

/// Pixels. Interpolation alone errs by this much.
const LEAST_NOISE: f32 = 0.04;

/// Pixels. A neighbour that is further off a cell's plane lies on another surface.
const JUMP: f32 = 1.5;

/// Pixels a pixel: how well one patch knows its slopes.
const SLOPE_SIGMA: f32 = 0.05;

/// Neighbouring patches overlap, which makes a slope between them this much more variable.
const OVERLAP: f32 = 1.5;

/// A measurement that correlates no better than this gives way to one at half size.
const WEAK: f32 = 0.6;

/// Pixels a pixel: the slope of a steep floor.
const STEEP: f32 = 1.0;

/// Four cells share a measurement at half size.
const COARSE_SHARE: f32 = 0.25;

/// A cell's piece of the surface.
#[derive(Clone, Copy, Debug)]
pub struct Surfel {
    pub at: Vector2<f32>,
    pub disparity: f32,
    pub variance: f32,
    /// How much of its measurement is its own.
    pub share: f32,
    /// The disparity that moves its match by a pixel of the level.
    pub pixel: f32,
    /// Of the plane through it and the cells around it: the disparity here...
    pub smoothed: f32,
    /// ...the slopes, and the sum of their variances.
    pub slope: Vector2<f32>,
    pub slope_variance: f32,
    /// From 0 to 1: how fully and how closely those cells lie on that plane.
    pub quality: f32,
    /// Of its own patch.
    pub correlation: f32,
}

/// The surface of one frame.
pub struct Surfels<'a> {
    pub field: &'a Disparity,
    pub grid: Grid,
    pub cells: Vec<Option<Surfel>>,
    pub brightness: Brightness,
    /// For each cell: no edge runs through it.
    pub smooth: Vec<bool>,
}

impl<'a> Surfels<'a> {
    pub fn new(field: &'a Disparity) -> Self {
        let (grid, brightness) = (field.grid(), Brightness::new(field.finest()));
        let smooth: Vec<bool> = (0..grid.len())
            .map(|cell| brightness.is_smooth(cell))
            .collect();
        // A larger patch stands in only where it holds no edge, or that is what it has measured;
        // and on a steep floor, whose fine texture the two cameras blur differently.
        let is_faint = |coarse: &&Sample| {
            let mut around = grid.around(field.cell_at(coarse.at), 1);
            coarse.slope.norm() > STEEP || around.all(|near| smooth[near])
        };
        let pitch = field.finest().pitch;
        let alone = |(fine, coarse): (&Option<Sample>, &Option<Sample>)| match fine {
            Some(fine)
                if fine.correlation > WEAK
                    || !coarse.as_ref().is_some_and(|coarse| is_faint(&coarse)) =>
            {
                Surfel::alone(fine, 1.0, pitch)
            }
            _ => Surfel::alone(coarse.as_ref().filter(is_faint)?, COARSE_SHARE, pitch),
        };
        let raw: Vec<_> = field
            .samples()
            .iter()
            .zip(field.coarse())
            .map(alone)
            .collect();
        let pooled = |cell: usize| {
            let around = grid.around(cell, 1).filter_map(|other| raw[other].as_ref());
            raw[cell].as_ref().map(|own| own.among(around))
        };
        Self {
            field,
            grid,
            cells: (0..raw.len()).map(pooled).collect(),
            brightness,
            smooth,
        }
    }

    pub fn model(&self, plane: Slant) -> PlaneModel {
        PlaneModel::new(plane, &self.field.geometry)
    }

    /// The surfels of those of `cells` that have one.
    pub fn of<'b>(&'b self, cells: &'b [u32]) -> impl Iterator<Item = &'b Surfel> + Clone {
        cells
            .iter()
            .filter_map(|&cell| self.cells[cell as usize].as_ref())
    }

    /// The normal equations of `cells`, weighted as `near` says.
    pub fn moments(&self, cells: &[u32], near: &PlaneModel) -> Moments {
        let mut moments = Moments::default();
        for surfel in self.of(cells) {
            moments.include(surfel.at, surfel.disparity, near.weight(surfel));
        }
        moments
    }
}

impl Surfel {
    fn alone(sample: &Sample, share: f32, pitch: f32) -> Option<Self> {
        let pixel = pitch / sample.rate;
        (sample.disparity > 0.0).then(|| Self {
            at: sample.at,
            disparity: sample.disparity,
            variance: sample.sigma.powi(2) + (LEAST_NOISE * pixel).powi(2),
            share,
            pixel,
            smoothed: sample.disparity,
            slope: sample.slope,
            slope_variance: 2.0 * SLOPE_SIGMA.powi(2),
            quality: 0.0,
            correlation: sample.correlation,
        })
    }

    /// With the plane through those of the nine surfels `around` it that continue its surface.
    #[inline(always)]
    fn among<'a>(&self, around: impl Iterator<Item = &'a Self>) -> Self {
        let [
            mut w,
            mut x,
            mut y,
            mut e,
            mut xx,
            mut xy,
            mut yy,
            mut xe,
            mut ye,
            mut ee,
            mut n,
        ] = [0.0; 11];
        around.for_each(|other| {
            let step = other.at - self.at;
            let off = other.disparity - self.disparity - self.slope.dot(&step);
            if off.abs() < JUMP * self.pixel {
                let weight = other.share / other.variance;
                let (wx, wy, we) = (weight * step.x, weight * step.y, weight * off);
                (w, x, y, e, n) = (w + weight, x + wx, y + wy, e + we, n + 1.0);
                (xx, xy, yy) = (xx + wx * step.x, xy + wx * step.y, yy + wy * step.y);
                (xe, ye, ee) = (xe + wx * off, ye + wy * off, ee + we * off);
            }
        });
        let (mean, mean_off, prior) = (Vector2::new(x, y) / w, e / w, SLOPE_SIGMA.powi(-2));
        let (xx, xy, yy) = (
            xx - x * mean.x + prior,
            xy - x * mean.y,
            yy - y * mean.y + prior,
        );
        let (xe, ye, inverse) = (
            xe - x * mean_off,
            ye - y * mean_off,
            1.0 / (xx * yy - xy * xy),
        );
        let change = Vector2::new(yy * xe - xy * ye, xx * ye - xy * xe) * inverse;
        let misfit = (ee - e * mean_off - change.x * xe - change.y * ye).max(0.0) / n;
        Self {
            smoothed: self.disparity + mean_off - change.dot(&mean),
            slope: self.slope + change,
            slope_variance: OVERLAP * (xx + yy) * inverse,
            quality: (n / 9.0_f32).powi(4) / (1.0 + misfit),
            ..*self
        }
    }
}
