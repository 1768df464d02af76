//! Vectors of whole numbers, 256 bits wide on every processor, so that all give the same results.

use std::ops::{Add, Mul, Sub};

use pulp::bytemuck::Pod;
use pulp::cast;

/// An instruction set. Having a value of it shows that the processor has it.
pub trait Lanes: Copy {
    /// 256 bits in its registers.
    type Bits: Pod;

    /// Wrapping sums of 16-bit lanes.
    fn add_i16(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Wrapping differences.
    fn sub_i16(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// The low halves of the products...
    fn mul_i16(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// ...and the high ones.
    fn mul_high_i16(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// The sums of every two neighbouring products, in 32-bit lanes.
    fn dot_i16(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Wrapping sums of 32-bit lanes.
    fn add_i32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Their wrapping products.
    fn mul_i32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Wrapping sums of bytes.
    fn add_u8(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Wrapping differences.
    fn sub_u8(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// The lesser of each two bytes...
    fn min_u8(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// ...and the greater.
    fn max_u8(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// The bits that both have.
    fn and(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// The two halves side by side.
    fn join(self, low: [i16; 8], high: [i16; 8]) -> Self::Bits;
    /// Each 16-bit lane halved, rounded down.
    fn halve_i16(self, a: Self::Bits) -> Self::Bits;
    /// The sum of the 32-bit lanes of each.
    fn totals_i32(self, four: [Self::Bits; 4]) -> [i32; 4];
    /// A byte in every lane.
    fn splat_u8(self, value: u8) -> Self::Bits;
    /// The least byte in every lane.
    fn least_u8(self, a: Self::Bits) -> Self::Bits;
    /// Sums of floats...
    fn add_f32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// ...differences...
    fn sub_f32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// ...and products.
    fn mul_f32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// All bits of each lane in which `a` is less than `b`.
    fn less_f32(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    /// Each byte as a float.
    fn floats_of_u8(self, bytes: [u8; 8]) -> Self::Bits;
    /// The sum of the floats of each, taken by adding the upper half to the lower until one is left.
    fn totals_f32(self, four: [Self::Bits; 4]) -> [f32; 4];
}

/// Sixteen `i16`. Arithmetic wraps.
#[derive(Clone, Copy)]
pub struct Shorts<L: Lanes>(L, L::Bits);

/// Eight `i32`, in which products of [`Shorts`] add up.
#[derive(Clone, Copy)]
pub struct Sums<L: Lanes>(L, L::Bits);

/// Thirty-two `u8`. Arithmetic wraps.
#[derive(Clone, Copy)]
pub struct Bytes<L: Lanes>(L, L::Bits);

macro_rules! operators {
    ($($vector:ident: $operator:ident, $name:ident, $instruction:ident;)*) => {$(
        impl<L: Lanes> $operator for $vector<L> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}
pub(super) use operators;

operators! {
    Shorts: Add, add, add_i16;
    Shorts: Sub, sub, sub_i16;
    Shorts: Mul, mul, mul_i16;
    Sums: Add, add, add_i32;
    Bytes: Add, add, add_u8;
    Bytes: Sub, sub, sub_u8;
}

impl<L: Lanes> Shorts<L> {
    #[inline(always)]
    pub fn new(lanes: L, values: [i16; 16]) -> Self {
        Self(lanes, cast(values))
    }

    #[inline(always)]
    pub fn splat(lanes: L, value: i16) -> Self {
        Self::new(lanes, [value; 16])
    }

    #[inline(always)]
    pub fn of_halves(lanes: L, low: [i16; 8], high: [i16; 8]) -> Self {
        Self(lanes, lanes.join(low, high))
    }

    #[inline(always)]
    pub fn to_array(self) -> [i16; 16] {
        cast(self.1)
    }

    /// The products over 65,536, rounded down.
    #[inline(always)]
    pub fn mul_high(self, other: Self) -> Self {
        Self(self.0, self.0.mul_high_i16(self.1, other.1))
    }

    /// Rounded down.
    #[inline(always)]
    pub fn halved(self) -> Self {
        Self(self.0, self.0.halve_i16(self.1))
    }

    /// Only the bits that `mask` has.
    #[inline(always)]
    pub fn masked(self, mask: Self) -> Self {
        Self(self.0, self.0.and(self.1, mask.1))
    }

    /// The sums of every two neighbouring products.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Sums<L> {
        Sums(self.0, self.0.dot_i16(self.1, other.1))
    }
}

impl<L: Lanes> Sums<L> {
    #[inline(always)]
    pub fn zero(lanes: L) -> Self {
        Self(lanes, cast([0_i32; 8]))
    }

    #[inline(always)]
    pub fn times(self, factor: i32) -> Self {
        Self(self.0, self.0.mul_i32(self.1, cast([factor; 8])))
    }

    #[inline(always)]
    pub fn to_array(self) -> [i32; 8] {
        cast(self.1)
    }

    /// The sum of the lanes of each.
    #[inline(always)]
    pub fn totals([a, b, c, d]: [Self; 4]) -> [f32; 4] {
        let [a, b, c, d] = a.0.totals_i32([a.1, b.1, c.1, d.1]);
        [a as f32, b as f32, c as f32, d as f32]
    }
}

impl<L: Lanes> Bytes<L> {
    pub const COUNT: usize = 32;

    #[inline(always)]
    pub fn splat(lanes: L, value: u8) -> Self {
        Self(lanes, lanes.splat_u8(value))
    }

    /// Those from `at` on, which `bytes` must have.
    #[inline(always)]
    pub fn load(lanes: L, bytes: &[u8], at: usize) -> Self {
        let mut values = [0; 32];
        values.copy_from_slice(&bytes[at..][..Self::COUNT]);
        Self(lanes, cast(values))
    }

    /// The reverse.
    #[inline(always)]
    pub fn store(self, bytes: &mut [u8], at: usize) {
        bytes[at..][..Self::COUNT].copy_from_slice(&cast::<_, [u8; 32]>(self.1));
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_u8(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_u8(self.1, other.1))
    }

    /// The least byte in every lane.
    #[inline(always)]
    pub fn least(self) -> Self {
        Self(self.0, self.0.least_u8(self.1))
    }

    #[inline(always)]
    pub fn first(self) -> u8 {
        cast::<_, [u8; 32]>(self.1)[0]
    }
}
