//! Runs kernels on the widest vectors that the processor has.
//!
//! Plain loops go through [`vectorised`]. Kernels that the compiler vectorises poorly are written
//! on [`Shorts`], [`Bytes`] and [`Floats`] and go through [`with_lanes`].

#[cfg(target_arch = "x86_64")]
mod avx2;
mod floats;
mod portable;
#[cfg(test)]
mod tests;
mod vectors;

pub use floats::Floats;
pub use portable::Portable;
pub use vectors::{Bytes, Lanes, Shorts, Sums};

/// Compiles `kernel` for each instruction set, and runs it with AVX2 or NEON where present. That
/// reaches only what is inlined, so the closure and all that it calls must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// Appends a row of zeros to be filled. Clearing a whole image first would take it through the cache twice.
#[inline(always)]
pub fn new_row<T: Clone + Default>(values: &mut Vec<T>, length: usize) -> &mut [T] {
    let start = values.len();
    values.resize(start + length, T::default());
    &mut values[start..][..length]
}

/// The `value` of each index below `count`. Unlike `collect`, this is inlined into a kernel.
#[inline(always)]
pub fn tabulate<T: Clone + Default>(count: usize, value: impl Fn(usize) -> T) -> Vec<T> {
    let mut values = vec![T::default(); count];
    for (index, out) in (0..count).zip(&mut values[..count]) {
        *out = value(index);
    }
    values
}

/// Has `value` brought into the cache, without waiting for it. Stable Rust can do so only on x86-64.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(value).cast());
    }
    let _ = value;
}

/// Taking the kernel as `FnOnce` keeps a shim that is not inlined from coming between.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn vectorised_as<T>(lanes: pulp::x86::V3, kernel: impl FnOnce() -> T) -> T {
    lanes.vectorize(kernel)
}

/// Like [`vectorised`], for an expression that takes the processor's [`Lanes`].
macro_rules! with_lanes {
    (|$lanes:ident| $kernel:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($lanes) => $crate::simd::vectorised_as(
                $lanes,
                #[inline(always)]
                || $kernel,
            ),
            _ => {
                let $lanes = $crate::simd::Portable;
                $kernel
            }
        }
    };
}
pub(crate) use with_lanes;
