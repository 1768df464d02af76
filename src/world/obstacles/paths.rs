//! The sweep's work on all labels of one cell at once, in vectors of bytes.

use crate::simd::{Bytes, Lanes};

/// The labels: the floor, then whole disparities.
pub const LABELS: usize = 128;

/// What a path pays to move to the next disparity, and to any other label. A cost is half the sum
/// of a cell's differences: about 10 for a match and 40 by chance.
const STEP: u8 = 10;
const JUMP: u8 = 50;
/// A cell's own cost counts up to this, so that its total fits a byte.
const MOST_OWN: u8 = (u8::MAX - 3 * JUMP) / 2;

/// The first label of each vector.
const FIRSTS: [usize; 4] = [0, 32, 64, 96];

pub type Costs = [u8; LABELS];

const INDICES: Costs = {
    let (mut indices, mut k) = ([0; LABELS], 0);
    while k < LABELS {
        indices[k] = k as u8;
        k += 1;
    }
    indices
};

/// The least cost of a path that ends in each label, less the least of all. A guard at either end
/// gives every label two neighbours.
#[derive(Clone)]
pub struct Path([u8; LABELS + 2]);

impl Path {
    pub const START: Self = {
        let mut costs = [0; LABELS + 2];
        (costs[0], costs[LABELS + 1]) = (JUMP, JUMP);
        Self(costs)
    };

    /// Takes the path on by one cell, and adds what each label paid to get there to `paid`.
    #[inline(always)]
    pub fn advance<L: Lanes>(&mut self, lanes: L, costs: &Costs, paid: &mut Costs) {
        let (step, jump) = (Bytes::splat(lanes, STEP), Bytes::splat(lanes, JUMP));
        let mut next = [jump; FIRSTS.len()];
        for (next, k) in next.iter_mut().zip(FIRSTS) {
            let beside = Bytes::load(lanes, &self.0, k).min(Bytes::load(lanes, &self.0, k + 2));
            let way = Bytes::load(lanes, &self.0, k + 1)
                .min(jump)
                .min(beside + step);
            (Bytes::load(lanes, paid, k) + way).store(paid, k);
            *next = Bytes::load(lanes, costs, k) + way;
        }
        let least = least(next);
        for (next, k) in next.into_iter().zip(FIRSTS) {
            (next - least).store(&mut self.0, k + 1);
        }
    }
}

/// Half the sum of absolute differences between a cell's two rows of four values and each label's.
/// `others` holds those rows backwards, and `halves` half of each label's sum.
///
/// As `|a - b| / 2 = max(a, b) - (a + b) / 2`, each value costs two instructions.
#[inline(always)]
pub fn compare<L: Lanes>(
    lanes: L,
    own: [&[u8; 4]; 2],
    others: [&[u8; LABELS + 3]; 2],
    halves: &Costs,
    out: &mut Costs,
) {
    let half = byte_sum(u32::from_le_bytes(*own[0]) + u32::from_le_bytes(*own[1])) / 2;
    let mut sums = [Bytes::splat(lanes, half.wrapping_neg()); FIRSTS.len()];
    for (own, others) in own.into_iter().zip(others) {
        for (x, &value) in own.iter().enumerate() {
            let value = Bytes::splat(lanes, value);
            for (sum, k) in sums.iter_mut().zip(FIRSTS) {
                *sum = *sum + value.max(Bytes::load(lanes, others, k + 3 - x));
            }
        }
    }
    for (sum, k) in sums.into_iter().zip(FIRSTS) {
        (sum - Bytes::load(lanes, halves, k)).store(out, k);
    }
}

/// The sum of a word's bytes, which must fit one. The product gathers it in the highest.
#[inline(always)]
pub fn byte_sum(word: u32) -> u8 {
    (word.wrapping_mul(0x0101_0101) >> 24) as u8
}

/// The label with the least smoothed cost; of equals the first.
#[inline(always)]
pub fn winner<L: Lanes>(lanes: L, costs: &Costs, paid: &Costs) -> usize {
    let (zero, one) = (Bytes::splat(lanes, 0), Bytes::splat(lanes, 1));
    let mut totals = [zero; FIRSTS.len()];
    for (total, k) in totals.iter_mut().zip(FIRSTS) {
        let own = Bytes::load(lanes, costs, k).min(Bytes::splat(lanes, MOST_OWN));
        *total = own + own + Bytes::load(lanes, paid, k);
    }
    let best = least(totals);
    for (total, k) in totals.iter_mut().zip(FIRSTS) {
        // 255 where the total is more than the best, and else the label.
        *total = (zero - (*total - best).min(one)).max(Bytes::load(lanes, &INDICES, k));
    }
    usize::from(least(totals).first()) % LABELS
}

/// The mean of 32 costs from all over the first 64 labels. No cost exceeds 127.
#[inline(always)]
pub fn typical(costs: &Costs) -> u8 {
    const EVEN: u64 = 0x00ff_00ff_00ff_00ff;
    let word = |index: usize| u64::from_le_bytes(costs.as_chunks::<8>().0[index]);
    let pairs = |bytes: u64| (bytes & EVEN) + (bytes >> 8 & EVEN);
    let sums = pairs(word(1) + word(3)) + pairs(word(5) + word(7));
    (sums.wrapping_mul(0x0001_0001_0001_0001) >> 48 >> 5) as u8
}

#[inline(always)]
fn least<L: Lanes>([a, b, c, d]: [Bytes<L>; FIRSTS.len()]) -> Bytes<L> {
    a.min(b).min(c.min(d)).least()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Portable, with_lanes};

    /// Costs, payments and winners along a row of made-up cells.
    fn row(lanes: impl Lanes) -> Vec<(Costs, Costs, usize)> {
        let value = |i: usize| 1 + (i * i * 7919 % 1009 % 31) as u8;
        let others: [[u8; LABELS + 3]; 2] =
            [0, 500].map(|row| std::array::from_fn(|i| value(row + i)));
        let window = |k: usize| others.map(|row| [3, 2, 1, 0].map(|x| row[k + x]));
        let halves = std::array::from_fn(|k| window(k).as_flattened().iter().sum::<u8>() / 2);
        let mut path = Path::START;
        let cell = |label: usize| {
            let (mut costs, mut paid) = ([0; LABELS], [0; LABELS]);
            compare(
                lanes,
                window(label).each_ref(),
                others.each_ref(),
                &halves,
                &mut costs,
            );
            for (k, &cost) in costs.iter().enumerate() {
                let (own, other) = (window(label).concat(), window(k).concat());
                let sum: u8 = own.iter().zip(other).map(|(a, b)| a.abs_diff(b)).sum();
                assert!((2 * cost).abs_diff(sum) <= 2, "{cost} for {sum}");
            }
            path.advance(lanes, &costs, &mut paid);
            (costs, paid, winner(lanes, &costs, &paid))
        };
        [40, 40, 41, 127, 127, 0, 0].map(cell).to_vec()
    }

    #[test]
    fn costs_are_absolute_differences_and_every_instruction_set_agrees() {
        let found = with_lanes!(|lanes| row(lanes));
        assert_eq!(found, row(Portable));
        let winners = [1, 2, 4, 6].map(|cell| found[cell].2);
        assert_eq!(winners, [40, 41, 127, 0]);
        assert_eq!((found[2].1[40], found[2].1[41]), (0, STEP));
        assert_eq!(typical(&INDICES), 35);
    }
}
