//! A plane with the cells that bear it out.

use nalgebra::Vector2;

use super::model::PlaneModel;
use super::moments::Moments;
use super::surfels::Surfels;
use crate::statistics::median;

/// The rounds of the last fit...
const POLISH: usize = 2;

/// ...in which a cell that is this many median residuals off counts half...
const CAUCHY: f32 = 2.5;

/// ...and one that is not an inner one counts this much.
const RIM: f32 = 0.35;

/// Of the eight cells around an inner one, no more than this many belong to no region or another.
const MOST_OTHERS: usize = 3;

/// A plane is seen at a shallow angle, as a floor is, where its depth is this many times its distance.
pub const GRAZING: f32 = 3.0;

/// A plane and the cells that bear it out.
#[derive(Clone, Debug)]
pub struct Region {
    pub model: PlaneModel,
    pub cells: Vec<u32>,
    /// Those whose patches show nothing else, once they have been looked for.
    pub inner: Vec<u32>,
}

impl Region {
    pub fn new(model: PlaneModel, cells: Vec<u32>) -> Self {
        Self {
            model,
            cells,
            inner: Vec::new(),
        }
    }

    /// For each cell of the image, whether it is one of the region's.
    pub fn members(&self, surfels: &Surfels) -> Vec<bool> {
        let mut members = vec![false; surfels.grid.len()];
        self.cells
            .iter()
            .for_each(|&cell| members[cell as usize] = true);
        members
    }

    /// The pixels by which the point of its plane that is nearest to the camera would move between the views.
    pub fn parallax(&self, surfels: &Surfels) -> f32 {
        let pixels: f32 = surfels.of(&self.cells).map(|surfel| surfel.pixel).sum();
        self.model.nearness * self.cells.len() as f32 / pixels
    }

    /// Its depth over its plane's distance: large where it is seen at a shallow angle.
    pub fn grazing(&self, surfels: &Surfels) -> f32 {
        self.model.nearness / self.model.plane.at(self.middle(surfels))
    }

    /// Whether it lies below the camera and is seen at a shallow angle.
    pub fn is_floor_like(&self, surfels: &Surfels) -> bool {
        let slope = self.model.plane.slope;
        slope.y > slope.x.abs() && self.grazing(surfels) > GRAZING
    }

    /// Finds the cells that have the region on most sides, and the plane's surface on all.
    pub fn find_inner(&mut self, surfels: &Surfels) {
        // A floor's cells often fail to match, and an object on it would have a measured outline.
        let (members, is_floor) = (self.members(surfels), self.is_floor_like(surfels));
        let is_near = |cell: usize| {
            surfels.cells[cell].map_or(is_floor, |surfel| {
                self.model.squared(&surfel) < PlaneModel::NEAR.powi(2)
            })
        };
        let is_inner = |cell: &u32| {
            let others = || {
                surfels
                    .grid
                    .around(*cell as usize, 1)
                    .filter(|&other| !members[other])
            };
            let count = others().count();
            count == 0 || (count <= MOST_OTHERS && others().all(is_near))
        };
        self.inner = self.cells.iter().copied().filter(is_inner).collect();
    }

    pub fn refit(&mut self, surfels: &Surfels) {
        if let Some(plane) = surfels.moments(&self.cells, &self.model).solve() {
            self.model = surfels.model(plane);
        }
    }

    /// The mean of its cells' pixels.
    pub fn middle(&self, surfels: &Surfels) -> Vector2<f32> {
        let sum: Vector2<f32> = surfels.of(&self.cells).map(|surfel| surfel.at).sum();
        sum / self.cells.len() as f32
    }

    /// The median of how far its cells lie off its plane, in standard deviations.
    pub fn misfit(&self, surfels: &Surfels) -> f32 {
        /// So many cells give a median well enough.
        const ASKED: usize = 96;
        let asked = surfels
            .of(&self.cells)
            .step_by(self.cells.len().div_ceil(ASKED).max(1));
        let mut squares: Vec<f32> = asked.map(|surfel| self.model.squared(surfel)).collect();
        median(&mut squares).unwrap_or_default().sqrt()
    }

    /// Refits the plane as closely as the surface allows. Cells on a crease or an outline are within
    /// the plane's tolerance, but would tilt it.
    pub fn polish(&mut self, surfels: &Surfels) {
        for _ in 0..POLISH {
            let width = (CAUCHY * self.misfit(surfels)).powi(2).max(f32::EPSILON);
            let mut moments = Moments::default();
            for (cells, share) in [(&self.cells, RIM), (&self.inner, 1.0 - RIM)] {
                for surfel in surfels.of(cells) {
                    let spread =
                        self.model.variance(surfel) + self.model.offset(surfel).powi(2) / width;
                    moments.include(surfel.at, surfel.disparity, share * surfel.share / spread);
                }
            }
            self.model = moments
                .solve()
                .map_or(self.model, |plane| surfels.model(plane));
        }
    }
}
