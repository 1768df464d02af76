//! Algorithm 2: model hypothesis updating.

use super::problem::Problem;
use super::sampling::{self, Hypothesis};

/// The paper's limit on iterations, t_max.
pub const MOST_ITERATIONS: usize = 50;

/// The paper's support size as a share of the matches.
const SUPPORT_SHARE: f32 = 0.1;

/// The paper's epsilon: the share of its support that a settled hypothesis keeps.
const SETTLED: f32 = 0.8;

/// Inliers lie within this many scales, as in IKOSE.
pub const INLIER_SCALES: f32 = 2.5;

/// Units. The least scale, so that an exact fit has a finite weight.
const LEAST_SCALE: f32 = 0.01;

/// A hypothesis with its noise scale and its weight by Eq. 4.
#[derive(Clone, Debug)]
pub struct Weighed {
    pub hypothesis: Hypothesis,
    pub scale: f32,
    pub weight: f32,
}

/// Algorithm 2 for one hypothesis: the heaviest of the models met while refitting on the matches
/// ranked last within the support.
pub fn update(problem: &Problem, mut hypothesis: Hypothesis, most_iterations: usize) -> Weighed {
    let sample_size = problem.family.sample_size();
    let support_size = ((SUPPORT_SHARE * problem.points.len() as f32) as usize).max(sample_size);
    let mut best = Weighed {
        hypothesis: hypothesis.clone(),
        scale: LEAST_SCALE,
        weight: -1.0,
    };
    let mut supports: Vec<Vec<u32>> = Vec::new();
    for _ in 1..most_iterations {
        let squared = problem
            .family
            .squared_residuals(&hypothesis.model, &problem.points);
        let support = ranked_support(&squared, support_size, sample_size);
        let scale = ikose(
            &squared,
            squared[support[support_size - 1] as usize].sqrt(),
            support_size,
        );
        let weight = weight(&squared, scale);
        if weight > best.weight {
            best = Weighed {
                hypothesis,
                scale,
                weight,
            };
        }
        if has_settled(&support, &supports, squared.len()) {
            break;
        }
        let subset = support[support_size - sample_size..].to_vec();
        let Some(next) = sampling::hypothesis(problem, subset) else {
            break;
        };
        hypothesis = next;
        supports.push(support);
    }
    best
}

/// The `size` matches of least residual, of which the last `sorted` are in order.
fn ranked_support(squared: &[f32], size: usize, sorted: usize) -> Vec<u32> {
    // Floats that are not negative order as their bits do.
    let mut keys: Vec<u64> = (0..)
        .zip(squared)
        .map(|(index, r)| u64::from(r.to_bits()) << 32 | index)
        .collect();
    keys.select_nth_unstable(size - 1);
    keys.truncate(size);
    keys.select_nth_unstable(size - sorted);
    keys[size - sorted..].sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

/// Eq. 7: whether the support is mostly that of each of the two iterations before.
fn has_settled(support: &[u32], earlier: &[Vec<u32>], matches: usize) -> bool {
    let Some(last_two) = earlier.last_chunk::<2>() else {
        return false;
    };
    let mut within = vec![false; matches];
    support
        .iter()
        .for_each(|&index| within[index as usize] = true);
    last_two.iter().all(|other| {
        let shared = other
            .iter()
            .filter(|&&index| within[index as usize])
            .count();
        shared as f32 > SETTLED * support.len() as f32
    })
}

/// Eqs. 4 to 6: the Epanechnikov density of the residuals at zero, over the scale.
fn weight(squared: &[f32], scale: f32) -> f32 {
    let n = squared.len() as f32;
    // Eq. 5; the kernel's two integrals are 0.6 and 0.2.
    let bandwidth = (243.0 * 0.6 / (35.0 * n * 0.2)).powf(0.2) * scale;
    let reach = bandwidth * bandwidth;
    let kernels = 0.75 * super::simd::excess(&vec![reach; squared.len()], squared) / reach;
    kernels / (n * scale * bandwidth)
}

/// The iterative k-th ordered scale estimator, from the `k`-th least residual `kth`.
fn ikose(squared: &[f32], kth: f32, k: usize) -> f32 {
    let mut inliers = squared.len();
    loop {
        let share = k as f32 / inliers.max(k + 1) as f32;
        let scale = (kth / half_normal_quantile(share)).max(LEAST_SCALE);
        let band = (INLIER_SCALES * scale).powi(2);
        let within = squared.iter().map(|&r| u32::from(r < band)).sum::<u32>() as usize;
        if within >= inliers || within <= k {
            return scale;
        }
        inliers = within;
    }
}

/// The value below which `share` of a standard normal's magnitudes lie, by Winitzki's
/// approximation of the inverse error function (within 0.2 %).
fn half_normal_quantile(share: f32) -> f32 {
    const A: f64 = 0.147;
    let log = (1.0 - f64::from(share).powi(2)).ln();
    let middle = 2.0 / (std::f64::consts::PI * A) + log / 2.0;
    (2.0 * ((middle * middle - log / A).sqrt() - middle)).sqrt() as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_normal_table() {
        for (share, expected) in [(0.1, 0.1257), (0.5, 0.6745), (0.95, 1.96)] {
            assert!(
                (half_normal_quantile(share) / expected - 1.0).abs() < 3e-3,
                "{share}"
            );
        }
    }

    #[test]
    fn ikose_finds_the_inlier_scale_among_outliers() {
        let inliers = (0..300).map(|i| 0.7 * half_normal_quantile((i as f32 + 0.5) / 300.0));
        let squared: Vec<f32> = inliers
            .chain((0..700).map(|i| 20.0 + i as f32))
            .map(|r| r * r)
            .collect();
        let scale = ikose(&squared, squared[99].sqrt(), 100);
        assert!((scale - 0.7).abs() < 0.03, "{scale}");
    }

    #[test]
    fn weight_follows_equations_4_to_6() {
        let bandwidth = (243.0_f32 * 0.6 / (35.0 * 3.0 * 0.2)).powf(0.2) * 2.0;
        let expected = (0.75 + 0.75 * (1.0 - bandwidth.powi(-2))) / (3.0 * 2.0 * bandwidth);
        assert!((weight(&[0.0, 1.0, 100.0], 2.0) - expected).abs() < 1e-6);
    }

    #[test]
    fn stopping_needs_both_earlier_supports_to_agree() {
        let (now, far): (Vec<u32>, Vec<u32>) = ((0..10).collect(), (2..12).collect());
        let near: Vec<u32> = (1..11).collect();
        assert!(has_settled(&now, &[near.clone(), near.clone()], 12));
        assert!(!has_settled(&now, &[far, near.clone()], 12));
        assert!(!has_settled(&now, &[near], 12));
    }
}
