//! Exact nearest neighbours among byte descriptors, in both directions in one pass.
//!
//! Descriptors are short enough for squared distances to fit 16 bits, so the whole search runs on
//! 16-bit vector lanes (AVX2 or NEON, chosen at run time). Integer arithmetic gives the same result
//! on every instruction set.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// Bytes in a descriptor.
pub(super) const DIMENSIONS: usize = 128;

/// The greatest Euclidean length of a descriptor: twice its square is below [`FAR`].
pub(super) const MAX_LENGTH: f32 = 181.0;

/// The distance to a neighbour that does not exist.
const FAR: u16 = u16::MAX;

/// Queries and targets in a tile. Its sums fill half of the vector registers of AVX2 or NEON.
const ROWS: usize = 4;
const LANES: usize = 32;

/// Queries in a parallel task: enough that a task's own table of targets costs little.
const TASK: usize = 64 * ROWS;

pub type Descriptor = [u8; DIMENSIONS];
type Lanes = [u16; LANES];

/// Which pairs may be neighbours.
pub(super) trait Gate: Sync {
    /// A range that holds every target that these queries admit.
    fn targets(&self, queries: Range<usize>) -> Range<usize>;
    /// Sets the distances from `query` to the targets from `first` on that it does not admit to
    /// `u16::MAX`. There may be more distances than targets.
    fn exclude(&self, query: usize, first: usize, distances: &mut [u16]);
}

/// Admits every pair.
pub(super) struct Open;

impl Gate for Open {
    fn targets(&self, _: Range<usize>) -> Range<usize> {
        0..usize::MAX
    }

    fn exclude(&self, _: usize, _: usize, _: &mut [u16]) {}
}

/// The squared distances to the nearest and the second nearest neighbour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Nearest {
    pub best: u16,
    pub second: u16,
}

impl Nearest {
    const NONE: Self = Self {
        best: FAR,
        second: FAR,
    };

    /// Lowe's: of the nearest distance to the second.
    pub fn ratio(self) -> f32 {
        (f32::from(self.best) / f32::from(self.second)).sqrt()
    }

    #[inline(always)]
    fn merge(self, other: Self) -> Self {
        Self {
            best: self.best.min(other.best),
            second: self.best.max(other.best).min(self.second).min(other.second),
        }
    }
}

/// The result of a search.
#[derive(Debug, PartialEq)]
pub(super) struct Neighbours {
    /// For each query that has one, its nearest target: the first among equals.
    pub of_queries: Vec<Option<(usize, Nearest)>>,
    /// For each target, the distances to its nearest queries.
    pub of_targets: Vec<Nearest>,
}

impl Neighbours {
    /// Each query and target that are each other's nearest, with the query's distances and the target's.
    pub fn mutual(&self) -> impl Iterator<Item = ([usize; 2], [Nearest; 2])> {
        (self.of_queries.iter().enumerate()).filter_map(|(query, found)| {
            let (target, forward) = (*found)?;
            let backward = self.of_targets[target];
            (backward.best == forward.best).then_some(([query, target], [forward, backward]))
        })
    }
}

/// Searches with the best instruction set of this processor.
pub(super) fn search(
    queries: &[Descriptor],
    targets: &[Descriptor],
    gate: &impl Gate,
) -> Neighbours {
    search_with(Arch::new(), queries, targets, gate)
}

fn search_with(
    arch: Arch,
    queries: &[Descriptor],
    targets: &[Descriptor],
    gate: &impl Gate,
) -> Neighbours {
    let blocks: Vec<Block> = targets.chunks(LANES).map(Block::new).collect();
    let run = |(index, queries)| {
        arch.dispatch(Task {
            first: index * TASK,
            queries,
            blocks: &blocks,
            gate,
        })
    };
    let tasks: Vec<_> = queries.par_chunks(TASK).enumerate().map(run).collect();
    let of_target = |target: usize| {
        let parts = tasks
            .iter()
            .map(|(_, columns)| columns[target / LANES].lane(target % LANES));
        parts.fold(Nearest::NONE, Nearest::merge)
    };
    Neighbours {
        of_targets: (0..targets.len()).map(of_target).collect(),
        of_queries: tasks.into_iter().flat_map(|(rows, _)| rows).collect(),
    }
}

