//! Whether a region is a flat surface. Three parameters fit some slice of any clutter.

use nalgebra::Matrix3;

use super::covariance::Uncertainty;
use super::model::PlaneModel;
use super::region::{GRAZING, Region};
use super::surfels::Surfels;
use crate::camera::ray;

/// The most that a normal may be in doubt, in radians (7.5 degrees)...
const MOST_SIGMA: f32 = 0.13;

/// ...for a large region, whose doubt is the calibration's and not its own (10 degrees)...
const MOST_LARGE_SIGMA: f32 = 0.175;

/// ...and where only an outline bears it out (3 degrees).
const MOST_OUTLINE_SIGMA: f32 = 0.05;

/// The fewest inner cells. With fewer a region is a string of edges.
const FEWEST_INNER: f32 = 33.0;

/// A floor is foreshortened, so this share of that is enough for it.
const FLOOR_SHARE: f32 = 0.5;

/// The fewest of them that have an inner one on both sides along their epipolar line. A pole is no
/// wider than a patch, which sees it as flat.
const FEWEST_WIDE: f32 = 10.0;

/// A region's inner cells times its parallax in pixels must reach this many times its clutter. The
/// less parallax there is, the thicker is the slab that noise allows, and the more fits into it.
const EVIDENCE: f32 = 5500.0;

/// Focal lengths from the principal point. Beyond this, the errors of a lens model grow steeply.
const WELL_CALIBRATED: f32 = 0.55;

/// The cosine of the angle (25 degrees) within which a surface faces the image's top.
const FACING_UP: f32 = 0.9;

/// The clutter of a surface that shows none.
const LEAST_CLUTTER: f32 = 0.1;

/// A region whose inner cells are this share of the image's is large enough at any parallax.
const LARGE_SHARE: f32 = 0.1;

/// Grey levels. A cell with such steps between all its squares has far more contrast than noise...
const BUSY: f32 = 12.0;

/// ...so if it correlates less than this, its patch holds many depths, as in grass or a hedge.
const MATCHED: f32 = 0.75;

/// The largest share of a flat surface's cells that may be so. More may be from this parallax on, in
/// pixels, where a relief that spoils a patch is an ever smaller share of the depth.
const MOST_ROUGH: f32 = 0.1;
const FINE_PARALLAX: f32 = 35.0;

/// What such a cell counts with one camera, where a pose that misplaces its line spoils it as well.
const ONE_CAMERA: f32 = 0.4;

/// The fewest cells of a smooth area with a plane of its own...
const FEWEST_SMOOTH: f32 = 57.0;

/// ...and its least disparity in pixels. Further off, the edges of different things fit one plane.
const OUTLINE_PARALLAX: f32 = 12.0;

/// The share of regions that prove not to be planes, among those that only just pass.
const WORST_ODDS: f32 = 0.25;

/// What is known of a region's plane.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// Of the plane's slopes and offset.
    pub covariance: Matrix3<f64>,
    /// 1 where the region only just passes as a flat surface, and less where it does so easily.
    pub doubt: f32,
}

impl Verdict {
    /// Of a region that was grown cell by cell. `None` if it has no plane at all.
    pub fn of_grown(region: &Region, surfels: &Surfels) -> Option<Self> {
        let Uncertainty {
            covariance,
            normal_sigma,
        } = Uncertainty::of(region, surfels)?;
        let parallax = region.parallax(surfels);
        // A slice that is seen edge-on has no more evidence for being so.
        let credited = parallax / (region.grazing(surfels) / GRAZING).max(1.0);
        let large = LARGE_SHARE * surfels.grid.len() as f32;
        let needed = (EVIDENCE * clutter(region, surfels) * periphery(region, surfels) / credited)
            .min(large)
            .max(
                FEWEST_INNER
                    * if region.is_floor_like(surfels) {
                        FLOOR_SHARE
                    } else {
                        1.0
                    },
            );
        let most_sigma = if region.inner.len() as f32 >= large {
            MOST_LARGE_SIGMA
        } else {
            MOST_SIGMA
        };
        let doubt = (needed / region.inner.len() as f32)
            .max(FEWEST_WIDE / wide(region, surfels).max(1) as f32)
            .max(normal_sigma / most_sigma)
            .max(roughness(region, surfels) / MOST_ROUGH * (FINE_PARALLAX / parallax).min(1.0));
        Some(Self { covariance, doubt })
    }

