//! The vectors on any processor, as two halves: in NEON on ARM, and in SSE2 on x86-64.

use pulp::cast;
use wide::{f32x4, f32x8, i16x16, i32x8, u8x32};

use super::Lanes;

/// The instructions that every processor of the target's family has.
#[derive(Clone, Copy)]
pub struct Portable;

macro_rules! binary {
    ($($name:ident: $lanes:ty, |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $a: u8x32, $b: u8x32) -> u8x32 {
            let ($a, $b): ($lanes, $lanes) = (cast($a), cast($b));
            cast($result)
        }
    )*};
}

impl Lanes for Portable {
    type Bits = u8x32;

    binary! {
        add_i16: i16x16, |a, b| a + b;
        sub_i16: i16x16, |a, b| a - b;
        mul_i16: i16x16, |a, b| a * b;
        mul_high_i16: i16x16, |a, b| a.mul_keep_high(b);
        dot_i16: i16x16, |a, b| a.dot(b);
        add_i32: i32x8, |a, b| a + b;
        mul_i32: i32x8, |a, b| a * b;
        add_u8: u8x32, |a, b| a + b;
        sub_u8: u8x32, |a, b| a - b;
        min_u8: u8x32, |a, b| a.min(b);
        max_u8: u8x32, |a, b| a.max(b);
        and: u8x32, |a, b| a & b;
        add_f32: f32x8, |a, b| a + b;
        sub_f32: f32x8, |a, b| a - b;
        mul_f32: f32x8, |a, b| a * b;
        less_f32: f32x8, |a, b| a.simd_lt(b);
    }

    #[inline(always)]
    fn floats_of_u8(self, bytes: [u8; 8]) -> u8x32 {
        cast(bytes.map(f32::from))
    }

    #[inline(always)]
    fn totals_f32(self, four: [u8x32; 4]) -> [f32; 4] {
        let halves: [[f32x4; 2]; 4] = cast(four);
        let [a, b, c, d] = f32x4::transpose(halves.map(|[low, high]| low + high));
        ((a + c) + (b + d)).to_array()
    }

    #[inline(always)]
    fn join(self, low: [i16; 8], high: [i16; 8]) -> u8x32 {
        cast([low, high])
    }

    #[inline(always)]
    fn halve_i16(self, a: u8x32) -> u8x32 {
        cast(cast::<_, i16x16>(a) >> 1_u32)
    }

    #[inline(always)]
    fn totals_i32(self, four: [u8x32; 4]) -> [i32; 4] {
        four.map(|sums| cast::<_, i32x8>(sums).reduce_add())
    }

    #[inline(always)]
    fn splat_u8(self, value: u8) -> u8x32 {
        u8x32::splat(value)
    }

    #[inline(always)]
    fn least_u8(self, a: u8x32) -> u8x32 {
        u8x32::splat(a.reduce_min())
    }
}
