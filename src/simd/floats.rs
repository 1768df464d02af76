//! Vectors of floats. Sums are taken in a fixed order, so every instruction set rounds alike.

use std::ops::{Add, Mul, Sub};

use pulp::cast;

use super::Lanes;
use super::vectors::operators;

/// Eight `f32`.
#[derive(Clone, Copy)]
pub struct Floats<L: Lanes>(L, L::Bits);

operators! {
    Floats: Add, add, add_f32;
    Floats: Sub, sub, sub_f32;
    Floats: Mul, mul, mul_f32;
}

impl<L: Lanes> Floats<L> {
    #[inline(always)]
    pub fn new(lanes: L, values: [f32; 8]) -> Self {
        Self(lanes, cast(values))
    }

    #[inline(always)]
    pub fn splat(lanes: L, value: f32) -> Self {
        Self::new(lanes, [value; 8])
    }

    /// Those from `at` on, which `values` must have.
    #[inline(always)]
    pub fn load(lanes: L, values: &[f32], at: usize) -> Self {
        let mut own = [0.0; 8];
        own.copy_from_slice(&values[at..][..8]);
        Self::new(lanes, own)
    }

    /// The same of bytes.
    #[inline(always)]
    pub fn of_bytes(lanes: L, bytes: &[u8], at: usize) -> Self {
        let mut own = [0; 8];
        own.copy_from_slice(&bytes[at..][..8]);
        Self(lanes, lanes.floats_of_u8(own))
    }

    #[inline(always)]
    pub fn to_array(self) -> [f32; 8] {
        cast(self.1)
    }

    /// A `share` of the way to `other`.
    #[inline(always)]
    pub fn towards(self, other: Self, share: Self) -> Self {
        self + share * (other - self)
    }

    /// Its values where `gap` is less than `limit` in size, and 0 elsewhere.
    #[inline(always)]
    pub fn where_within(self, gap: Self, limit: Self) -> Self {
        let (lanes, all_but_sign) = (self.0, cast([i32::MAX; 8]));
        let is_within = lanes.less_f32(lanes.and(gap.1, all_but_sign), limit.1);
        Self(lanes, lanes.and(self.1, is_within))
    }

    /// The sum of the lanes of each.
    #[inline(always)]
    pub fn totals([a, b, c, d]: [Self; 4]) -> [f32; 4] {
        a.0.totals_f32([a.1, b.1, c.1, d.1])
    }
}
