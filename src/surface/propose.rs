//! Divides the measured cells among planes.
//!
//! This is SDF's way, on cells: the fitter's planes and then each superpixel give a hypothesis,
//! which is refitted on what it explains until that settles, and takes those cells.

use super::epipolar::Slant;
use super::region::{Claims, Region};
use super::relief::{Gauge, Relief};
use super::sums::Sums;

/// The fewest cells of a superpixel that make a hypothesis.
const SMALLEST_SAMPLE: usize = 4;

/// The fewest cells that a hypothesis takes. So few count only as part of a larger plane.
const SMALLEST_PIECE: usize = 10;

/// Radians. Regions whose normals differ by more are not tried as one plane...
const MOST_TURN: f32 = 0.2;

/// ...and they are one if its plane holds this share of the smaller's cells...
const JOINED: f32 = 0.7;

/// ...and this share of the larger's...
const KEPT: f32 = 0.9;

/// ...and neither's misfit grows more than so many times...
const WORSE: f32 = 1.3;

/// ...and by this much. A mat and a step beside it would otherwise be one slope.
const SLACK: f32 = 0.1;

/// The regions, largest first. `superpixels` has one for each cell, numbered from 0.
pub fn regions(relief: &Relief, proposals: &[Slant], superpixels: &[u32]) -> Vec<Region> {
    let ranked = relief
        .facets
        .iter()
        .zip(0..)
        .filter_map(|(facet, cell)| Some((facet.as_ref()?.doubt?.to_bits(), cell)));
    let mut starts: Vec<(u32, usize)> = ranked.collect();
    starts.sort_unstable();
    let mut groups = vec![
        Vec::new();
        superpixels
            .iter()
            .max()
            .map_or(0, |&last| last as usize + 1)
    ];
    (superpixels.iter().zip(0..))
        .for_each(|(&superpixel, cell)| groups[superpixel as usize].push(cell));

    let (mut claims, mut found) = (Claims::new(relief), Vec::new());
    let mut grow = |claims: &mut Claims, start: usize, plane: Slant| {
        let region = claims.grow(start, plane);
        if region.cells.len() >= SMALLEST_PIECE {
            claims.take(&region.cells);
            found.push(region);
        }
    };
    let holds = |gauge: &Gauge, cell: usize| {
        relief.facets[cell]
            .as_ref()
            .is_some_and(|facet| gauge.holds(facet))
    };
    for gauge in proposals.iter().map(|&plane| relief.gauge(plane)) {
        if let Some(&(_, start)) = starts
            .iter()
            .find(|(_, cell)| claims.is_fresh(*cell) && holds(&gauge, *cell))
        {
            grow(&mut claims, start, gauge.plane);
        }
    }
    for &(_, start) in &starts {
        let Some(facet) = relief.facets[start]
            .as_ref()
            .filter(|_| claims.is_fresh(start))
        else {
            continue;
        };
        let gauge = relief.gauge(facet.plane);
        let group = groups[superpixels[start] as usize].iter().copied();
        let agreeing: Vec<usize> = group
            .filter(|&cell| claims.is_fresh(cell) && holds(&gauge, cell))
            .collect();
        if agreeing.len() >= SMALLEST_SAMPLE {
            let plane = relief.sums(&agreeing, &gauge).near(&facet.plane);
            grow(&mut claims, start, plane);
        }
    }
    joined(found, relief)
}

/// Joins regions that lie on one plane, also where something stands between them.
fn joined(mut regions: Vec<Region>, relief: &Relief) -> Vec<Region> {
    regions.sort_by_key(|region| std::cmp::Reverse(region.cells.len()));
    let mut whole: Vec<(Region, Sums)> = Vec::new();
    for part in regions {
        let own = relief.sums(&part.cells, &part.gauge);
        let union = |(large, sums): &(Region, Sums)| {
            let is_parallel = (large.gauge.normal - part.gauge.normal).norm() < MOST_TURN;
            let sums = Some(*sums + own).filter(|_| is_parallel)?;
            let gauge = relief.gauge(sums.solve()?.0);
            let keeps = |region: &Region| {
                region.misfit(&gauge, relief) < WORSE * region.misfit(&region.gauge, relief) + SLACK
            };
            let fits = keeps(&part)
                && keeps(large)
                && part.share_on(&gauge, relief) > JOINED
                && large.share_on(&gauge, relief) > KEPT;
            fits.then_some((gauge, sums))
        };
        match whole
            .iter()
            .enumerate()
            .find_map(|(index, large)| Some((index, union(large)?)))
        {
            Some((index, (gauge, sums))) => {
                let (large, held) = &mut whole[index];
                (large.gauge, *held) = (gauge, sums);
                large.cells.extend(part.cells);
            }
            None => whole.push((part, own)),
        }
    }
    let mut regions: Vec<Region> = whole.into_iter().map(|(region, _)| region).collect();
    regions.sort_by_key(|region| std::cmp::Reverse(region.cells.len()));
    regions
}
