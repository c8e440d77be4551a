//! Operations on vectors of equal length.

use pulp::Simd;

/// Folds two vectors lane by lane. Four running values hide the latency of `step`.
#[inline(always)]
fn fold<S: Simd>(
    simd: S,
    a: &[f64],
    b: &[f64],
    step: impl Fn(S::f64s, S::f64s, S::f64s) -> S::f64s,
) -> [S::f64s; 4] {
    assert_eq!(a.len(), b.len());
    let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut running = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for k in 0..4 {
            running[k] = step(a[k], b[k], running[k]);
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        running[0] = step(a, b, running[0]);
    }
    running[1] = step(simd.partial_load_f64s(a_tail), simd.partial_load_f64s(b_tail), running[1]);
    running
}

#[inline(always)]
fn total<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; 4]) -> f64 {
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)))
}

/// ⟨a, b⟩.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch!(|simd| total(
        simd,
        fold(
            simd,
            a,
            b,
            #[inline(always)]
            |a, b, sum| simd.mul_add_e_f64s(a, b, sum)
        )
    ))
}

/// ‖a‖₂, also where the squares of the entries overflow or underflow.
pub fn norm(a: &[f64]) -> f64 {
    let square = dot(a, a);
    if (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    let largest = max_norm(a);
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    largest * a.iter().map(|a| (a / largest).powi(2)).sum::<f64>().sqrt()
}

/// ‖a‖₁.
pub fn sum_norm(a: &[f64]) -> f64 {
    dispatch!(|simd| total(
        simd,
        fold(
            simd,
            a,
            a,
            #[inline(always)]
            |a, _, sum| simd.add_f64s(simd.abs_f64s(a), sum)
        )
    ))
}

/// ‖a‖∞, and NaN if any entry is NaN.
pub fn max_norm(a: &[f64]) -> f64 {
    // Nonnegative floats are ordered like their bits, and NaN comes after infinity.
    let bits = crate::vectorized(
        #[inline(always)]
        || a.iter().fold(0, |largest, a| a.abs().to_bits().max(largest)),
    );
    f64::from_bits(bits)
}

/// The index of the first entry that is NaN or infinite.
pub fn first_non_finite(a: &[f64]) -> Option<usize> {
    if max_norm(a).is_finite() { None } else { a.iter().position(|a| !a.is_finite()) }
}

/// y ← y + factor·x.
pub fn axpy(factor: f64, x: &[f64], y: &mut [f64]) {
    update(y, x, |y, x| y + factor * x);
}

/// x ← factor·x.
pub fn scale(factor: f64, x: &mut [f64]) {
    crate::vectorized(
        #[inline(always)]
        || x.iter_mut().for_each(|x| *x *= factor),
    );
}

/// yᵢ ← rule(yᵢ, xᵢ).
#[inline(always)]
pub fn update(y: &mut [f64], x: &[f64], rule: impl Fn(f64, f64) -> f64) {
    assert_eq!(y.len(), x.len());
    crate::vectorized(
        #[inline(always)]
        move || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y = rule(*y, x);
            }
        },
    );
}

/// outᵢ ← rule(\[aᵢ, bᵢ, …\]) for the given input vectors a, b, ….
#[inline(always)]
pub fn assign<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    rule: impl Fn([f64; N]) -> f64,
) {
    crate::vectorized(
        #[inline(always)]
        move || {
            // Checked in here, so that the loop below needs no bounds checks.
            let len = out.len();
            for input in inputs {
                assert_eq!(input.len(), len);
            }
            #[allow(clippy::needless_range_loop, reason = "one index walks all inputs")]
            for i in 0..len {
                let mut entries = [0.0; N];
                for k in 0..N {
                    // SAFETY: i < len, the length of every input. Left to the compiler, the check
                    // keeps the last several dozen entries out of the vectorised loop.
                    #[allow(unsafe_code)]
                    let entry = unsafe { *inputs[k].get_unchecked(i) };
                    entries[k] = entry;
                }
                out[i] = rule(entries);
            }
        },
    );
}

/// Whether both hold the same bits. Unlike `==` it has no early exit, so it vectorises.
pub fn identical(a: &[f64], b: &[f64]) -> bool {
    let differing = crate::vectorized(
        #[inline(always)]
        || a.iter().zip(b).fold(0, |bits, (a, b)| bits | (a.to_bits() ^ b.to_bits())),
    );
    differing == 0 && a.len() == b.len()
}
