//! A quick measure of how alike two views are, which needs no trained vocabulary.
//!
//! Each descriptor becomes 64 bits and a short word. Only descriptors with the same word are
//! compared, by the number of bits in which they differ, as in Hamming embedding.

use crate::simd::vectorised;
use crate::vision::Descriptor;

/// SIFT has this many orientations in each of this many cells.
const ORIENTATIONS: usize = 8;
const CELLS: usize = 16;
/// Half of the true matches share a word of this length.
const WORD_BITS: usize = 5;
/// Unrelated descriptors differ in 32 bits on average, and seldom in fewer than this.
const NEAR: u32 = 16;

/// The bits of a view's descriptors, by word.
#[derive(Debug)]
pub struct Signature {
    bits: Vec<u64>,
    /// Where each word's run of `bits` begins, and last where they end.
    starts: [u16; (1 << WORD_BITS) + 1],
}

impl Signature {
    pub fn of(descriptors: &[Descriptor]) -> Self {
        let mut all: Vec<_> = descriptors.iter().map(word_and_bits).collect();
        all.sort_unstable();
        Self {
            starts: std::array::from_fn(|word| all.partition_point(|&(of, _)| of < word) as u16),
            bits: all.into_iter().map(|(_, bits)| bits).collect(),
        }
    }

    /// Grows with the number of descriptors that have a near one in `other`, and with their nearness.
    pub fn likeness(&self, other: &Self) -> u32 {
        vectorised(
            #[inline(always)]
            || {
                let mut sum = 0;
                for word in 0..1 << WORD_BITS {
                    let theirs = other.run(word);
                    for own in self.run(word) {
                        let mut least = NEAR;
                        for their in theirs {
                            least = least.min((own ^ their).count_ones());
                        }
                        sum += (NEAR - least).pow(2);
                    }
                }
                sum
            },
        )
    }

    #[inline(always)]
    fn run(&self, word: usize) -> &[u64] {
        &self.bits[self.starts[word].into()..self.starts[word + 1].into()]
    }
}

/// Each bit says which of two opposite cells has more of an orientation. Neither is favoured in
/// general, so the bits need no learnt thresholds. The word's bits compare halves of the patch.
fn word_and_bits(descriptor: &Descriptor) -> (usize, u64) {
    let (mut bits, mut sums) = (0, [0; ORIENTATIONS]);
    for cell in 0..CELLS / 2 {
        for (orientation, sum) in sums.iter_mut().enumerate() {
            let [near, far] = [cell, CELLS - 1 - cell]
                .map(|cell| i32::from(descriptor[cell * ORIENTATIONS + orientation]));
            bits = bits << 1 | u64::from(near > far);
            *sum += near - far;
        }
    }
    let halves = [0, 2, 4, 6]
        .map(|o| sums[o])
        .into_iter()
        .chain([sums[1] + sums[5]]);
    (
        halves.fold(0, |word, sum| word << 1 | usize::from(sum > 0)),
        bits,
    )
}
