//! Medians and quantiles.

use std::cmp::Ordering;

/// `f32` or `f64`.
pub trait Float: Copy {
    fn order(&self, other: &Self) -> Ordering;
}

impl Float for f32 {
    fn order(&self, other: &Self) -> Ordering {
        self.total_cmp(other)
    }
}

impl Float for f64 {
    fn order(&self, other: &Self) -> Ordering {
        self.total_cmp(other)
    }
}

/// The middle value, or the upper of the two. `None` if there is none. Reorders `values`.
pub fn median<T: Float>(values: &mut [T]) -> Option<T> {
    quantile(values, 0.5)
}

/// The value that has `share` of them below it. `None` if there is none. Reorders `values`.
pub fn quantile<T: Float>(values: &mut [T], share: f64) -> Option<T> {
    let rank = ((share * values.len() as f64) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(rank, T::order).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_values_of_the_sample() {
        let mut values = [4.0, -1.0, 9.0, 2.0];
        assert_eq!(median(&mut values), Some(4.0));
        assert_eq!(quantile(&mut values, 0.0), Some(-1.0));
        assert_eq!(quantile(&mut values, 1.0), Some(9.0));
        assert_eq!(median::<f32>(&mut []), None);
    }
}
