//! Runs plain loops on the widest vectors that the processor has.

use pulp::{Arch, Simd, WithSimd};

/// Compiles `work` for each instruction set. That reaches only what is inlined into it, so the
/// closure and all that it calls must be marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnMut() -> T) -> T {
    Arch::new().dispatch(Work(work))
}

struct Work<F>(F);

impl<T, F: FnMut() -> T> WithSimd for Work<F> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> T {
        (self.0)()
    }
}
