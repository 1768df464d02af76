//! Nearest neighbours in `(x1, y1, x2, y2)`.
//!
//! Two matches are near in this space only if they are near in both images, so a right match has
//! close neighbours on its own surface and a wrong one has none.

use super::points::Points;

/// Neighbours kept for each match.
pub const NEIGHBOURS: usize = 12;

/// A match's nearest matches, nearest first, as (squared distance, index).
pub type Nearest = [(f32, u32); NEIGHBOURS];

/// For each of `queries`, its nearest `points` other than itself. If there are too few, the list
/// ends in entries at an infinite distance.
pub fn nearest(queries: &Points, points: &Points) -> Vec<Nearest> {
    let points: Vec<[f32; 4]> = points.iter().collect();
    queries.iter().map(|query| sweep(query, &points)).collect()
}

/// Walks outward in `x1`, by which `points` are sorted, until no nearer one can follow.
fn sweep(query: [f32; 4], points: &[[f32; 4]]) -> Nearest {
    /// Points visited on one side before turning to the other.
    const STRIDE: usize = 16;
    let mut found = [(f32::INFINITY, 0); NEIGHBOURS];
    let start = points.partition_point(|point| point[0] < query[0]);
    let (mut left, mut right) = (start, start);
    loop {
        let open = |index: usize| {
            points
                .get(index)
                .is_some_and(|p| (p[0] - query[0]).powi(2) < found[NEIGHBOURS - 1].0)
        };
        let next_left = if open(left.wrapping_sub(1)) {
            left.saturating_sub(STRIDE)
        } else {
            left
        };
        let next_right = if open(right) {
            (right + STRIDE).min(points.len())
        } else {
            right
        };
        if (next_left, next_right) == (left, right) {
            return found;
        }
        for range in [next_left..left, right..next_right] {
            for (index, point) in range.clone().zip(&points[range]) {
                let [a, b, c, d]: [f32; 4] = std::array::from_fn(|k| (point[k] - query[k]).powi(2));
                let distance = (a + c) + (b + d);
                if distance < found[NEIGHBOURS - 1].0 && distance > 0.0 {
                    insert(&mut found, (distance, index as u32));
                }
            }
        }
        (left, right) = (next_left, next_right);
    }
}

fn insert(found: &mut Nearest, entry: (f32, u32)) {
    let mut slot = NEIGHBOURS - 1;
    while slot > 0 && found[slot - 1].0 > entry.0 {
        found[slot] = found[slot - 1];
        slot -= 1;
    }
    found[slot] = entry;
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
    starts: Vec<usize>,
    ends: Vec<u32>,
}

impl Graph {
    pub fn mutual(nearest: &[Nearest]) -> Self {
        let (mut starts, mut ends) = (vec![0], Vec::with_capacity(nearest.len() * NEIGHBOURS));
        for list in nearest {
            let returned = |&&(distance, other): &&(f32, u32)| {
                distance.is_finite() && distance <= nearest[other as usize][NEIGHBOURS - 1].0
            };
            ends.extend(list.iter().filter(returned).map(|entry| entry.1));
            starts.push(ends.len());
        }
        Self { starts, ends }
    }

    /// The matches joined to one.
    pub fn around(&self, index: usize) -> &[u32] {
        &self.ends[self.starts[index]..self.starts[index + 1]]
    }
}
