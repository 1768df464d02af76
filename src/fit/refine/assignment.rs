//! A set of structures, and which of them owns each match.

use std::sync::Arc;

use super::candidate::{Candidate, SEARCH_MEMBERS};
use super::context::Context;
use crate::fit::simd::{self, positions, positions_from};
use crate::simd::vectorised;
use crate::statistics::quantile;

/// The owner of an outlier.
pub const NOBODY: u32 = u32::MAX;

/// A structure whose size changes by less than this share is still the same, and keeps its fit.
pub const NOTABLE_CHANGE: f32 = 0.08;

/// The share of its members that make up a structure's kernel.
const KERNEL: f64 = 0.6;

#[derive(Clone)]
pub struct Assignment {
    pub structures: Vec<Arc<Candidate>>,
    /// Each match's structure, or [`NOBODY`].
    pub owners: Vec<u32>,
    /// Each match's best score, which is 0 for an outlier.
    pub best: Vec<f32>,
    /// How many matches each structure owns.
    pub sizes: Vec<usize>,
}

impl Assignment {
    /// Gives each match to the structure that scores it highest.
    pub fn new(context: &Context, structures: Vec<Arc<Candidate>>) -> Self {
        let count = context.problem.points.len();
        let (mut owners, mut best) = (vec![NOBODY; count], vec![0.0; count]);
        for (index, structure) in (0..).zip(&structures) {
            let span = || structure.span.clone();
            let (owners, best) = (&mut owners[span()], &mut best[span()]);
            let scores = &structure.scores[span()];
            vectorised(
                #[inline(always)]
                move || {
                    for ((owner, best), &score) in owners.iter_mut().zip(best).zip(scores) {
                        // As a maximum, with `NOBODY` read as -1, this needs no masked store,
                        // which is slow on some processors.
                        let claim = if score > *best { index } else { -1 };
                        *owner = (*owner as i32).max(claim) as u32;
                        *best = simd::larger(score, *best);
                    }
                },
            );
        }
        let size = |(index, structure): (u32, &Arc<Candidate>)| {
            simd::count(&owners[structure.span.clone()], index)
        };
        Self {
            sizes: (0..).zip(&structures).map(size).collect(),
            structures,
            owners,
            best,
        }
    }

    pub fn members(&self, index: usize) -> Vec<u32> {
        let span = self.structures[index].span.clone();
        let owned = self.owners[span.clone()]
            .iter()
            .map(|&owner| owner == index as u32);
        positions_from(span.start, owned)
    }

    /// The best scored of a structure's members. They hardly include a wrong one.
    pub fn kernel(&self, index: usize) -> Vec<u32> {
        let (scores, mut members) = (&self.structures[index].scores, self.members(index));
        let mut ranked: Vec<f32> = members.iter().map(|&i| -scores[i as usize]).collect();
        let least = -quantile(&mut ranked, KERNEL).unwrap_or(0.0);
        members.retain(|&i| scores[i as usize] >= least);
        members
    }

    /// One candidate for the matches of two structures.
    pub fn union(&self, context: &Context, pair: [usize; 2]) -> Option<Candidate> {
        let [a, b] = pair.map(|index| index as u32);
        let members = positions(self.owners.iter().map(|&o| (o == a) | (o == b)));
        let kernels = pair.map(|index| self.kernel(index)).concat();
        Candidate::of_members(context, &kernels)?.refit(context, &members, SEARCH_MEMBERS)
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
        let count = self.owners.len() as f32;
        let refit = |(index, (structure, size)): (usize, (&Arc<Candidate>, usize))| {
            let change = size as f32 / (structure.description.share * count) - 1.0;
            if index < first_new && change.abs() < NOTABLE_CHANGE {
                return Some(Arc::clone(structure));
            }
            structure
                .refit(context, &self.members(index), SEARCH_MEMBERS)
                .map(Arc::new)
        };
        let structures = self
            .structures
            .iter()
            .zip(self.sizes.iter().copied())
            .enumerate()
            .filter_map(refit);
        Self::new(context, structures.collect())
    }
}
