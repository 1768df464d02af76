//! The dot product of whole numbers that patches are compared by.

/// The sum of the products, for use within [`vectorised`](crate::simd::vectorised). `N` is a multiple of 16.
#[inline(always)]
pub fn dot<const N: usize>(a: &[i16; N], b: &[i16; N]) -> f32 {
    // Left to itself, the compiler uses half of each vector.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        let mut sums = simd.splat_i32x8(0);
        for (&a, &b) in std::iter::zip(a.as_chunks::<16>().0, b.as_chunks::<16>().0) {
            let pairs = simd.multiply_wrapping_add_adjacent_i16x16(pulp::cast(a), pulp::cast(b));
            sums = simd.wrapping_add_i32x8(sums, pairs);
        }
        let sums: [i32; 8] = pulp::cast(sums);
        return sums.into_iter().fold(0, i32::wrapping_add) as f32;
    }
    let products = std::iter::zip(a, b).map(|(&a, &b)| i32::from(a) * i32::from(b));
    products.fold(0, i32::wrapping_add) as f32
}
