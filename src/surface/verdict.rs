//! Whether a region is a flat surface, and how well its plane is known.

use nalgebra::{Matrix3, Vector2, Vector3};

use super::region::Region;
use super::relief::{Facet, Gauge, Relief};
use super::sums::Sums;
use crate::camera::matrix_of;

/// A region is cut into this many pieces along each of its axes, to see how they disagree.
const PIECES: usize = 4;

/// What the pieces' disagreement is multiplied by. Neighbouring pieces err alike, and a region
/// holds only cells that agree with its plane.
const DISAGREEMENT: f64 = 4.0;

/// So many patches see each pixel.
const OVERLAP: f64 = 3.0;

/// What no calibration gets right: the disparity in pixels, and the direction in radians.
const CALIBRATION: (f64, f64) = (0.1, 0.0015);

/// The most that a normal may be in doubt, in radians (5 degrees).
const MOST_SIGMA: f32 = 0.087;

/// The cells that a region needs if it is a centimetre thick. They grow with the square of that,
/// as a rough thing has many small parts that pass for flat...
const CELLS_AT_A_CENTIMETRE: f32 = 88.0;

/// ...from this many...
const LEAST_NEEDED: f32 = 57.0;

/// ...to this many, or this share of a small image's. In a large region thickness is noise, as on a
/// distant wall.
const MOST_NEEDED: (f32, f32) = (300.0, 1.0 / 12.0);

/// Pixels. Where inner cells are no further off than this, nothing could be flatter in these images...
const PERFECT: f32 = 0.05;

/// ...and so many of them make a plane, however far away and ragged it is.
const PERFECT_CELLS: f32 = 70.0;

/// The fewest inner cells, or the region is a string of edges.
const FEWEST_INNER: usize = 10;

/// The most that a thin region's fray times its scatter, in radians, may be. A slice through
/// clutter has both: the surface goes on just beside the plane, and its cells face all ways.
const MOST_CLUTTER: f32 = 0.225;

/// Metres. From this thickness on, half as much is allowed.
const THICK: f32 = 0.04;

/// The share of regions that prove not to be planes, among those that only just pass.
const WORST_ODDS: f32 = 0.25;

/// A region that has passed.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// Of the plane's slopes and offset.
    pub covariance: Matrix3<f64>,
    /// How likely it is that the surface is really there.
    pub confidence: f32,
}

impl Verdict {
    /// Of a region that was grown cell by cell.
    pub fn of_grown(region: &Region, relief: &Relief) -> Option<Self> {
        if region.inner.len() < FEWEST_INNER {
            return None;
        }
        let (gauge, count) = (&region.gauge, region.cells.len() as f32);
        let turns: f32 = relief
            .of(&region.cells)
            .map(|facet| (facet.normal - gauge.normal).norm_squared())
            .sum();
        let (thickness, scatter) = (thickness(region, relief), (turns / count).sqrt());

        let members = relief.grid.marked(&region.cells);
        let outside = (region
            .cells
            .iter()
            .flat_map(|&cell| relief.grid.beside(cell)))
        .filter(|&cell| !members[cell]);
        let missed = outside
            .filter_map(|cell| relief.facets[cell])
            .filter(|facet| gauge.offset(facet).abs() < 2.0 * Gauge::NEAR);
        let fray = missed.count() as f32 / count;

        let clutter = fray * scatter * (1.0 + (thickness / THICK).min(1.0));
        let usual = (cells_needed(thickness, relief) / count).max(clutter / MOST_CLUTTER);
        let perfect =
            (inner_misfit(region, relief) / PERFECT).max(PERFECT_CELLS / region.inner.len() as f32);
        Self::new(region, relief, usual.min(perfect))
    }

    /// Of the cells that bear out the plane of a smooth area of so many `cells`.
    pub fn of_outline(region: &Region, cells: usize, relief: &Relief) -> Option<Self> {
        /// Such a plane is never a sure thing.
        const LEAST_DOUBT: f32 = 0.7;
        let count = cells.max(region.cells.len()) as f32;
        Self::new(
            region,
            relief,
            (cells_needed(thickness(region, relief), relief) / count).max(LEAST_DOUBT),
        )
    }

