//! Nearest neighbours in `(x1, y1, x2, y2)`.
//!
//! Two matches are near in this space only if they are near in both images, so a right match has
//! close neighbours on its own surface and a wrong one has none.

use super::points::Points;
use super::simd::{larger, smaller};
use crate::simd::vectorised;

/// Neighbours kept for each match.
pub const NEIGHBOURS: usize = 12;

/// A match's nearest matches, nearest first, as (squared distance, index).
pub type Nearest = [(f32, u32); NEIGHBOURS];

/// Points whose distances are found at once.
const BLOCK: usize = 16;

/// A block of points, coordinate by coordinate. The last is filled up with points at infinity.
type Block = [[f32; BLOCK]; 4];

/// For each of `queries`, its nearest `points` other than itself. If there are too few, the list
/// ends in entries at an infinite distance.
pub fn nearest(queries: &Points, points: &Points) -> Vec<Nearest> {
    let mut blocks = vec![[[f32::INFINITY; BLOCK]; 4]; points.len().div_ceil(BLOCK)];
    for (index, point) in points.iter().enumerate() {
        for (column, value) in blocks[index / BLOCK].iter_mut().zip(point) {
            column[index % BLOCK] = value;
        }
    }
    let around = |query| {
        vectorised(
            #[inline(always)]
            || sweep(query, &blocks),
        )
    };
    queries.iter().map(around).collect()
}

/// Walks outward in `x1`, by which the points are sorted, until no nearer one can follow.
#[inline(always)]
fn sweep(query: [f32; 4], blocks: &[Block]) -> Nearest {
    let mut found = Shortlist([pack(f32::INFINITY, 0); NEIGHBOURS]);
    let start = blocks.partition_point(|block| block[0][BLOCK - 1] < query[0]);
    let (mut left, mut right) = (start, start);
    loop {
        let gap = |index: usize, lane: usize| {
            (blocks.get(index)).map_or(f32::INFINITY, |block| (block[0][lane] - query[0]).abs())
        };
        let to_right = if right == start && right < blocks.len() {
            0.0
        } else {
            gap(right, 0)
        };
        let to_left = gap(left.wrapping_sub(1), BLOCK - 1);
        if smaller(to_left, to_right).powi(2) >= found.reach() {
            return found.0.map(unpack);
        }
        let leftward = to_left < to_right;
        let index = if leftward { left - 1 } else { right };
        (left, right) = (left - usize::from(leftward), right + usize::from(!leftward));
        found.visit(query, &blocks[index], index * BLOCK);
    }
}

/// The nearest points so far, in order, each [packed](pack).
struct Shortlist([f64; NEIGHBOURS]);

impl Shortlist {
    /// The squared distance of the farthest.
    #[inline(always)]
    fn reach(&self) -> f32 {
        unpack(self.0[NEIGHBOURS - 1]).0
    }

    /// Takes in the points of a `block`, whose `first` has this index. It has no branch that
    /// depends on where a point belongs, as a processor would mispredict most of them.
    #[inline(always)]
    fn visit(&mut self, query: [f32; 4], block: &Block, first: usize) {
        let (reach, mut distances, mut nearer) = (self.reach(), [0.0; BLOCK], 0_u32);
        for (lane, distance) in distances.iter_mut().enumerate() {
            let squared = |k: usize| (block[k][lane] - query[k]).powi(2);
            *distance = (squared(0) + squared(2)) + (squared(1) + squared(3));
            nearer |= u32::from((*distance < reach) & (*distance > 0.0)) << lane;
        }
        while nearer != 0 {
            let lane = nearer.trailing_zeros() as usize;
            nearer &= nearer - 1;
            let mut entry = pack(distances[lane % BLOCK], (first + lane) as u32);
            for slot in &mut self.0 {
                (*slot, entry) = (smaller(*slot, entry), larger(*slot, entry));
            }
        }
    }
}

/// One number that orders as (squared distance, index) does.
#[inline(always)]
fn pack(distance: f32, index: u32) -> f64 {
    f64::from_bits(u64::from(distance.to_bits()) << 32 | u64::from(index))
}

#[inline(always)]
fn unpack(packed: f64) -> (f32, u32) {
    let bits = packed.to_bits();
    (f32::from_bits((bits >> 32) as u32), bits as u32)
}

/// The indices in `nearest` that are real matches.
pub fn indices(nearest: &[(f32, u32)]) -> impl Iterator<Item = u32> + '_ {
    nearest
        .iter()
        .filter(|entry| entry.0.is_finite())
        .map(|entry| entry.1)
}

/// The undirected graph that joins two matches if each is among the other's nearest.
pub struct Graph {
    /// The matches joined to each, filled up with the match itself, and how many they are.
    lists: Vec<([u32; NEIGHBOURS], usize)>,
}

impl Graph {
    pub fn mutual(nearest: &[Nearest]) -> Self {
        let list = |(index, own): (u32, &Nearest)| {
            let (mut list, mut length) = ([index; NEIGHBOURS], 0);
            for &(distance, other) in own {
                if distance.is_finite() && distance <= nearest[other as usize][NEIGHBOURS - 1].0 {
                    list[length] = other;
                    length += 1;
                }
            }
            (list, length)
        };
        Self {
            lists: (0..).zip(nearest).map(list).collect(),
        }
    }

    /// The matches joined to one.
    pub fn around(&self, index: usize) -> &[u32] {
        let (list, length) = &self.lists[index];
        &list[..*length]
    }

    /// The same, filled up with the match itself: a loop of fixed length is much faster.
    pub fn padded(&self, index: usize) -> &[u32; NEIGHBOURS] {
        &self.lists[index].0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_finds_what_comparing_all_pairs_finds() {
        for count in [1, 5, 16, 17, 300] {
            let scatter = |i: usize, step: usize| (i * i * step % 211) as f32 + 0.01 * i as f32;
            let points: Points = (0..count)
                .map(|i| [(i / 3) as f32, scatter(i, 7), scatter(i, 3), scatter(i, 5)])
                .collect();
            let beyond = [[-50.0; 4], [900.0; 4]];
            let queries: Points = points.iter().chain(beyond).collect();
            for (query, found) in queries.iter().zip(nearest(&queries, &points)) {
                let distance = |&i: &u32| {
                    let squared = |k: usize| (points.get(i)[k] - query[k]).powi(2);
                    ((squared(0) + squared(2)) + (squared(1) + squared(3))).to_bits()
                };
                let mut all: Vec<u32> = (0..count as u32).filter(|i| distance(i) > 0).collect();
                all.sort_by_key(distance);
                all.truncate(NEIGHBOURS);
                assert_eq!(Vec::from_iter(indices(&found)), all, "{count} points");
            }
        }
    }
}
