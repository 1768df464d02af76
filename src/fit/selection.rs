//! Algorithm 3: model selection by removing hypotheses.

use super::inliers::Consensus;
use super::problem::Problem;
use super::updating::Weighed;

/// Units. A hypothesis with a greater scale has mostly outliers in its support. When the heaviest
/// that is left is one, the hypotheses have run out.
const MOST_SCALE: f32 = 8.0;

/// Steps 3 to 7 of Algorithm 3: up to `count` hypotheses, heaviest first, each with its inliers.
pub fn select(
    problem: &Problem,
    mut hypotheses: Vec<Weighed>,
    count: usize,
) -> Vec<(Weighed, Consensus)> {
    hypotheses.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    let mut selected = Vec::new();
    while selected.len() < count
        && let Some(heaviest) = hypotheses.pop()
        && (selected.is_empty() || heaviest.scale < MOST_SCALE)
    {
        let (model, scale) = (heaviest.hypothesis.model, heaviest.scale);
        let consensus = Consensus { model, scale }.settled(problem);
        let inliers = consensus.inliers(problem);
        // Eq. 8: a hypothesis is redundant if it was sampled from any inlier of the selected one.
        hypotheses.retain(|other| !other.hypothesis.subset.iter().any(|&i| inliers[i as usize]));
        selected.push((heaviest, consensus));
    }
    selected
}
