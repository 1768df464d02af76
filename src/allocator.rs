//! Has the C library keep the memory that one frame frees for the next.

/// By default glibc hands large blocks back to the kernel at once, and getting them anew page by
/// page takes a tenth of a frame's time. It is for whole programs to decide, not for the library.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;

        const M_TRIM_THRESHOLD: c_int = -1;
        const M_MMAP_THRESHOLD: c_int = -3;
        /// Bytes: more than a camera's frame needs at a time, and the most that glibc accepts.
        const KEPT: c_int = 32 << 20;

        // SAFETY: this is mallopt's signature, and it checks its two integers itself.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        // If it refuses, results are the same and only slower.
        mallopt(M_TRIM_THRESHOLD, KEPT);
        mallopt(M_MMAP_THRESHOLD, KEPT);
    }
}
