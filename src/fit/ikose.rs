//! The noise scale of a hypothesis, by the estimator of the work that the paper cites for Eq. 4.

/// Inliers lie within this many scales.
const INLIER_SCALES: f32 = 2.5;

/// Units. The least scale, so that an exact fit has a finite weight.
const LEAST_SCALE: f32 = 0.01;

/// The iterative k-th ordered scale estimator, from the `k`-th least residual `kth`.
pub fn ikose(squared: &[f32], kth: f32, k: usize) -> f32 {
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
}
