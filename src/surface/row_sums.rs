//! Sums over a patch's rows that are weighted by their offsets, with no product for each row.

use crate::simd::{Lanes, Sums};

/// The running sum of `ROWS` terms, the running sum of that, and of that again. They weight the
/// `k`th term from the end by 1, by `k` and by `k (k + 1) / 2`.
#[derive(Clone, Copy)]
pub struct RowSums<L: Lanes, const ROWS: usize>([Sums<L>; 3]);

impl<L: Lanes, const ROWS: usize> RowSums<L, ROWS> {
    /// Twice a row's offset from the middle is this less `2 k`.
    const END: i32 = ROWS as i32 + 1;

    #[inline(always)]
    pub fn new(lanes: L) -> Self {
        Self([Sums::zero(lanes); 3])
    }

    /// The next row's term, from the top down.
    #[inline(always)]
    pub fn add(&mut self, term: Sums<L>) {
        let [first, second, third] = &mut self.0;
        *first = *first + term;
        *second = *second + *first;
        *third = *third + *second;
    }

    #[inline(always)]
    pub fn plain(&self) -> Sums<L> {
        self.0[0]
    }

    /// With each term times twice its row's offset...
    #[inline(always)]
    pub fn by_row(&self) -> Sums<L> {
        self.0[0].times(Self::END) + self.0[1].times(-2)
    }

    /// ...or times the square of that.
    #[inline(always)]
    pub fn by_row_squared(&self) -> Sums<L> {
        let [first, second, third] = self.0;
        first.times(Self::END.pow(2)) + second.times(-4 * Self::END - 4) + third.times(8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Portable, Shorts, with_lanes};

    fn sums<L: Lanes>(lanes: L, terms: [i16; 4]) -> [f32; 4] {
        let mut sums = RowSums::<_, 4>::new(lanes);
        for term in terms {
            sums.add(Shorts::splat(lanes, term).dot(Shorts::splat(lanes, 1)));
        }
        let (plain, squared) = (sums.plain(), sums.by_row_squared());
        Sums::totals([plain, sums.by_row(), squared, plain]).map(|total| total / 16.0)
    }

    #[test]
    fn four_rows_are_weighted_by_minus_three_to_three() {
        let terms = [1, -10, 100, 1000];
        let expected = [1091.0, 3107.0, 9099.0, 1091.0];
        assert_eq!(sums(Portable, terms), expected);
        assert_eq!(with_lanes!(|lanes| sums(lanes, terms)), expected);
    }
}