#[inline(always)]
fn squared_length(descriptor: &Descriptor) -> u16 {
    descriptor
        .iter()
        .fold(0, |sum, &v| sum.wrapping_add(u16::from(v) * u16::from(v)))
}

/// Up to [`LANES`] targets, one in each lane.
#[repr(align(32))]
struct Block {
    entries: [Lanes; DIMENSIONS],
    squared_lengths: Lanes,
    /// [`FAR`] in the lanes that hold no target, else 0.
    vacant: Lanes,
}

impl Block {
    fn new(targets: &[Descriptor]) -> Self {
        let mut block = Self {
            entries: [[0; LANES]; DIMENSIONS],
            squared_lengths: [0; LANES],
            vacant: [FAR; LANES],
        };
        for (lane, target) in targets.iter().enumerate() {
            for (entry, &value) in block.entries.iter_mut().zip(target) {
                entry[lane] = value.into();
            }
            block.squared_lengths[lane] = squared_length(target);
            block.vacant[lane] = 0;
        }
        block
    }

    /// The dot products of each query with each target.
    #[inline(always)]
    fn dots<S: Simd>(&self, simd: S, queries: &[[u16; DIMENSIONS]; ROWS]) -> [Lanes; ROWS] {
        let mut dots = [[0; LANES]; ROWS];
        for (dimension, entry) in self.entries.iter().enumerate() {
            let (entry, _) = S::as_simd_u16s(entry);
            for (sums, query) in dots.iter_mut().zip(queries) {
                let value = simd.splat_u16s(query[dimension]);
                for (sum, &target) in S::as_mut_simd_u16s(sums).0.iter_mut().zip(entry) {
                    *sum = simd.add_u16s(*sum, simd.mul_u16s(value, target));
                }
            }
        }
        dots
    }

    /// Turns one query's dot products into squared distances.
    #[inline(always)]
    fn distances(&self, mut dots: Lanes, squared_length: u16) -> Lanes {
        for (lane, value) in dots.iter_mut().enumerate() {
            let lengths = squared_length.wrapping_add(self.squared_lengths[lane]);
            *value = lengths.wrapping_sub(value.wrapping_mul(2)) | self.vacant[lane];
        }
        dots
    }
}

/// A [`Nearest`] in each lane, with a tag that says where its best came from.
#[derive(Clone, Copy)]
struct Running {
    best: Lanes,
    second: Lanes,
    tags: Lanes,
}

impl Running {
    const NONE: Self = Self {
        best: [FAR; LANES],
        second: [FAR; LANES],
        tags: [0; LANES],
    };

    /// Takes in one distance for each lane. Tags must not decrease from call to call.
    #[inline(always)]
    fn offer<S: Simd>(&mut self, simd: S, distances: &Lanes, tag: u16) {
        let (best, _) = S::as_mut_simd_u16s(&mut self.best);
        let (second, _) = S::as_mut_simd_u16s(&mut self.second);
        let (tags, _) = S::as_mut_simd_u16s(&mut self.tags);
        for (i, &distance) in S::as_simd_u16s(distances).0.iter().enumerate() {
            let least = simd.min_u16s(best[i], distance);
            let improved = simd.min_u16s(simd.sub_u16s(best[i], least), simd.splat_u16s(1));
            tags[i] = simd.max_u16s(tags[i], simd.mul_u16s(improved, simd.splat_u16s(tag)));
            second[i] = simd.min_u16s(second[i], simd.max_u16s(best[i], distance));
            best[i] = least;
        }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Nearest {
        Nearest {
            best: self.best[lane],
            second: self.second[lane],
        }
    }

    /// The nearest target over all lanes, when the tags are block numbers.
    #[inline(always)]
    fn nearest_target(&self) -> Option<(usize, Nearest)> {
        let nearest = (0..LANES)
            .map(|lane| self.lane(lane))
            .fold(Nearest::NONE, Nearest::merge);
        let winners = (0..LANES).filter(|&lane| self.best[lane] == nearest.best);
        let target = winners
            .map(|lane| usize::from(self.tags[lane]) * LANES + lane)
            .min()?;
        (nearest.best < FAR).then_some((target, nearest))
    }
}

/// Some consecutive queries against all targets.
struct Task<'a, G> {
    first: usize,
    queries: &'a [Descriptor],
    blocks: &'a [Block],
    gate: &'a G,
}

