//! The choice of vector instructions, made once at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

/// The widest level that this processor has; `FASCICLE_SIMD=avx2` or `baseline` narrows it.
pub(crate) fn level() -> Level {
    static LEVEL: LazyLock<Level> = LazyLock::new(|| {
        let best = Level::new();
        match std::env::var("FASCICLE_SIMD").as_deref() {
            Ok("baseline") => Level::baseline(),
            #[cfg(target_arch = "x86_64")]
            Ok("avx2") => best.as_avx2().map_or(best, Level::Avx2),
            _ => best,
        }
    });
    *LEVEL
}

/// Evaluates `$kernel` with the processor's features, and `$simd` bound to their token.
///
/// Every level is one more copy of every kernel to compile, so SSE4.2, which only processors from before 2013 would
/// take, is left to SSE2.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($simd:pat => $kernel:expr) => {{
        let level = $crate::simd::level();
        if let Some(token) = level.as_avx512() {
            $crate::simd::dispatch!(token, $simd => $kernel)
        } else if let Some(token) = level.as_avx2() {
            $crate::simd::dispatch!(token, $simd => $kernel)
        } else {
            let token = level.as_sse2().expect("every x86-64 processor has SSE2");
            $crate::simd::dispatch!(token, $simd => $kernel)
        }
    }};
    ($token:ident, $simd:pat => $kernel:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $kernel)
    }};
}

/// Evaluates `$kernel` with the processor's features, and `$simd` bound to their token.
#[cfg(not(target_arch = "x86_64"))]
macro_rules! dispatch {
    ($simd:pat => $kernel:expr) => {
        fearless_simd::dispatch!($crate::simd::level(), $simd => $kernel)
    };
}

pub(crate) use dispatch;
