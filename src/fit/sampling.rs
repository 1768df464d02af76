//! Algorithm 1: superpixel-guided deterministic sampling.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::model::Model;
use super::neighbours;
use super::problem::Problem;
use super::types::Partition;

/// A model and the p + 2 matches that it was fitted to.
#[derive(Clone, Debug)]
pub struct Hypothesis {
    pub model: Model,
    pub subset: Vec<u32>,
}

/// Algorithm 1 from its step 2: one hypothesis from the best-scored matches of each group.
pub fn sample(problem: &Problem) -> Vec<Hypothesis> {
    let mut groups = superpixel_groups(problem);
    if groups.is_empty() {
        groups = neighbour_groups(problem).collect();
    }
    let by_score =
        |a: u32, b: u32| problem.scores[b as usize].total_cmp(&problem.scores[a as usize]);
    let subsets = top_subsets(problem, groups, by_score);
    subsets
        .into_par_iter()
        .filter_map(|subset| hypothesis(problem, subset))
        .collect()
}

/// Step 5: the model of one sampled subset.
pub fn hypothesis(problem: &Problem, subset: Vec<u32>) -> Option<Hypothesis> {
    let model = problem.family.fit_subset(&problem.points, &subset)?;
    Some(Hypothesis { model, subset })
}

/// Eqs. 2 and 3: the first p + 2 matches of each group in the order `rank`, each subset once.
pub fn top_subsets(
    problem: &Problem,
    mut groups: Vec<Vec<u32>>,
    rank: impl Fn(u32, u32) -> Ordering,
) -> Vec<Vec<u32>> {
    let size = problem.family.sample_size();
    groups.retain(|group| group.len() >= size);
    for group in &mut groups {
        group.select_nth_unstable_by(size - 1, |&a, &b| rank(a, b).then(a.cmp(&b)));
        group.truncate(size);
        group.sort_unstable();
    }
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// The groups of every partition that are large enough to be sampled.
pub fn superpixel_groups(problem: &Problem) -> Vec<Vec<u32>> {
    (problem.partitions.iter())
        .flat_map(|partition| combined_groups(problem, partition))
        .collect()
}

/// Each match with its nearest neighbours: what stands in for superpixels where there are none.
pub fn neighbour_groups<'a>(problem: &'a Problem) -> impl Iterator<Item = Vec<u32>> + 'a {
    (0..).zip(&problem.nearest).map(|(index, nearest)| {
        std::iter::once(index)
            .chain(neighbours::indices(nearest))
            .collect()
    })
}

/// Eq. 1: a superpixel's matches joined with each neighbour's if the two fit in 2S by 2S, and
/// otherwise alone.
fn combined_groups(problem: &Problem, partition: &Partition) -> Vec<Vec<u32>> {
    let mut groups = vec![Vec::new(); partition.bounds.len()];
    for (index, &row) in (0..).zip(&problem.rows) {
        let region = partition.region_of_match.get(row);
        if let Some(group) = region.and_then(|&region| groups.get_mut(region as usize)) {
            group.push(index);
        }
    }
    let size = problem.family.sample_size();
    let mut combined: Vec<Vec<u32>> = (partition.touching.iter())
        .filter_map(|&(i, j)| {
            let (i, j) = (i as usize, j as usize);
            let (a, b) = (partition.bounds.get(i)?, partition.bounds.get(j)?);
            let span = |axis: usize| a[axis + 2].max(b[axis + 2]) - a[axis].min(b[axis]);
            let small = span(0).max(span(1)) <= 2.0 * partition.interval;
            (small && groups[i].len() + groups[j].len() >= size)
                .then(|| [groups[i].as_slice(), &groups[j]].concat())
        })
        .collect();
    combined.extend(groups.into_iter().filter(|group| group.len() >= size));
    combined
}
