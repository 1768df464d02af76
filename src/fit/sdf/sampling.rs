//! Algorithm 1: superpixel-guided deterministic sampling.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::observations::{Hypothesis, Observations};
use crate::fit::Partition;

/// Algorithm 1 from its step 4: one hypothesis from the best-scored observations of each group.
/// [`combined_groups`] makes the groups from superpixels.
pub fn sample<O: Observations>(
    observations: &O,
    groups: Vec<Vec<u32>>,
) -> Vec<Hypothesis<O::Model>> {
    let scores =
        Vec::from_iter((0..observations.count() as u32).map(|index| observations.score(index)));
    let by_score = |a: u32, b: u32| scores[b as usize].total_cmp(&scores[a as usize]);
    let hypothesis = |subset: Vec<u32>| {
        let model = observations.fit(&subset, None)?;
        Some(Hypothesis { model, subset })
    };
    let subsets = top_subsets(groups, observations.sample_size(), by_score);
    subsets.into_par_iter().filter_map(hypothesis).collect()
}

/// Eq. 1: a superpixel's observations joined with each neighbour's if the two fit in 2S by 2S, and
/// then each superpixel's alone. Groups of fewer than `fewest` are left out.
///
/// `superpixels` gives the superpixel of each observation in turn. One that `partition` does not
/// have puts its observation in no group.
pub fn combined_groups(
    partition: &Partition,
    superpixels: impl IntoIterator<Item = u32>,
    fewest: usize,
) -> Vec<Vec<u32>> {
    groups(partition, superpixels, fewest, 2.0 * partition.interval)
}

/// The same with Eq. 1's limit read as an area, which two of SLIC's superpixels do not reach. Few
/// pairs fit in a square of 2S, and sparse observations need them all to fill their subsets.
pub fn touching_groups(
    partition: &Partition,
    superpixels: impl IntoIterator<Item = u32>,
    fewest: usize,
) -> Vec<Vec<u32>> {
    groups(partition, superpixels, fewest, f32::INFINITY)
}

/// Two superpixels are joined if they fit in a square of `most_side` pixels.
fn groups(
    partition: &Partition,
    superpixels: impl IntoIterator<Item = u32>,
    fewest: usize,
    most_side: f32,
) -> Vec<Vec<u32>> {
    let mut groups = vec![Vec::new(); partition.bounds.len()];
    for (index, superpixel) in (0..).zip(superpixels) {
        if let Some(group) = groups.get_mut(superpixel as usize) {
            group.push(index);
        }
    }
    let joined = |&(i, j): &(u32, u32)| {
        let (i, j) = (i as usize, j as usize);
        let (a, b) = (partition.bounds.get(i)?, partition.bounds.get(j)?);
        let span = |axis: usize| a[axis + 2].max(b[axis + 2]) - a[axis].min(b[axis]);
        let small = span(0).max(span(1)) <= most_side;
        (small && groups[i].len() + groups[j].len() >= fewest)
            .then(|| [groups[i].as_slice(), &groups[j]].concat())
    };
    let mut combined: Vec<Vec<u32>> = partition.touching.iter().filter_map(joined).collect();
    combined.extend(groups.into_iter().filter(|group| group.len() >= fewest));
    combined
}

/// Eqs. 2 and 3: the first `size` observations of each group in the order `rank`, each subset once.
pub fn top_subsets(
    mut groups: Vec<Vec<u32>>,
    size: usize,
    rank: impl Fn(u32, u32) -> Ordering,
) -> Vec<Vec<u32>> {
    groups.retain(|group| size > 0 && group.len() >= size);
    for group in &mut groups {
        group.select_nth_unstable_by(size - 1, |&a, &b| rank(a, b).then(a.cmp(&b)));
        group.truncate(size);
        group.sort_unstable();
    }
    groups.sort_unstable();
    groups.dedup();
    groups
}
