//! Lets the compiler vectorise plain loops for the processor at hand.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

/// Runs an inlined closure with AVX2 where there is that. NEON needs no switch.
///
/// AVX-512 is passed over: these loops are short, and on some processors it lowers the clock.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new().filter(|_| !crate::Path::is_portable_preferred()) {
        return avx2.vectorize(work);
    }
    work()
}

/// As [`vectorised`], for a block that works on packs, and is told the instruction set.
macro_rules! with_packs {
    (|$simd:ident| $work:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let best = pulp::x86::V3::try_new();
        #[cfg(target_arch = "aarch64")]
        let best = pulp::aarch64::Neon::try_new();
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let best = None::<pulp::Scalar>;
        if let Some($simd) = best.filter(|_| !$crate::Path::is_portable_preferred()) {
            $crate::simd::Simd::enable(
                $simd,
                #[inline(always)]
                || $work,
            )
        } else {
            let $simd = pulp::Scalar;
            $crate::simd::outlined($simd, || $work)
        }
    }};
}
pub(crate) use with_packs;