    /// Of the cells that bear out the plane of a smooth area of so many `cells`.
    pub fn of_outline(region: &Region, cells: usize, surfels: &Surfels) -> Option<Self> {
        /// Such a plane is never a sure thing.
        const LEAST_DOUBT: f32 = 0.7;
        let Uncertainty {
            covariance,
            normal_sigma,
        } = Uncertainty::of(region, surfels)?;
        let doubt = (FEWEST_SMOOTH / cells.max(region.cells.len()) as f32)
            .max(normal_sigma / MOST_OUTLINE_SIGMA)
            .max(OUTLINE_PARALLAX * region.grazing(surfels) / region.parallax(surfels))
            .max(LEAST_DOUBT);
        Some(Self { covariance, doubt })
    }

    /// How likely it is that the surface is really there.
    pub fn confidence(&self) -> f64 {
        f64::from(1.0 - WORST_ODDS * self.doubt.min(1.0).powi(2))
    }
}

/// How much a region is like a slice through clutter, in which the surface goes on just beside the
/// plane and the cells face all ways: the geometric mean of those two shares.
fn clutter(region: &Region, surfels: &Surfels) -> f32 {
    let (model, members) = (&region.model, region.members(surfels));
    let beside = region
        .cells
        .iter()
        .flat_map(|&cell| surfels.grid.beside(cell as usize));
    let outside = beside
        .filter(|&cell| !members[cell])
        .filter_map(|cell| surfels.cells[cell].as_ref());
    let missed = outside.filter(|surfel| model.squared(surfel) < (2.0 * PlaneModel::NEAR).powi(2));
    let turns: f32 = surfels
        .of(&region.cells)
        .map(|surfel| model.turn(surfel))
        .sum();
    ((missed.count() as f32 * turns).sqrt() / region.cells.len() as f32).max(LEAST_CLUTTER)
}

/// How many times the usual evidence a region needs for lying far out in a wide view. The lens bends
/// and shifts a wall there, while the height of what faces up hardly depends on that.
fn periphery(region: &Region, surfels: &Surfels) -> f32 {
    if region.model.normal.y > FACING_UP || region.is_floor_like(surfels) {
        return 1.0;
    }
    let direction = ray(
        &surfels.field.geometry.intrinsics,
        region.middle(surfels).cast().into(),
    );
    (direction.xy().norm() as f32 / WELL_CALIBRATED)
        .powi(8)
        .max(1.0)
}

/// The number of inner cells that lie between two others along their epipolar line.
fn wide(region: &Region, surfels: &Surfels) -> usize {
    let (field, mut inner) = (surfels.field, vec![false; surfels.grid.len()]);
    region
        .inner
        .iter()
        .for_each(|&cell| inner[cell as usize] = true);
    let level = field.finest();
    let is_between = |cell: &&u32| {
        let centre = field.centre(**cell as usize);
        let step = level.direction(centre / level.pitch) * field.side();
        inner[field.cell_at(centre + step)] && inner[field.cell_at(centre - step)]
    };
    region.inner.iter().filter(is_between).count()
}

/// The share of a region's cells that match poorly although they have strong texture.
fn roughness(region: &Region, surfels: &Surfels) -> f32 {
    let brightness = &surfels.brightness;
    let is_rough = |cell: &usize| {
        surfels.cells[*cell].is_some_and(|surfel| surfel.correlation < MATCHED)
            && brightness
                .squares_of(*cell)
                .iter()
                .all(|&square| brightness.steps[square] > BUSY)
    };
    let cells = region.cells.iter().map(|&cell| cell as usize);
    let share = cells.filter(is_rough).count() as f32 / region.cells.len() as f32;
    if surfels.field.geometry.on_rows {
        share
    } else {
        ONE_CAMERA * share
    }
}
