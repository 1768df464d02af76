//! SDF on the measured surface: divides the cells among planes.
//!
//! On a small rig no cell can tell which way it faces. So a hypothesis starts from two superpixels,
//! and its support grows over the connected cells that it holds, with a refit at each size.

use nalgebra::Vector2;

use super::model::PlaneModel;
use super::region::Region;
use super::surfels::Surfels;
use crate::fit::Partition;
use crate::fit::sdf::{self, Choice, Hypothesis, Observations, Support, Weighed};
use crate::statistics::median;
use crate::surface::Slant;

/// The cells of a sampled subset. The paper's five would leave a distant plane's slopes to noise.
const SAMPLE_SIZE: usize = 12;

/// The most cells in a hypothesis's first support, and the factor by which that grows each time.
const SUPPORT: (usize, usize) = (24, 3);

/// The most iterations of updating.
const MOST_ITERATIONS: usize = 9;

/// Squared standard deviations. A refit that moves the plane by less on average ends the updating.
const STILL: f32 = 0.005;

/// A sample is explained if this share of its first support lies within so many squared standard
/// deviations of updated planes.
const EXPLAINED_SHARE: f32 = 0.7;
const EXPLAINED: f32 = 1.0;

/// Standard deviations: the kernel's bandwidth. Eq. 5 would leave a third of that, and so count too
/// few cells of a small plane.
const BANDWIDTH: f32 = 0.7;

/// The fewest cells that a plane takes. So few count only as part of a larger one.
pub const FEWEST_CELLS: usize = 10;

/// SDF runs again on the cells that are left, up to this many times in all.
const ROUNDS: usize = 3;

/// A plane, and the most cells that its support may have.
#[derive(Clone, Copy, Debug)]
pub struct Growing {
    model: PlaneModel,
    reach: usize,
}

/// The cells that no plane has taken yet.
struct FreeCells<'a> {
    surfels: &'a Surfels<'a>,
    taken: &'a [bool],
}

/// The regions, heaviest first. `superpixels` has one of its regions for each cell. `expected` are
/// groups of cells that were one plane a moment ago: they are sampled first.
pub fn regions(surfels: &Surfels, superpixels: &Partition, expected: Vec<Vec<u32>>) -> Vec<Region> {
    let mut taken: Vec<bool> = surfels.cells.iter().map(Option::is_none).collect();
    let mut tried = taken.clone();
    let mut found = Vec::new();
    let mut expected = Some(expected).filter(|groups| !groups.is_empty());
    let (measured, mut rounds) = (surfels.cells.iter().flatten().count(), ROUNDS);
    while rounds > 0 {
        let is_expected = expected.is_some();
        let free = FreeCells {
            surfels,
            taken: &taken,
        };
        let groups = expected.take().unwrap_or_else(|| {
            let untried = std::iter::zip(&superpixels.region_of_match, &tried);
            let labels = untried.map(|(&label, &tried)| if tried { u32::MAX } else { label });
            sdf::combined_groups(superpixels, labels, SAMPLE_SIZE)
        });
        let updated = free.updated(sdf::sample(&free, groups), &mut tried);
        let selected = sdf::select(&free, updated, usize::MAX, |heaviest, now| {
            free.choose(heaviest, now)
        });
        for &cell in selected.iter().flat_map(|region: &Region| &region.cells) {
            (taken[cell as usize], tried[cell as usize]) = (true, true);
        }
        // Where the last frame's planes explain most, what is left can be found over the next frames.
        let cells: usize = selected.iter().map(|region| region.cells.len()).sum();
        rounds = if is_expected && 2 * cells > measured {
            1
        } else {
            rounds - 1
        };
        found.extend(selected);
    }
    found
}