    /// `doubt` is 1 where the region only just passes the tests of its kind.
    fn new(region: &Region, relief: &Relief, doubt: f32) -> Option<Self> {
        let (gauge, field) = (&region.gauge, relief.field);
        let sums = relief.sums(&region.cells, gauge);
        let (inverse, centre) = (sums.solve()?.1, sums.centre());
        let covariance = inverse * disagreement(region, relief, &sums)? * inverse * DISAGREEMENT
            + inverse * OVERLAP;

        let to_facing =
            matrix_of(&field.geometry.intrinsics).transpose() / f64::from(gauge.nearness);
        let normal = gauge.normal.cast::<f64>();
        let to_turn = (Matrix3::identity() - normal * normal.transpose()) * to_facing;
        let sigma = (to_turn * covariance * to_turn.transpose()).trace().sqrt() as f32;

        let rate = field.geometry.local(centre, &gauge.plane)?.along.norm();
        let offset = Vector3::z() * (CALIBRATION.0 * f64::from(field.levels[0].pitch / rate));
        let turn = to_facing.try_inverse()? * CALIBRATION.1;
        let doubt = doubt.max(sigma / MOST_SIGMA);
        (doubt <= 1.0 && sigma.is_finite()).then(|| Self {
            covariance: covariance + offset * offset.transpose() + turn * turn.transpose(),
            confidence: 1.0 - WORST_ODDS * doubt * doubt,
        })
    }
}

/// The root mean square of how far a region's cells lie off its plane, in metres.
fn thickness(region: &Region, relief: &Relief) -> f32 {
    let (gauge, geometry) = (&region.gauge, &relief.field.geometry);
    let shares = relief
        .of(&region.cells)
        .map(|facet| (1.0 - gauge.plane.at(facet.at) / facet.disparity).powi(2));
    let distance = (geometry.intrinsics.fx * geometry.baseline) as f32 / gauge.nearness;
    (shares.sum::<f32>() / region.cells.len() as f32).sqrt() * distance
}

/// The median of how far its inner cells are off, in pixels.
fn inner_misfit(region: &Region, relief: &Relief) -> f32 {
    let off =
        |facet: &Facet| (facet.disparity - region.gauge.plane.at(facet.at)).abs() / facet.pixel;
    let mut all: Vec<f32> = relief.of(&region.inner).map(off).collect();
    *all.select_nth_unstable_by(region.inner.len() / 2, f32::total_cmp)
        .1
}

fn cells_needed(thickness: f32, relief: &Relief) -> f32 {
    let most = (MOST_NEEDED.1 * relief.grid.len() as f32).clamp(LEAST_NEEDED, MOST_NEEDED.0);
    (CELLS_AT_A_CENTIMETRE * (100.0 * thickness).powi(2)).clamp(LEAST_NEEDED, most)
}

/// The sum over a region's pieces of the square of how each pulls on the plane.
fn disagreement(region: &Region, relief: &Relief, sums: &Sums) -> Option<Matrix3<f64>> {
    let (gauge, centre) = (&region.gauge, sums.centre());
    let whiten = sums.spread().cholesky()?.l().try_inverse()?;
    let mut pulls = [[Vector3::<f64>::zeros(); PIECES]; PIECES];
    for facet in relief.of(&region.cells) {
        // Cells that are spread evenly reach the root of 3 standard deviations from their middle.
        let place: Vector2<f32> = whiten * (facet.at - centre) / 3.0_f32.sqrt();
        let [i, j] = [place.x, place.y]
            .map(|at| (((at + 1.0) * PIECES as f32 / 2.0) as usize).min(PIECES - 1));
        let pull = (facet.disparity - gauge.plane.at(facet.at)) * gauge.weight(facet);
        pulls[i][j] += (facet.at.push(1.0) * pull).cast();
    }
    Some(
        pulls
            .as_flattened()
            .iter()
            .map(|pull| pull * pull.transpose())
            .sum(),
    )
}
