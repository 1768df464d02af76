//! A set of structures, who owns each match, and what the whole is worth.

use std::sync::Arc;

use super::Context;
use super::candidate::{Candidate, SEARCH_MEMBERS};
use crate::fit::simd::{self, positions, vectorised};

/// The owner of an outlier.
pub const NOBODY: u32 = u32::MAX;

#[derive(Clone)]
pub struct State {
    pub structures: Vec<Arc<Candidate>>,
    /// Each match's structure, or [`NOBODY`].
    pub owners: Vec<u32>,
    /// Each match's best score, which is 0 for an outlier.
    pub best: Vec<f32>,
}

impl State {
    /// Gives each match to the structure that scores it highest.
    pub fn new(context: &Context, structures: Vec<Arc<Candidate>>) -> Self {
        let count = context.problem.points.len();
        let (mut owners, mut best) = (vec![NOBODY; count], vec![0.0; count]);
        for (index, structure) in (0..).zip(&structures) {
            let (owners, best) = (owners.as_mut_slice(), best.as_mut_slice());
            vectorised(
                #[inline(always)]
                move || {
                    for ((owner, best), &score) in
                        owners.iter_mut().zip(best).zip(&structure.scores)
                    {
                        *owner = if score > *best { index } else { *owner };
                        *best = simd::larger(score, *best);
                    }
                },
            );
        }
        Self {
            structures,
            owners,
            best,
        }
    }

    pub fn members(&self, index: usize) -> Vec<u32> {
        positions(self.owners.iter().map(|&owner| owner == index as u32))
    }

    /// How many matches each structure owns.
    pub fn sizes(&self) -> Vec<usize> {
        let size = |index: u32| {
            self.owners
                .iter()
                .map(|&o| u32::from(o == index))
                .sum::<u32>()
        };
        (0..self.structures.len() as u32)
            .map(|index| size(index) as usize)
            .collect()
    }

    /// The structures but those at `removed`.
    pub fn without(&self, removed: &[usize]) -> Vec<Arc<Candidate>> {
        let kept = self
            .structures
            .iter()
            .enumerate()
            .filter(|(index, _)| !removed.contains(index));
        kept.map(|(_, structure)| Arc::clone(structure)).collect()
    }

    /// Refits each structure whose share of the matches has changed, and all from `first_new` on,
    /// then relabels. Structures left with too few matches go.
    pub fn refitted(&self, context: &Context, first_new: usize) -> Self {
        /// A structure whose size changed by less than this share keeps its fit.
        const NOTABLE: f32 = 0.08;
        let count = self.owners.len() as f32;
        let refit = |(index, (structure, size)): (usize, (&Arc<Candidate>, usize))| {
            let change = size as f32 / (structure.description.share * count) - 1.0;
            if index < first_new && change.abs() < NOTABLE {
                return Some(Arc::clone(structure));
            }
            structure
                .refit(context, &self.members(index), SEARCH_MEMBERS)
                .map(Arc::new)
        };
        let structures = self
            .structures
            .iter()
            .zip(self.sizes())
            .enumerate()
            .filter_map(refit);
        Self::new(context, structures.collect())
    }

    /// The summed scores less what the structures cost, before borders are charged.
    pub fn gross_value(&self, context: &Context) -> f32 {
        let sizes = self.sizes();
        let beyond_largest = sizes.iter().sum::<usize>() - sizes.iter().max().unwrap_or(&0);
        let costs: f32 = self
            .structures
            .iter()
            .map(|structure| structure.cost(context))
            .sum();
        simd::excess(&self.best, &vec![0.0; self.best.len()])
            - costs
            - context.priors.toll * beyond_largest as f32
    }

    /// The price of neighbours that belong to different structures, after matches that would
    /// rather follow their neighbours have done so.
    pub fn border_cost(&self, context: &Context) -> f32 {
        if self.structures.len() < 2 {
            return 0.0;
        }
        let price = context.priors.border;
        let mut owners = self.owners.clone();
        let mut total = 0.0;
        for index in 0..owners.len() {
            let own = owners[index];
            let around = context.graph.around(index);
            let foreign = |owners: &[u32], of: u32| {
                let differs = |&&other: &&u32| {
                    (owners[other as usize] != of) & (owners[other as usize] != NOBODY)
                };
                around.iter().filter(differs).count() as f32
            };
            if own == NOBODY {
                continue;
            }
            let present = foreign(&owners, own);
            if present == 0.0 {
                continue;
            }
            // Each border is met from both ends, so it is charged half a price at each.
            let first = around
                .iter()
                .filter(|&&j| ![own, NOBODY].contains(&self.owners[j as usize]))
                .count();
            total += 0.5 * price * first as f32;
            let mut saving = 0.0;
            for &other in around {
                let rival = owners[other as usize];
                if rival != own && rival != NOBODY && rival != owners[index] {
                    let loss = self.best[index] - self.structures[rival as usize].scores[index];
                    if loss < price * present {
                        let gain = price * (present - foreign(&owners, rival)) - loss;
                        if gain > saving {
                            (saving, owners[index]) = (gain, rival);
                        }
                    }
                }
            }
            total -= saving;
        }
        total.max(0.0) + super::contrast::cost(context, self)
    }
}