impl<G: Gate> WithSimd for Task<'_, G> {
    type Output = (Vec<Option<(usize, Nearest)>>, Vec<Running>);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let mut found = Vec::with_capacity(self.queries.len());
        let mut columns = vec![Running::NONE; self.blocks.len()];
        for tile in self.queries.chunks(ROWS) {
            let first = self.first + found.len();
            let (mut wide, mut lengths) = ([[0; DIMENSIONS]; ROWS], [0; ROWS]);
            for (row, query) in tile.iter().enumerate() {
                (wide[row], lengths[row]) = (query.map(u16::from), squared_length(query));
            }
            let mut rows = [Running::NONE; ROWS];
            let targets = self.gate.targets(first..first + tile.len());
            for index in targets.start / LANES..targets.end.div_ceil(LANES).min(columns.len()) {
                let block = &self.blocks[index];
                for (row, dots) in block
                    .dots(simd, &wide)
                    .into_iter()
                    .enumerate()
                    .take(tile.len())
                {
                    let mut distances = block.distances(dots, lengths[row]);
                    self.gate
                        .exclude(first + row, index * LANES, &mut distances);
                    rows[row].offer(simd, &distances, index as u16);
                    columns[index].offer(simd, &distances, 0);
                }
            }
            found.extend(rows[..tile.len()].iter().map(Running::nearest_target));
        }
        (found, columns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::hash;

    /// Random descriptors, with the extremes of length and distance and a repeat among them.
    fn descriptors(count: usize, seed: u32) -> Vec<Descriptor> {
        let random = |i| std::array::from_fn(|k| (hash(i as i32, k as i32, seed) * 24.0) as u8);
        let mut all: Vec<Descriptor> = (0..count).map(random).collect();
        for (index, extreme) in all.iter_mut().step_by(40).enumerate() {
            *extreme = [0; DIMENSIONS];
            extreme[index % 2] = MAX_LENGTH as u8;
        }
        all
    }

    fn plain(query: &Descriptor, targets: &[Descriptor]) -> Option<(usize, Nearest)> {
        let distance = |target: &Descriptor| {
            let terms = query
                .iter()
                .zip(target)
                .map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2));
            u16::try_from(terms.sum::<u32>()).unwrap()
        };
        let mut all: Vec<_> = targets.iter().map(distance).zip(0..).collect();
        all.sort();
        let (best, index) = *all.first()?;
        Some((
            index,
            Nearest {
                best,
                second: all.get(1).map_or(FAR, |next| next.0),
            },
        ))
    }

    #[test]
    fn every_instruction_set_equals_a_plain_search() {
        for (m, n) in [(0, 5), (5, 0), (1, 1), (3, 33), (TASK + 7, 131)] {
            let (queries, targets) = (descriptors(m, 1), descriptors(n, 2));
            let of_target = |target| plain(target, &queries).map_or(Nearest::NONE, |found| found.1);
            let expected = Neighbours {
                of_queries: queries.iter().map(|query| plain(query, &targets)).collect(),
                of_targets: targets.iter().map(of_target).collect(),
            };
            for arch in [Arch::Scalar, Arch::new()] {
                assert_eq!(search_with(arch, &queries, &targets, &Open), expected);
            }
        }
    }
}
