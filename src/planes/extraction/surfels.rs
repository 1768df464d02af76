//! The observations that planes are fitted to: each cell's disparity and slope, with their variances.

use nalgebra::Vector2;

use super::model::PlaneModel;
use super::moments::Moments;
use super::pooling::{SLOPE_SIGMA, pool};
use crate::grid::Grid;
use crate::surface::{Brightness, Disparity, Sample, Slant};

/// Pixels. Interpolation alone errs by this much.
const LEAST_NOISE: f32 = 0.05;

/// A measurement that correlates no better than this gives way to one at half size.
const WEAK: f32 = 0.45;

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
        let mut cells: Vec<_> = field
            .samples()
            .iter()
            .zip(field.coarse())
            .map(alone)
            .collect();
        pool(&mut cells, grid);
        Self {
            field,
            grid,
            cells,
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
}
