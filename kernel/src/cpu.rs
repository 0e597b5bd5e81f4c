//! The kernel's only `unsafe`: two things that the processor can do and safe Rust cannot ask for.
//! Neither changes any result.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

/// Runs `work`, which must be inlined, compiled for the widest vectors that this processor has.
#[inline(always)]
pub(crate) fn with_widest_vectors(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn with_avx512(work: impl FnOnce()) {
            work();
        }

        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            work();
        }

        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has just been found to have the feature.
            return unsafe { with_avx512(work) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { with_avx2(work) };
        }
    }
    work();
}

/// Starts loading the first and the last byte of `value` into the cache. With many LPs, waiting
/// for memory is otherwise the greatest cost of an event.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in std::iter::once(0).chain((size_of::<T>() > 8).then(|| size_of::<T>() - 1)) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has SSE, and a prefetch never faults.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset))
        };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
