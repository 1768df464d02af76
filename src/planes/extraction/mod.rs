//! Finds the flat surfaces on the measured surface.
//!
//! [`search`] is SDF on its cells. The other modules settle the regions that it selects, test
//! whether each is really flat, and find how far it reaches.

mod borders;
mod covariance;
mod extent;
mod history;
mod merge;
mod model;
mod moments;
mod pooling;
mod region;
mod repetition;
mod search;
mod surfels;
#[cfg(test)]
mod tests;
mod textureless;
mod validate;
mod vote;

use nalgebra::{Matrix3, Vector2};

pub use history::History;
use model::PlaneModel;
use region::Region;
use surfels::Surfels;
use validate::Verdict;

use crate::mask::Cells;
use crate::surface::{Disparity, Slant};
use crate::vision::Superpixels;

/// The most flat surfaces in one frame, and the most others.
const MOST_REGIONS: usize = 64;

/// Smaller regions, in cells, are not worth a verdict.
const FEWEST_CELLS: usize = 30;

/// A region that is not flat is reported from this share of the measured cells on.
const ROUGH_SHARE: f32 = 0.015;

/// A plane that was there in the last frame stays up to this doubt.
const STAYING: f32 = 1.5;

/// A surface that one plane describes.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub plane: Slant,
    /// Of the plane's slopes and offset. `None` if the surface is not flat.
    pub covariance: Option<Matrix3<f64>>,
    /// How likely it is that a flat surface is really there.
    pub confidence: f64,
    /// The middle of what was measured of it, in pixels.
    pub centre: Vector2<f32>,
}

/// The surfaces of one frame.
#[derive(Debug)]
pub struct Extraction {
    /// The flat ones first.
    pub surfaces: Vec<Surface>,
    /// The surface at index `i` has label `i + 1`.
    pub cells: Cells,
}

impl Extraction {
    /// `superpixels` are those of the shown image. `history` is read, and then becomes this frame's.
    pub fn new(field: &Disparity, superpixels: &Superpixels, history: &mut History) -> Self {
        let surfels = Surfels::new(field);
        let centres = (0..surfels.grid.len()).map(|cell| field.centre(cell).cast::<f64>());
        let partition = superpixels.partition(centres.map(|at| (at.x, at.y)));
        let selected = search::regions(&surfels, &partition, history.groups(&surfels));
        let mut regions = merge::joined(selected, &surfels);
        merge::contest(&mut regions, &surfels);
        regions = merge::joined(regions, &surfels);
        regions.retain(|region| region.cells.len() >= FEWEST_CELLS);

        let judge = |mut region: Region| {
            region.find_inner(&surfels);
            if region.inner.len() < FEWEST_CELLS / 3 {
                return (None, region);
            }
            region.polish(&surfels);
            let passes = |verdict: &Verdict| {
                verdict.doubt <= 1.0
                    || (verdict.doubt <= STAYING && history.has_seen(&region, &surfels))
            };
            (Verdict::of_grown(&region, &surfels).filter(passes), region)
        };
        let mut judged: Vec<_> = regions.into_iter().map(judge).collect();
        let ambiguous = repetition::without_aliases(&mut judged, history, &surfels);
        let passed = judged.iter().filter_map(|(verdict, region)| {
            Some((Surface::new(region, Some((*verdict)?), &surfels), region))
        });
        let (surfaces, flat): (Vec<_>, Vec<_>) = passed.take(MOST_REGIONS).unzip();
        *history = History::new(&flat, surfels.grid);

        let squares = surfels.brightness.grid;
        let mut found = Self {
            surfaces,
            cells: Cells {
                columns: squares.columns,
                rows: squares.rows,
                side: f64::from(field.side()) / 2.0,
                labels: borders::tidied(extent::spread(&flat, &surfels), &flat, &surfels),
            },
        };
        let models: Vec<PlaneModel> = judged.iter().map(|(_, region)| region.model).collect();
        found.add_textureless(&models, &ambiguous, &surfels);
        let failed = judged.iter().filter(|(verdict, _)| verdict.is_none());
        found.add_rough(failed.map(|(_, region)| region), &surfels);
        found
    }

    /// Gives each smooth area that has a plane to the surface on that plane, or to a new one.
    fn add_textureless(&mut self, models: &[PlaneModel], ambiguous: &[bool], surfels: &Surfels) {
        /// The share of the area's measured cells that a known surface's plane must fit.
        const SAME: f32 = 0.8;
        for textureless::Blank { region, squares } in
            textureless::blanks(&self.cells.labels, models, surfels)
        {
            let verdict = Verdict::of_outline(&region, squares.len() / 4, surfels);
            let is_clear = region.cells.iter().all(|&cell| !ambiguous[cell as usize]);
            let Some(verdict) = verdict.filter(|verdict| verdict.doubt <= 1.0 && is_clear) else {
                continue;
            };
            let is_same = |surface: &Surface| {
                let model = surfels.model(surface.plane);
                let on = surfels
                    .of(&region.cells)
                    .filter(|surfel| model.squared(surfel) < PlaneModel::ON.powi(2));
                on.count() as f32 > SAME * region.cells.len() as f32
            };
            let index = self
                .surfaces
                .iter()
                .position(is_same)
                .unwrap_or(self.surfaces.len());
            if index < MOST_REGIONS {
                let is_new = index == self.surfaces.len();
                self.surfaces
                    .extend(is_new.then(|| Surface::new(&region, Some(verdict), surfels)));
                squares
                    .iter()
                    .for_each(|&square| self.cells.labels[square] = index as u8 + 1);
            }
        }
    }

    /// Adds the large ones of the regions that are not flat, each with the free squares of its cells.
    fn add_rough<'a>(&mut self, regions: impl Iterator<Item = &'a Region>, surfels: &Surfels) {
        let fewest = ROUGH_SHARE * surfels.cells.iter().flatten().count() as f32;
        for region in regions.take(MOST_REGIONS) {
            let squares = region
                .cells
                .iter()
                .flat_map(|&cell| surfels.brightness.squares_of(cell as usize));
            let free: Vec<usize> = squares
                .filter(|&square| self.cells.labels[square] == 0)
                .collect();
            if free.len() as f32 >= 4.0 * fewest.max(FEWEST_CELLS as f32) {
                self.surfaces.push(Surface::new(region, None, surfels));
                free.iter()
                    .for_each(|&square| self.cells.labels[square] = self.surfaces.len() as u8);
            }
        }
    }
}

impl Surface {
    fn new(region: &Region, verdict: Option<Verdict>, surfels: &Surfels) -> Self {
        /// That of a region that has failed the tests of flatness.
        const ROUGH: f64 = 0.3;
        Self {
            plane: region.model.plane,
            covariance: verdict.map(|verdict| verdict.covariance),
            confidence: verdict.map_or(ROUGH, |verdict| verdict.confidence()),
            centre: region.middle(surfels),
        }
    }
}
