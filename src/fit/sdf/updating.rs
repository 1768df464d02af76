//! Algorithm 2: model hypothesis updating.

use super::observations::{Hypothesis, Observations};

/// The paper's epsilon: the share of its support that a settled hypothesis keeps.
const SETTLED: f32 = 0.8;

/// The observations that bear a hypothesis out.
#[derive(Clone, Debug, Default)]
pub struct Support {
    pub members: Vec<u32>,
    /// The squared residuals that the hypothesis is weighed by, in any order: those of all
    /// observations, or of the members if no other is to count.
    pub squared: Vec<f32>,
    /// The inliers' noise scale, in the unit of the residuals. It is 1 where the sigmas are right.
    pub scale: f32,
}

/// A hypothesis with its support and its weight by Eq. 4.
#[derive(Clone, Debug)]
pub struct Weighed<M> {
    pub hypothesis: Hypothesis<M>,
    pub members: Vec<u32>,
    pub scale: f32,
    pub weight: f32,
}

/// Algorithm 2 for one hypothesis: the heaviest of up to `most_iterations` models that are met
/// while refitting it on its support. With 1 the hypothesis is only weighed.
pub fn update<O: Observations>(
    observations: &O,
    mut hypothesis: Hypothesis<O::Model>,
    most_iterations: usize,
) -> Weighed<O::Model> {
    let mut best = Weighed {
        hypothesis: hypothesis.clone(),
        members: Vec::new(),
        scale: f32::INFINITY,
        weight: -1.0,
    };
    let mut earlier: Vec<Vec<u32>> = Vec::new();
    for iteration in 1..=most_iterations {
        let support = observations.support(&hypothesis);
        let weight = weight(&support, observations.count(), observations.bandwidth());
        let goes_on = iteration < most_iterations
            && !has_settled(&support.members, &earlier, observations.count());
        let next = goes_on.then(|| observations.refit(&hypothesis, &support));
        if weight > best.weight {
            best = Weighed {
                hypothesis,
                members: support.members.clone(),
                scale: support.scale,
                weight,
            };
        }
        let Some(next) = next.flatten() else {
            break;
        };
        hypothesis = next;
        earlier.push(support.members);
    }
    best
}

impl Support {
    /// The paper's support: the `size` observations of least residual, of which the last `sorted`
    /// are in ascending order. `squared` has every observation's. The scale is 1.
    pub fn ranked(squared: Vec<f32>, size: usize, sorted: usize) -> Self {
        // Floats that are not negative order as their bits do.
        let key = |(index, r): (u64, &f32)| u64::from(r.to_bits()) << 32 | index;
        let mut keys: Vec<u64> = (0..).zip(&squared).map(key).collect();
        if size < keys.len() {
            keys.select_nth_unstable(size);
            keys.truncate(size);
        }
        let unsorted = keys.len().saturating_sub(sorted);
        if unsorted < keys.len() {
            keys.select_nth_unstable(unsorted);
            keys[unsorted..].sort_unstable();
        }
        Self {
            members: keys.into_iter().map(|key| key as u32).collect(),
            squared,
            scale: 1.0,
        }
    }

    /// The observations whose squared residual is below `band`. `squared` has every observation's.
    /// The scale is 1.
    pub fn within(squared: Vec<f32>, band: f32) -> Self {
        let inside = (0..).zip(&squared).filter(|(_, r)| **r < band);
        Self {
            members: inside.map(|(index, _)| index).collect(),
            squared,
            scale: 1.0,
        }
    }
}

/// Eqs. 4 and 6: the Epanechnikov density of `count` residuals at zero, over the scale.
pub(super) fn weight(support: &Support, count: usize, unit_bandwidth: f32) -> f32 {
    /// Sums are kept apart so that they vectorise, in the same order on every processor.
    const LANES: usize = 8;
    let bandwidth = unit_bandwidth * support.scale;
    let reach = bandwidth * bandwidth;
    let (whole, rest) = support.squared.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    let mut add = |chunk: &[f32]| {
        std::iter::zip(&mut sums, chunk).for_each(|(sum, r)| *sum += (reach - r).max(0.0));
    };
    whole.iter().for_each(|chunk| add(chunk));
    add(rest);
    0.75 * sums.iter().sum::<f32>() / reach / (count as f32 * support.scale * bandwidth)
}

/// Eq. 7: whether the support is mostly that of each of the two iterations before.
pub(super) fn has_settled(members: &[u32], earlier: &[Vec<u32>], count: usize) -> bool {
    let Some(last_two) = earlier.last_chunk::<2>() else {
        return false;
    };
    let mut within = vec![false; count];
    members.iter().for_each(|&i| within[i as usize] = true);
    last_two.iter().all(|other| {
        let shared = other.iter().filter(|&&i| within[i as usize]).count();
        shared as f32 > SETTLED * members.len() as f32
    })
}
