//! Algorithm 3: model selection by removing hypotheses.

use super::observations::Observations;
use super::updating::Weighed;

/// What becomes of the heaviest hypothesis that is left.
#[derive(Debug)]
pub enum Choice<T> {
    /// It is a structure, with these inliers.
    Take(T, Vec<u32>),
    /// It is none, and makes no other hypothesis redundant.
    Skip,
    /// Neither it nor any lighter one is a structure.
    Stop,
}

/// Steps 3 to 7 of Algorithm 3: up to `count` structures, heaviest first.
///
/// The paper leaves the inlier rule open, so `choose` decides. Besides the hypothesis, it is told
/// for each observation whether that is an inlier of a structure that was selected before.
pub fn select<O: Observations, T>(
    observations: &O,
    mut hypotheses: Vec<Weighed<O::Model>>,
    count: usize,
    mut choose: impl FnMut(Weighed<O::Model>, &[bool]) -> Choice<T>,
) -> Vec<T> {
    hypotheses.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    let (mut selected, mut taken) = (Vec::new(), vec![false; observations.count()]);
    while selected.len() < count
        && let Some(heaviest) = hypotheses.pop()
    {
        match choose(heaviest, &taken) {
            Choice::Take(structure, inliers) => {
                selected.push(structure);
                inliers.iter().for_each(|&i| taken[i as usize] = true);
                // Eq. 8: a hypothesis is redundant if it was sampled from any of those inliers.
                hypotheses
                    .retain(|other| !other.hypothesis.subset.iter().any(|&i| taken[i as usize]));
            }
            Choice::Skip => {}
            Choice::Stop => break,
        }
    }
    selected
}
