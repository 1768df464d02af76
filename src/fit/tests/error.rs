//! The paper's measure of a segmentation.

use pathfinding::prelude::{Matrix, kuhn_munkres};

/// The percentage of matches that are mislabelled under the best one-to-one naming of the
/// structures. Outliers, labelled 0, match only outliers.
pub fn misclassification(found: &[u32], truth: &[u32]) -> f64 {
    let size = found
        .iter()
        .chain(truth)
        .fold(1, |most, &label| most.max(label as usize));
    let (mut table, mut outliers) = (Matrix::new(size, size, 0_i32), 0);
    for (&found, &truth) in found.iter().zip(truth) {
        match (found as usize, truth as usize) {
            (0, 0) => outliers += 1,
            (0, _) | (_, 0) => {}
            (found, truth) => table[(found - 1, truth - 1)] += 1,
        }
    }
    100.0 * (1.0 - f64::from(outliers + kuhn_munkres(&table).0) / truth.len() as f64)
}
