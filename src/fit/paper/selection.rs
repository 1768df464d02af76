//! Algorithms 1 to 3 on matches, with an inlier band of a given width.

use rayon::prelude::*;

use super::mixture::Component;
use super::regression::refit;
use crate::fit::model::Model;
use crate::fit::problem::Problem;
use crate::fit::sdf::{self, Choice, Weighed};
use crate::fit::simd::positions;

/// The paper's limit on the iterations of Algorithm 2, t_max.
const MOST_ITERATIONS: usize = 50;

/// Units. A hypothesis with a greater scale has mostly outliers in its support. When the heaviest
/// that is left is one, the hypotheses have run out.
const MOST_SCALE: f32 = 3.0;

/// Rounds of taking the inliers and refitting on them: p + 2 matches fix a model only near them.
const MOST_ROUNDS: usize = 8;

/// Matches further than this many bands from every selected structure are left for another run.
const UNEXPLAINED_BANDS: f32 = 2.0;

/// Algorithms 1 and 2.
pub fn hypotheses(problem: &Problem) -> Vec<Weighed<Model>> {
    let mut groups = problem.superpixel_groups(sdf::touching_groups);
    if groups.is_empty() {
        groups = problem.neighbour_groups().collect();
    }
    (sdf::sample(problem, groups).into_par_iter())
        .map(|hypothesis| sdf::update(problem, hypothesis, MOST_ITERATIONS))
        .collect()
}

/// Algorithm 3. Whenever it runs out of hypotheses, all three run again on the matches that are left.
pub fn select(
    problem: &Problem,
    hypotheses: &[Weighed<Model>],
    count: usize,
    band: f32,
) -> Vec<Component> {
    let mut selected = heaviest(problem, hypotheses.to_vec(), count, band, true);
    let mut before = problem.points.len();
    while selected.len() < count {
        let left = unexplained(problem, &selected, UNEXPLAINED_BANDS * band);
        if !(problem.family.sample_size()..before).contains(&left.len()) {
            break;
        }
        before = left.len();
        let (rest, wanted) = (problem.narrowed(&left), count - selected.len());
        selected.extend(heaviest(
            &rest,
            self::hypotheses(&rest),
            wanted,
            band,
            false,
        ));
    }
    selected
}

/// One run of Algorithm 3. The first structure of the first run is taken whatever its scale.
fn heaviest(
    problem: &Problem,
    hypotheses: Vec<Weighed<Model>>,
    count: usize,
    band: f32,
    mut is_first: bool,
) -> Vec<Component> {
    sdf::select(problem, hypotheses, count, |weighed, taken| {
        if !is_first && weighed.scale > MOST_SCALE {
            return Choice::Stop;
        }
        let (model, inliers) = consensus(problem, weighed.hypothesis.model, band, taken);
        let Some(component) = Component::new(problem, model, &inliers) else {
            return Choice::Skip;
        };
        is_first = false;
        Choice::Take(component, inliers)
    })
}

/// `model` refitted on its inliers until their number stays, and those inliers. Matches that are
/// `taken` are none.
fn consensus(problem: &Problem, mut model: Model, band: f32, taken: &[bool]) -> (Model, Vec<u32>) {
    let mut inliers = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let squared = problem.family.squared_residuals(&model, &problem.points);
        let within = std::iter::zip(squared, taken).map(|(r, &taken)| r < band * band && !taken);
        let before = std::mem::replace(&mut inliers, positions(within));
        if inliers.len() == before.len() {
            break;
        }
        model = refit(problem, model, &inliers, band / 2.0);
    }
    (model, inliers)
}

/// The matches that are further than `reach` from all of `selected`.
fn unexplained(problem: &Problem, selected: &[Component], reach: f32) -> Vec<u32> {
    let mut is_far = vec![true; problem.points.len()];
    for component in selected {
        let squared = (problem.family).squared_residuals(&component.model, &problem.points);
        std::iter::zip(&mut is_far, squared).for_each(|(far, r)| *far &= r > reach * reach);
    }
    positions(is_far.into_iter())
}
