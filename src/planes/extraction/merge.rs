//! Settles what selection leaves open: which regions are one plane, and where two of them meet.

use std::cmp::Reverse;

use super::model::PlaneModel;
use super::moments::Moments;
use super::region::Region;
use super::search::FEWEST_CELLS;
use super::surfels::{Surfel, Surfels};

/// Two regions are one if their common plane lies no further from the smaller's own than this many
/// times its cells' variance, on average...
const SAME: f32 = 0.25;

/// ...with what chance adds to that sum: overlapping patches make three parameters count as this many...
const CHANCE: f32 = 12.0;

/// ...and these pixels, by which a real lens bends a plane.
const LENS: f32 = 0.12;

/// The larger may move by this share of what it would be allowed as the smaller.
const LARGER: f32 = 0.18;

/// The least that a region's cells are taken to vary, as a share of what their sigmas say.
const LEAST_VARIANCE: f32 = 0.25;

/// Where two planes fit a cell alike the larger is the likelier, by this many squared sigmas.
const HEAD_START: f32 = 0.9;

/// Joins regions that lie on one plane, also where something stands between them. Largest first.
pub fn joined(mut regions: Vec<Region>, surfels: &Surfels) -> Vec<Region> {
    /// A region with its normal equations, and the sum of squares by which its plane may move.
    type Part = (Region, Moments, f32);
    regions.retain(|region| region.cells.len() >= FEWEST_CELLS);
    regions.sort_by_key(|region| Reverse(region.cells.len()));
    let mut whole: Vec<Part> = Vec::new();
    for part in regions {
        let own = surfels.moments(&part.cells, &part.model);
        // The median magnitude of a Gaussian is 0.67 standard deviations.
        let variance = (part.misfit(surfels) / 0.67).powi(2).max(LEAST_VARIANCE);
        let pixel = surfels
            .of(&part.cells)
            .next()
            .map_or(0.0, |surfel| surfel.pixel);
        let lens = own.information().m33 as f32 * (LENS * pixel).powi(2);
        let slack = lens + variance * (SAME * part.cells.len() as f32 + CHANCE);
        let common = |(large, moments, allowed): &Part| {
            let plane = (*moments + own).solve()?;
            let fits = own.gap(&plane, &part.model.plane) < slack
                && moments.gap(&plane, &large.model.plane) < allowed * LARGER;
            fits.then_some(plane)
        };
        match (0..whole.len()).find_map(|index| Some((index, common(&whole[index])?))) {
            Some((index, plane)) => {
                let (large, moments, allowed) = &mut whole[index];
                (large.model, *moments, *allowed) =
                    (surfels.model(plane), *moments + own, *allowed + slack);
                large.cells.extend(part.cells);
            }
            None => whole.push((part, own, slack)),
        }
    }
    let mut regions: Vec<Region> = whole.into_iter().map(|(region, ..)| region).collect();
    regions.sort_by_key(|region| Reverse(region.cells.len()));
    regions
}

/// Lets each region take the cells beside it that it holds, if they are free or fit it better than
/// their owner. The plane that was selected first has taken a strip of each one that it meets.
pub fn contest(regions: &mut [Region], surfels: &Surfels) {
    const FREE: usize = usize::MAX;
    let cost = |model: &PlaneModel, surfel: &Surfel| {
        (surfel.smoothed - model.plane.at(surfel.at)).powi(2) / surfel.variance + model.turn(surfel)
    };
    let mut owners = vec![FREE; surfels.grid.len()];
    for (index, region) in regions.iter().enumerate() {
        region
            .cells
            .iter()
            .for_each(|&cell| owners[cell as usize] = index);
    }
    for index in 0..regions.len() {
        let (mut cells, model) = (
            std::mem::take(&mut regions[index].cells),
            regions[index].model,
        );
        cells.retain(|&cell| owners[cell as usize] == index);
        let mut next = 0;
        while let Some(&cell) = cells.get(next) {
            surfels.grid.beside(cell as usize).for_each(|other| {
                let wins = |surfel: &Surfel| {
                    let owner = regions.get(owners[other]);
                    let handicap = HEAD_START.copysign(index as f32 - owners[other] as f32);
                    model.holds(surfel)
                        && owner.is_none_or(|owner| {
                            cost(&model, surfel) + handicap < cost(&owner.model, surfel)
                        })
                };
                if owners[other] != index && surfels.cells[other].as_ref().is_some_and(wins) {
                    owners[other] = index;
                    cells.push(other as u32);
                }
            });
            next += 1;
        }
    }
    for (cell, &owner) in (0..).zip(&owners).filter(|(_, owner)| **owner != FREE) {
        regions[owner].cells.push(cell);
    }
    regions.iter_mut().for_each(|region| region.refit(surfels));
}
