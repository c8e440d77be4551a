//! The choice of SIMD instructions, made once at run time.

use std::sync::OnceLock;

use pulp::Arch;

/// Compiles `$body` once per instruction set, and runs the copy for this CPU.
macro_rules! dispatch {
    (|$simd:ident| $body:expr) => {
        match $crate::simd::arch() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4($simd) => $crate::simd::run(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $crate::simd::run(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::simd::run(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}

/// The `FnOnce` bound matters: without it the closure is called through a shim that is not
/// inlined, and loses the instruction set.
#[inline(always)]
pub(crate) fn run<S: pulp::Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

#[inline]
pub(crate) fn arch() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    #[cfg(test)]
    if let Some(forced) = FORCED.get() {
        return forced;
    }
    *CHOSEN.get_or_init(|| {
        let wanted = std::env::var("SQPPG_SIMD").unwrap_or_default();
        available().into_iter().find(|&arch| name(arch) == wanted).unwrap_or_else(Arch::new)
    })
}

fn available() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets.dedup_by_key(|arch| name(*arch));
    sets
}

fn name(arch: Arch) -> &'static str {
    match arch {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(_) => "avx512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "neon",
        _ => "portable",
    }
}

/// The instructions in use: `avx512`, `avx2`, `neon` or `portable`.
///
/// The widest set that the CPU has, unless the environment variable `SQPPG_SIMD` names another.
pub fn instruction_set() -> &'static str {
    name(arch())
}

/// Runs a plain loop, letting the compiler vectorise it with this CPU's instructions.
///
/// Mark the closure `#[inline(always)]`: only inlined code gains the wider instructions.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

#[cfg(test)]
thread_local!(static FORCED: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) });

/// Runs `check` with every instruction set of this CPU, the portable one first.
#[cfg(test)]
pub(crate) fn with_each_instruction_set(mut check: impl FnMut()) {
    for arch in available() {
        FORCED.set(Some(arch));
        check();
    }
    FORCED.set(None);
}