impl FreeCells<'_> {
    /// Algorithm 2, from the heaviest sample on. One that an updated plane explains would only end
    /// there too, and is left out. Marks the subsets that lead nowhere as `tried`.
    fn updated(
        &self,
        sampled: Vec<Hypothesis<Growing>>,
        tried: &mut [bool],
    ) -> Vec<Weighed<Growing>> {
        let mut sampled: Vec<_> = sampled
            .into_iter()
            .map(|h| sdf::update(self, h, 1))
            .collect();
        sampled.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        // For each cell, its least squared residual in any support so far.
        let (mut least, mut updated) = (vec![f32::INFINITY; self.count()], Vec::new());
        for Weighed {
            hypothesis,
            members,
            ..
        } in sampled
        {
            let is_explained = |cell: &&u32| least[**cell as usize] < EXPLAINED;
            if members.len() < FEWEST_CELLS {
                hypothesis
                    .subset
                    .iter()
                    .for_each(|&cell| tried[cell as usize] = true);
            } else if (members.iter().filter(is_explained).count() as f32)
                < EXPLAINED_SHARE * members.len() as f32
            {
                let grown = sdf::update(self, hypothesis, MOST_ITERATIONS);
                for (&cell, surfel) in grown.members.iter().zip(self.surfels.of(&grown.members)) {
                    let least = &mut least[cell as usize];
                    *least = least.min(grown.hypothesis.model.model.squared(surfel));
                }
                updated.push(grown);
            }
        }
        updated
    }

    /// The region of a selected hypothesis, without the cells that are taken `now`.
    fn choose(&self, mut chosen: Weighed<Growing>, now: &[bool]) -> Choice<Region> {
        let all = chosen.members.len();
        chosen.members.retain(|&cell| !now[cell as usize]);
        if 2 * chosen.members.len() < all {
            return Choice::Skip;
        }
        if 10 * chosen.members.len() < 9 * all {
            let taken: Vec<bool> = std::iter::zip(self.taken, now)
                .map(|(a, b)| a | b)
                .collect();
            chosen = sdf::update(
                &FreeCells {
                    taken: &taken,
                    ..*self
                },
                chosen.hypothesis,
                MOST_ITERATIONS.min(3),
            );
        }
        if chosen.members.len() < FEWEST_CELLS {
            return Choice::Skip;
        }
        let mut region = Region::new(chosen.hypothesis.model.model, chosen.members.clone());
        region.refit(self.surfels);
        Choice::Take(region, chosen.members)
    }

    /// The plane with the median slopes of a subset, and then its median offset.
    fn median_plane(&self, subset: &[u32]) -> Option<Slant> {
        let (mut across, mut down, mut offsets) =
            ([0.0; SAMPLE_SIZE], [0.0; SAMPLE_SIZE], [0.0; SAMPLE_SIZE]);
        let (surfels, mut count) = (self.surfels.of(subset).take(SAMPLE_SIZE), 0);
        for surfel in surfels.clone() {
            (across[count], down[count], count) = (surfel.slope.x, surfel.slope.y, count + 1);
        }
        let slope = Vector2::new(median(&mut across[..count])?, median(&mut down[..count])?);
        (offsets.iter_mut().zip(surfels))
            .for_each(|(offset, s)| *offset = s.smoothed - slope.dot(&s.at));
        let offset = median(&mut offsets[..count])?;
        Some(Slant { slope, offset })
    }
}

impl Observations for FreeCells<'_> {
    type Model = Growing;

    fn count(&self) -> usize {
        self.taken.len()
    }

    fn sample_size(&self) -> usize {
        SAMPLE_SIZE
    }

    fn score(&self, cell: u32) -> f64 {
        self.surfels.cells[cell as usize].map_or(0.0, |surfel| surfel.quality.into())
    }

    fn fit(&self, subset: &[u32], start: Option<&Growing>) -> Option<Growing> {
        let start = match start {
            Some(start) => *start,
            None => Growing {
                model: self.surfels.model(self.median_plane(subset)?),
                reach: SUPPORT.0,
            },
        };
        let moments = self.surfels.moments(subset, &start.model);
        let model = self
            .surfels
            .model(moments.solve_near(start.model.plane.slope)?);
        Some(Growing { model, ..start })
    }

    /// The free cells that the plane holds and that hang together with its subset, nearest first.
    fn support(&self, hypothesis: &Hypothesis<Growing>) -> Support {
        let Growing { model, reach } = hypothesis.model;
        let (grid, mut asked) = (self.surfels.grid, self.taken.to_vec());
        // The next place is written to whatever the answer is, which spares a branch that cannot be foreseen.
        let room = (reach + hypothesis.subset.len() + 4).min(grid.len() + 1);
        let (mut members, mut squared) = (vec![0; room], vec![0.0; room]);
        let (mut count, mut next, mut sides) = (0, 0, [0; 4]);
        let mut cells = &hypothesis.subset[..];
        loop {
            for &cell in cells {
                if !std::mem::replace(&mut asked[cell as usize], true)
                    && let Some(surfel) = &self.surfels.cells[cell as usize]
                {
                    let (distance, is_held) = model.judge(surfel);
                    (members[count], squared[count]) = (cell, distance);
                    count += usize::from(is_held);
                }
            }
            if next == count || count >= reach {
                break;
            }
            let mut fresh = 0;
            for side in grid.sides(members[next] as usize) {
                sides[fresh] = side as u32;
                fresh += usize::from(!asked[side]);
            }
            (cells, next) = (&sides[..fresh], next + 1);
        }
        members.truncate(count);
        squared.truncate(count);
        Support {
            members,
            squared,
            scale: 1.0,
        }
    }

    /// `None` once the support has stopped growing and the plane has stopped moving.
    fn refit(
        &self,
        hypothesis: &Hypothesis<Growing>,
        support: &Support,
    ) -> Option<Hypothesis<Growing>> {
        let (Growing { model, reach }, size) = (hypothesis.model, support.members.len());
        let moments = self.surfels.moments(&support.members, &model);
        let plane = moments.solve_near(model.plane.slope)?;
        let goes_on = size >= reach || moments.gap(&plane, &model.plane) > STILL * size as f32;
        goes_on.then(|| Hypothesis {
            model: Growing {
                model: self.surfels.model(plane),
                reach: reach.max(size * SUPPORT.1),
            },
            subset: hypothesis.subset.clone(),
        })
    }

    fn bandwidth(&self) -> f32 {
        BANDWIDTH
    }
}
