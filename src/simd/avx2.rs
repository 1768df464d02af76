//! The vectors on x86-64 processors that have AVX2.

use std::arch::x86_64::{__m128, __m256i, _CMP_LT_OQ};

use pulp::cast;
use pulp::x86::V3;

use super::Lanes;

macro_rules! binary {
    ($($name:ident: $instruction:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, a: __m256i, b: __m256i) -> __m256i {
            self.avx2.$instruction(a, b)
        }
    )*};
}

macro_rules! of_floats {
    ($($name:ident: $instruction:ident $(<$mode:ident>)?;)*) => {$(
        #[inline(always)]
        fn $name(self, a: __m256i, b: __m256i) -> __m256i {
            cast(self.avx.$instruction$(::<$mode>)?(cast(a), cast(b)))
        }
    )*};
}

impl Lanes for V3 {
    type Bits = __m256i;

    binary! {
        add_i16: _mm256_add_epi16;
        sub_i16: _mm256_sub_epi16;
        mul_i16: _mm256_mullo_epi16;
        mul_high_i16: _mm256_mulhi_epi16;
        dot_i16: _mm256_madd_epi16;
        add_i32: _mm256_add_epi32;
        mul_i32: _mm256_mullo_epi32;
        add_u8: _mm256_add_epi8;
        sub_u8: _mm256_sub_epi8;
        min_u8: _mm256_min_epu8;
        max_u8: _mm256_max_epu8;
        and: _mm256_and_si256;
    }

    of_floats! {
        add_f32: _mm256_add_ps;
        sub_f32: _mm256_sub_ps;
        mul_f32: _mm256_mul_ps;
        less_f32: _mm256_cmp_ps<_CMP_LT_OQ>;
    }

    #[inline(always)]
    fn floats_of_u8(self, bytes: [u8; 8]) -> __m256i {
        let whole = self.avx2._mm256_cvtepu8_epi32(cast([bytes, [0; 8]]));
        cast(self.avx._mm256_cvtepi32_ps(whole))
    }

    #[inline(always)]
    fn totals_f32(self, four: [__m256i; 4]) -> [f32; 4] {
        let (sse, halves): (_, [[__m128; 2]; 4]) = (self.sse, cast(four));
        let mut sums = [halves[0][0]; 4];
        for (sum, [low, high]) in sums.iter_mut().zip(halves) {
            *sum = sse._mm_add_ps(low, high);
        }
        let [a, b, c, d] = sums;
        let first = sse._mm_add_ps(sse._mm_movelh_ps(a, b), sse._mm_movehl_ps(b, a));
        let last = sse._mm_add_ps(sse._mm_movelh_ps(c, d), sse._mm_movehl_ps(d, c));
        cast(self.sse3._mm_hadd_ps(first, last))
    }

    #[inline(always)]
    fn join(self, low: [i16; 8], high: [i16; 8]) -> __m256i {
        self.avx._mm256_set_m128i(cast(high), cast(low))
    }

    #[inline(always)]
    fn halve_i16(self, a: __m256i) -> __m256i {
        self.avx2._mm256_srai_epi16::<1>(a)
    }

    #[inline(always)]
    fn totals_i32(self, [a, b, c, d]: [__m256i; 4]) -> [i32; 4] {
        let avx2 = self.avx2;
        let (first, last) = (avx2._mm256_hadd_epi32(a, b), avx2._mm256_hadd_epi32(c, d));
        let [low, high] = cast(avx2._mm256_hadd_epi32(first, last));
        cast(self.sse2._mm_add_epi32(low, high))
    }

    #[inline(always)]
    fn splat_u8(self, value: u8) -> __m256i {
        self.avx._mm256_set1_epi8(value as i8)
    }

    #[inline(always)]
    fn least_u8(self, a: __m256i) -> __m256i {
        let (sse2, [low, high]) = (self.sse2, cast(a));
        let half = sse2._mm_min_epu8(low, high);
        let words = sse2._mm_min_epu8(half, sse2._mm_srli_epi16::<8>(half));
        self.avx2
            ._mm256_broadcastb_epi8(self.sse4_1._mm_minpos_epu16(words))
    }
}
