//! Runs plain loops on the widest vectors that the processor has.

/// Compiles `kernel` for each instruction set, and runs it with AVX2 or NEON where present. That
/// reaches only what is inlined, so the closure and all that it calls must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}
