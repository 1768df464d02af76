//! The last frame's planes: they are hypotheses in this one, and need less evidence to stay.

use super::model::PlaneModel;
use super::region::Region;
use super::surfels::Surfels;
use crate::grid::Grid;

/// The most that a plane's disparity at a pixel changes between frames, as a share of it.
const MOST_SHIFT: f32 = 0.2;

/// Radians (15 degrees): the most that its normal turns.
const MOST_TURN: f32 = 0.26;

/// The flat surfaces of one frame.
#[derive(Debug, Default)]
pub struct History {
    grid: Grid,
    models: Vec<PlaneModel>,
    /// For each cell, 0 or one more than the index of its plane.
    labels: Vec<u8>,
}

impl History {
    pub fn new(regions: &[&Region], grid: Grid) -> Self {
        let mut labels = vec![0; grid.len()];
        for (region, label) in regions.iter().zip(1..=u8::MAX) {
            region
                .cells
                .iter()
                .for_each(|&cell| labels[cell as usize] = label);
        }
        let models = regions.iter().map(|region| region.model).collect();
        Self {
            grid,
            models,
            labels,
        }
    }

    /// For each plane, the cells that it had and that may still show it.
    pub fn groups(&self, surfels: &Surfels) -> Vec<Vec<u32>> {
        let mut groups = vec![Vec::new(); self.models.len()];
        for cell in 0..surfels.grid.len() as u32 {
            if let Some(index) = self.plane_at(cell, surfels) {
                groups[index].push(cell);
            }
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// Whether most of a region was on one plane that faced its way.
    pub fn has_seen(&self, region: &Region, surfels: &Surfels) -> bool {
        let is_parallel =
            |index: &usize| (self.models[*index].normal - region.model.normal).norm() < MOST_TURN;
        let earlier = region
            .cells
            .iter()
            .filter_map(|&cell| self.plane_at(cell, surfels));
        2 * earlier.filter(is_parallel).count() > region.cells.len()
    }

    /// The index of the plane that a cell had, unless what it shows now is far from that.
    fn plane_at(&self, cell: u32, surfels: &Surfels) -> Option<usize> {
        let label = self
            .labels
            .get(cell as usize)
            .filter(|_| self.grid == surfels.grid)?;
        let index = usize::from(*label).checked_sub(1)?;
        let surfel = surfels.cells[cell as usize].as_ref()?;
        (self.models[index].offset(surfel).abs() < MOST_SHIFT * surfel.disparity).then_some(index)
    }
}
