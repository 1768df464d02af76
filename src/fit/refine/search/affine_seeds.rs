//! Subsets for a structure whose matches are so few that outliers lie among their neighbours.
//!
//! No patch of p + 2 neighbours is then free of outliers. Three matches still are, and they fix an
//! affine map, which any small surface follows roughly, whether it is a plane or it moves.

use nalgebra::{Matrix2, Vector2};

use crate::fit::neighbours;
use crate::fit::problem::Problem;
use crate::fit::refine::assignment::{Assignment, NOBODY};
use crate::fit::simd::positions;

/// A match's nearest neighbours, of which every two are tried with it.
const PARTNERS: usize = 6;

/// Neighbours that must follow the map, beside those two. By chance about one in a hundred does.
const WITNESSES: usize = 2;

/// A match follows the map if it is off by no more than this many units...
const SLACK: f32 = 3.0;

/// ...and this share of its distance from the match at the centre.
const BEND: f32 = 0.06;

/// The most subsets that are made.
const MOST_SUBSETS: usize = 8;

/// An affine map from image 1 to image 2, about one match.
#[derive(Clone, Copy)]
struct Affine {
    centre: [f32; 4],
    linear: Matrix2<f32>,
}

impl Affine {
    fn through(centre: [f32; 4], a: [f32; 4], b: [f32; 4]) -> Option<Self> {
        let steps =
            |axis: usize| Matrix2::from_fn(|k, which| [a, b][which][axis + k] - centre[axis + k]);
        let linear = steps(2) * steps(0).try_inverse()?;
        (linear.determinant() > 0.0).then_some(Self { centre, linear })
    }

    /// How far `point` is off, over how far it may be, squared.
    fn strain(&self, point: [f32; 4]) -> f32 {
        let step =
            |k: usize| Vector2::new(point[k] - self.centre[k], point[k + 1] - self.centre[k + 1]);
        (self.linear * step(0) - step(2)).norm_squared()
            / (SLACK * SLACK + BEND * BEND * step(0).norm_squared())
    }
}

/// Sets of the outliers of `state` that follow one affine map, best attested first.
pub fn subsets(problem: &Problem, state: &Assignment) -> Vec<Vec<u32>> {
    let size = problem.family.sample_size();
    let mut left = positions(state.owners.iter().map(|&owner| owner == NOBODY));
    let mut maps: Vec<_> = (left.iter())
        .filter_map(|&i| Some((i, best_map(problem, state, i)?)))
        .collect();
    maps.sort_by_key(|&(_, (followers, _))| std::cmp::Reverse(followers));
    let mut subsets = Vec::new();
    for (centre, (_, map)) in maps {
        if subsets.len() == MOST_SUBSETS || left.len() < size {
            break;
        }
        if left.contains(&centre) {
            let strain = |i: &u32| map.strain(problem.points.get(*i));
            left.sort_by_cached_key(|i| strain(i).to_bits());
            let followers = left.partition_point(|i| strain(i) <= 1.0);
            subsets.push(left.drain(..followers.max(size)).collect());
        }
    }
    subsets
}

/// The map through an outlier that most of the outliers near it follow, and how many do.
fn best_map(problem: &Problem, state: &Assignment, index: u32) -> Option<(usize, Affine)> {
    let near: Vec<[f32; 4]> = neighbours::indices(&problem.nearest[index as usize])
        .filter(|&i| state.owners[i as usize] == NOBODY)
        .map(|i| problem.points.get(i))
        .collect();
    let pairs = (0..near.len().min(PARTNERS)).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs
        .filter_map(|(a, b)| Affine::through(problem.points.get(index), near[a], near[b]))
        .map(|map| {
            (
                near.iter()
                    .filter(|&&point| map.strain(point) <= 1.0)
                    .count(),
                map,
            )
        })
        .filter(|&(followers, _)| followers >= 2 + WITNESSES)
        .max_by_key(|&(followers, _)| followers)
}
