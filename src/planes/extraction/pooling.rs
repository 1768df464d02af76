//! Fits a plane through each surfel and those of the eight around it that continue its surface.

use nalgebra::Vector2;

use super::surfels::Surfel;
use crate::grid::{Grid, LANES, Padded};
use crate::simd::vectorised;

/// Pixels. A neighbour that is further off a cell's plane lies on another surface.
const JUMP: f32 = 2.0;

/// Pixels a pixel: how well one patch knows its slopes.
pub const SLOPE_SIGMA: f32 = 0.05;

/// Neighbouring patches overlap, which makes a slope between them this much more variable.
const OVERLAP: f32 = 1.5;

/// The surfels' values, one array for each, within a margin of cells that have no disparity.
struct Table {
    layout: Padded,
    x: Vec<f32>,
    y: Vec<f32>,
    disparity: Vec<f32>,
    weight: Vec<f32>,
}

/// Sets each surfel's smoothed disparity, its slopes with their variance, and its quality.
pub fn pool(cells: &mut [Option<Surfel>], grid: Grid) {
    let layout = Padded::new(grid, 1);
    let [mut x, mut y, mut disparity, mut weight] =
        [0.0, 0.0, f32::NAN, 0.0].map(|none| layout.table(none));
    for (row, cells) in cells.chunks(grid.columns).enumerate() {
        for (at, surfel) in layout.row(row).zip(cells) {
            if let Some(surfel) = surfel {
                (x[at], y[at], disparity[at]) = (surfel.at.x, surfel.at.y, surfel.disparity);
                weight[at] = surfel.share / surfel.variance;
            }
        }
    }
    let table = Table {
        layout,
        x,
        y,
        disparity,
        weight,
    };
    vectorised(
        #[inline(always)]
        || {
            for (row, cells) in cells.chunks_mut(grid.columns).enumerate() {
                for (group, cells) in cells.chunks_mut(LANES).enumerate() {
                    table.pool(cells, layout.index([group * LANES, row]));
                }
            }
        },
    );
}

impl Table {
    /// `first` is the index of the first of `cells`.
    #[inline(always)]
    fn pool(&self, cells: &mut [Option<Surfel>], first: usize) -> Option<()> {
        let stride = self.layout.stride;
        let [mut across, mut down, mut jump] = [[0.0; LANES]; 3];
        for (i, cell) in cells.iter().enumerate() {
            if let Some(own) = cell {
                (across[i], down[i], jump[i]) = (own.slope.x, own.slope.y, JUMP * own.pixel);
            }
        }
        let [own_x, own_y, own_disparity, _] = self.at(first)?;
        let [mut w, mut x, mut y, mut e, mut n] = [[0.0; LANES]; 5];
        let [mut xx, mut xy, mut yy, mut xe, mut ye, mut ee] = [[0.0; LANES]; 6];
        for near in 0..9 {
            let [at_x, at_y, disparity, weight] =
                self.at(first + near / 3 * stride + near % 3 - stride - 1)?;
            for i in 0..LANES {
                let (dx, dy) = (at_x[i] - own_x[i], at_y[i] - own_y[i]);
                let off = disparity[i] - own_disparity[i] - (across[i] * dx + down[i] * dy);
                let mask = u32::from(off.abs() < jump[i]).wrapping_neg();
                let kept = |value: f32| f32::from_bits(value.to_bits() & mask);
                let (weight, off) = (kept(weight[i]), kept(off));
                let (wx, wy, we) = (weight * dx, weight * dy, weight * off);
                (w[i], x[i], y[i], e[i]) = (w[i] + weight, x[i] + wx, y[i] + wy, e[i] + we);
                (xx[i], xy[i], yy[i]) = (xx[i] + wx * dx, xy[i] + wx * dy, yy[i] + wy * dy);
                (xe[i], ye[i], ee[i]) = (xe[i] + wx * off, ye[i] + wy * off, ee[i] + we * off);
                n[i] += kept(1.0);
            }
        }
        let [mut rise, mut variance, mut quality] = [[0.0; LANES]; 3];
        for i in 0..LANES {
            let ([mx, my, me], prior) = (
                [x[i] / w[i], y[i] / w[i], e[i] / w[i]],
                SLOPE_SIGMA.powi(-2),
            );
            let (xx, xy, yy) = (
                xx[i] - x[i] * mx + prior,
                xy[i] - x[i] * my,
                yy[i] - y[i] * my + prior,
            );
            let (xe, ye, inverse) = (
                xe[i] - x[i] * me,
                ye[i] - y[i] * me,
                1.0 / (xx * yy - xy * xy),
            );
            (across[i], down[i]) = ((yy * xe - xy * ye) * inverse, (xx * ye - xy * xe) * inverse);
            let misfit = (ee[i] - e[i] * me - across[i] * xe - down[i] * ye).max(0.0) / n[i];
            rise[i] = me - (across[i] * mx + down[i] * my);
            variance[i] = OVERLAP * (xx + yy) * inverse;
            quality[i] = (n[i] / 9.0).powi(4) / (1.0 + misfit);
        }
        for (i, cell) in cells.iter_mut().enumerate() {
            if let Some(own) = cell {
                own.smoothed += rise[i];
                own.slope += Vector2::new(across[i], down[i]);
                (own.slope_variance, own.quality) = (variance[i], quality[i]);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn at(&self, index: usize) -> Option<[&[f32; LANES]; 4]> {
        Some([
            Padded::lanes(&self.x, index)?,
            Padded::lanes(&self.y, index)?,
            Padded::lanes(&self.disparity, index)?,
            Padded::lanes(&self.weight, index)?,
        ])
    }
}
