//! A set of structures, who owns each match, and what the whole is worth.

use std::sync::Arc;

use super::candidate::{Candidate, SEARCH_MEMBERS};
use super::context::Context;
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
                        // As a maximum, with `NOBODY` read as -1, this needs no masked store,
                        // which is slow on some processors.
                        let claim = if score > *best { index } else { -1 };
                        *owner = (*owner as i32).max(claim) as u32;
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

    /// The indices of every two structures.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        (0..self.structures.len()).flat_map(|b| (0..b).map(move |a| [a, b]))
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
}
