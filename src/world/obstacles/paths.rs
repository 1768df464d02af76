//! The sweep's work on all labels of one cell at once, in the processor's widest vectors of bytes.

use pulp::Simd;
use pulp::bytemuck::{bytes_of, bytes_of_mut};

/// The labels: the floor, then whole disparities.
pub const LABELS: usize = 128;

/// What a path pays to move to the next disparity, and to any other label. A cost is half the sum
/// of a cell's differences: about 10 for a match and 40 by chance.
const STEP: u8 = 10;
const JUMP: u8 = 50;
/// A cell's own cost counts up to this, so that its total fits a byte.
const MOST_OWN: u8 = (u8::MAX - 3 * JUMP) / 2;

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
    pub fn advance<S: Simd>(&mut self, simd: S, costs: &Costs, paid: &mut Costs) {
        let (mut next, mut least) = ([0; LABELS], simd.splat_u8s(u8::MAX));
        for k in vectors::<S>() {
            let beside = simd.min_u8s(load(simd, &self.0, k), load(simd, &self.0, k + 2));
            let near = simd.min_u8s(
                load(simd, &self.0, k + 1),
                simd.add_u8s(beside, simd.splat_u8s(STEP)),
            );
            let way = simd.min_u8s(near, simd.splat_u8s(JUMP));
            let (sum, cost) = (
                simd.add_u8s(load(simd, paid, k), way),
                simd.add_u8s(load(simd, costs, k), way),
            );
            store::<S>(paid, k, sum);
            store::<S>(&mut next, k, cost);
            least = simd.min_u8s(least, cost);
        }
        let least = simd.splat_u8s(smallest::<S>(least));
        for k in vectors::<S>() {
            store::<S>(
                &mut self.0,
                k + 1,
                simd.sub_u8s(load(simd, &next, k), least),
            );
        }
    }
}

/// Half the sum of absolute differences between a cell's two rows of four values and each label's.
/// `others` holds those rows backwards, and `halves` half of each label's sum.
///
/// As `|a - b| / 2 = max(a, b) - (a + b) / 2`, each value costs two instructions.
#[inline(always)]
pub fn compare<S: Simd>(
    simd: S,
    own: [[u8; 4]; 2],
    others: [&[u8; LABELS + 3]; 2],
    halves: &Costs,
    out: &mut Costs,
) {
    let half = own
        .as_flattened()
        .iter()
        .fold(0_u8, |sum, &value| sum.wrapping_add(value))
        / 2;
    for k in vectors::<S>() {
        let mut sum = simd.sub_u8s(simd.splat_u8s(half.wrapping_neg()), load(simd, halves, k));
        for (own, others) in own.into_iter().zip(others) {
            for (x, value) in own.into_iter().enumerate() {
                sum = simd.add_u8s(
                    sum,
                    simd.max_u8s(simd.splat_u8s(value), load(simd, others, k + 3 - x)),
                );
            }
        }
        store::<S>(out, k, sum);
    }
}

/// The label with the least smoothed cost; of equals the first.
#[inline(always)]
pub fn winner<S: Simd>(simd: S, costs: &Costs, paid: &Costs) -> usize {
    let (mut totals, mut least) = ([0; LABELS], simd.splat_u8s(u8::MAX));
    for k in vectors::<S>() {
        let own = simd.min_u8s(load(simd, costs, k), simd.splat_u8s(MOST_OWN));
        let total = simd.add_u8s(simd.add_u8s(own, own), load(simd, paid, k));
        store::<S>(&mut totals, k, total);
        least = simd.min_u8s(least, total);
    }
    let (least, mut first) = (
        simd.splat_u8s(smallest::<S>(least)),
        simd.splat_u8s(u8::MAX),
    );
    for k in vectors::<S>() {
        let is_more = simd.min_u8s(
            simd.sub_u8s(load(simd, &totals, k), least),
            simd.splat_u8s(1),
        );
        let all_ones = simd.sub_u8s(simd.splat_u8s(0), is_more);
        first = simd.min_u8s(first, simd.or_u8s(load(simd, &INDICES, k), all_ones));
    }
    usize::from(smallest::<S>(first)) % LABELS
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

/// The first label of each vector.
#[inline(always)]
fn vectors<S: Simd>() -> impl Iterator<Item = usize> {
    (0..LABELS / S::U8_LANES).map(|index| index * S::U8_LANES)
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], at: usize) -> S::u8s {
    let mut vector = simd.splat_u8s(0);
    bytes_of_mut(&mut vector).copy_from_slice(&bytes[at..][..S::U8_LANES]);
    vector
}

#[inline(always)]
fn store<S: Simd>(bytes: &mut [u8], at: usize, vector: S::u8s) {
    bytes[at..][..S::U8_LANES].copy_from_slice(bytes_of(&vector));
}

#[inline(always)]
fn smallest<S: Simd>(vector: S::u8s) -> u8 {
    let mut least = u8::MAX;
    for &byte in bytes_of(&vector) {
        least = least.min(byte);
    }
    least
}

#[cfg(test)]
mod tests {
    use pulp::{Arch, Scalar, WithSimd};

    use super::*;

    /// Costs, payments and winners along a row of made-up cells.
    struct Row;

    impl WithSimd for Row {
        type Output = Vec<(Costs, Costs, usize)>;

        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let value = |i: usize| 1 + (i * i * 7919 % 1009 % 31) as u8;
            let others: [[u8; LABELS + 3]; 2] =
                [0, 500].map(|row| std::array::from_fn(|i| value(row + i)));
            let window = |k: usize| others.map(|row| [3, 2, 1, 0].map(|x| row[k + x]));
            let halves = std::array::from_fn(|k| window(k).as_flattened().iter().sum::<u8>() / 2);
            let mut path = Path::START;
            let cell = |label: usize| {
                let (mut costs, mut paid) = ([0; LABELS], [0; LABELS]);
                compare(simd, window(label), others.each_ref(), &halves, &mut costs);
                for (k, &cost) in costs.iter().enumerate() {
                    let (own, other) = (window(label).concat(), window(k).concat());
                    let sum: u8 = own.iter().zip(other).map(|(a, b)| a.abs_diff(b)).sum();
                    assert!((2 * cost).abs_diff(sum) <= 2, "{cost} for {sum}");
                }
                path.advance(simd, &costs, &mut paid);
                (costs, paid, winner(simd, &costs, &paid))
            };
            [40, 40, 41, 127, 127, 0, 0].map(cell).to_vec()
        }
    }

    #[test]
    fn costs_are_absolute_differences_and_every_instruction_set_agrees() {
        let found = Arch::new().dispatch(Row);
        assert_eq!(found, Row.with_simd(Scalar::new()));
        let winners = [1, 2, 4, 6].map(|cell| found[cell].2);
        assert_eq!(winners, [40, 41, 127, 0]);
        assert_eq!((found[2].1[40], found[2].1[41]), (0, STEP));
        assert_eq!(typical(&INDICES), 35);
    }
}
