//! The measured surface in columns that run down to the floor, and which cells show a given floor.
//!
//! On a small rig, any plane cuts walls and furniture within the noise, and the foot of a wall
//! would tilt the floor. So a cell counts only if the cells above it go on receding as the plane
//! does, and do not keep one disparity as something upright would.

use nalgebra::Vector2;

use super::patch::Spot;
use crate::grid::Grid;
use crate::simd::vectorised;
use crate::surface::{Disparity, Slant};

/// Pixels of noise that a sample's own sigma leaves out.
const NOISE: f32 = 0.08;
/// The standard deviation of a floor about its plane, as a share of the camera's height.
const FLAT: f32 = 0.004;
/// Squared standard deviations beyond which a cell is simply off a plane.
const OFF: f32 = 9.0;
/// The cells above that are asked whether they recede or stand upright...
const ABOVE: usize = 4;
/// ...and the squared standard deviations by which receding must fit them better.
const RECEDES: f32 = 4.0;
/// How many of the nine cells around must be on the plane, besides half of those measured.
const NEIGHBOURS: f32 = 2.5;
/// A cell this many focal lengths from the middle column counts half as much as the way ahead.
const LANE: f32 = 0.3;
/// What a cell counts wherever it is, where the nearest one straight ahead counts 1 more.
const ANYWHERE: f32 = 0.2;
/// Ground may fall away by this share of the camera's height without being seen through.
const FALL: f32 = 0.1;

/// Cells that are two samples wide. Rows run towards the floor, however the camera is held.
pub struct Columns {
    pub grid: Grid,
    /// Its direction in the image.
    pub gravity: Vector2<f32>,
    /// The step from one row to the next, in pixels.
    pub down: Vector2<f32>,
    x: Vec<f32>,
    y: Vec<f32>,
    disparity: Vec<f32>,
    /// The inverse of each disparity's variance, or 0 where there is none.
    pub weight: Vec<f32>,
    /// How much each cell says of the ground that the robot is on: most if it is low and central.
    pub lane: Vec<f32>,
}

impl Columns {
    pub fn new(surface: &Disparity, gravity: Vector2<f32>) -> Self {
        let (axis, cells) = (gravity.iamax(), surface.grid());
        let counts = [cells.columns, cells.rows];
        let grid = Grid {
            columns: counts[1 - axis] / 2,
            rows: counts[axis],
        };
        let [mut x, mut y, mut disparity, mut weight, mut lane] =
            [0; 5].map(|_| vec![0.0; grid.len()]);
        let across = 2.0 * surface.side() / (LANE * surface.geometry.intrinsics.fx as f32);
        for cell in 0..grid.len() {
            let ([column, row], mut place) = (grid.place(cell), [0; 2]);
            place[axis] = if gravity[axis] < 0.0 {
                grid.rows - 1 - row
            } else {
                row
            };
            let (mut sums, mut count) = ([0.0; 4], 0.0_f32);
            for half in 0..2 {
                place[1 - axis] = 2 * column + half;
                let index = cells.cell(place);
                if let Some(s) = surface.samples()[index]
                    .as_ref()
                    .or(surface.coarse()[index].as_ref())
                {
                    let weight = (s.sigma * s.sigma + NOISE * NOISE).recip();
                    let terms = [s.at.x, s.at.y, s.disparity, 1.0];
                    (0..4).for_each(|i| sums[i] += weight * terms[i]);
                    count += 1.0;
                }
            }
            if sums[2] > sums[3] {
                [x[cell], y[cell], disparity[cell]] = [0, 1, 2].map(|i| sums[i] / sums[3]);
                // The two patches overlap by half, so they are less than two measurements.
                weight[cell] = (count.sqrt() / sums[3] + (FLAT * disparity[cell]).powi(2)).recip();
                let aside = (column as f32 + 0.5 - grid.columns as f32 / 2.0) * across;
                lane[cell] =
                    ANYWHERE + (row as f32 / grid.rows as f32).powi(2) / (1.0 + aside * aside);
            }
        }
        Self {
            grid,
            gravity,
            down: Vector2::ith(axis, gravity[axis].signum() * surface.side()),
            x,
            y,
            disparity,
            weight,
            lane,
        }
    }

    /// A measured cell, with its weight multiplied by `share`.
    #[inline(always)]
    pub fn spot(&self, cell: usize, share: f32) -> Spot {
        Spot {
            at: Vector2::new(self.x[cell], self.y[cell]),
            disparity: self.disparity[cell],
            weight: self.weight[cell] * share,
        }
    }

    /// Whether a cell was measured clearly in front of a plane or behind it.
    pub fn is_off(&self, cell: usize, plane: &Slant) -> bool {
        let spot = self.spot(cell, 1.0);
        (spot.disparity - plane.at(spot.at)).powi(2) * spot.weight > OFF / 2.0
    }

    /// Whether a cell was measured clearly behind a plane.
    pub fn is_behind(&self, cell: usize, plane: &Slant) -> bool {
        let spot = self.spot(cell, 1.0);
        let gap = (1.0 - FALL) * plane.at(spot.at) - spot.disparity;
        gap > 0.0 && gap * gap * spot.weight > OFF
    }

    /// For each cell, how well it shows `plane` as a floor, from 0 to 1.
    pub fn support(&self, plane: &Slant) -> Vec<f32> {
        vectorised(
            #[inline(always)]
            || self.supported(plane),
        )
    }

    #[inline(always)]
    fn supported(&self, plane: &Slant) -> Vec<f32> {
        let (count, columns) = (self.grid.len(), self.grid.columns);
        let (x, y) = (&self.x[..count], &self.y[..count]);
        let (disparity, weight) = (&self.disparity[..count], &self.weight[..count]);
        let capped = |squares: f32| if squares < OFF { squares } else { OFF };
        let [mut residual, mut close, mut measured, mut recedes] = [0; 4].map(|_| vec![0.0; count]);
        for i in 0..count {
            residual[i] = disparity[i] - plane.slope.x * x[i] - plane.slope.y * y[i] - plane.offset;
            measured[i] = if weight[i] > 0.0 { 1.0 } else { 0.0 };
            close[i] = measured[i] - capped(residual[i] * residual[i] * weight[i]) / OFF;
        }
        for above in 1..=ABOVE {
            let upright = plane.slope.dot(&self.down) * above as f32;
            let below = recedes.iter_mut().skip(above * columns);
            for ((recedes, &off), &weight) in below.zip(&residual).zip(weight) {
                *recedes +=
                    capped((off - upright) * (off - upright) * weight) - capped(off * off * weight);
            }
        }
        let recedes = with_neighbours(&recedes, 1);
        let near = with_neighbours(&with_neighbours(&close, columns), 1);
        let known = with_neighbours(&with_neighbours(&measured, columns), 1);
        for (((close, recedes), near), known) in close.iter_mut().zip(recedes).zip(near).zip(known)
        {
            let counts = (recedes > RECEDES) & (near > NEIGHBOURS) & (2.0 * near > known);
            *close = if counts { *close * *close } else { 0.0 };
        }
        close
    }
}

/// Each value plus those `step` before and after it.
#[inline(always)]
fn with_neighbours(values: &[f32], step: usize) -> Vec<f32> {
    let (mut sums, step) = (values.to_vec(), step.min(values.len()));
    sums[step..]
        .iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum += value);
    sums.iter_mut()
        .zip(&values[step..])
        .for_each(|(sum, value)| *sum += value);
    sums
}
