//! Lets the compiler vectorise plain loops for the processor at hand.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

/// Runs an inlined closure with AVX2 where there is that. NEON needs no switch.
///
/// AVX-512 is passed over: these loops are short, and on some processors it lowers the clock.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(work);
    }
    work()
}
