//! Orthonormal factors of a tall matrix, in place, through its small Gram matrix.
//!
//! That squares the condition number, so a matrix that is not nearly orthonormal goes to faer.

use faer::MatRef;

use crate::decompose::{orthonormalize, product, thin_svd};
use crate::panel::{Panel, add_combination, inner_products};
use crate::threads::with_scratch;
use crate::vector::{axpy, max_norm, norm, scale};

/// x ← x·(xᵀx)^(−1/2), the nearest matrix with orthonormal columns. False if x is not finite.
#[must_use]
pub fn polar(x: &mut [f64], rows: usize) -> bool {
    right_multiply(x, rows, inverse_square_root) || {
        let finite = max_norm(x)
            .is_finite()
            .then(|| MatRef::from_column_major_slice(x, rows, x.len() / rows));
        let factor = finite
            .and_then(|x| thin_svd(x).ok())
            .map(|(u, _, v)| product(u.as_faer(), v.as_faer().transpose()));
        factor.map(|factor| x.copy_from_slice(factor.values())).is_some()
    }
}

/// x ← the Q of x = QR, where R has a positive diagonal. False if x is not finite.
#[must_use]
pub fn qr(x: &mut [f64], rows: usize) -> bool {
    right_multiply(x, rows, inverse_cholesky) || {
        let q = max_norm(x)
            .is_finite()
            .then(|| orthonormalize(MatRef::from_column_major_slice(x, rows, x.len() / rows)));
        q.map(|q| x.copy_from_slice(q.values())).is_some()
    }
}

/// x ← x·C, where `rule(xᵀx, C, r)` writes C by rows, or declines.
fn right_multiply(
    x: &mut [f64],
    rows: usize,
    rule: fn(&mut [f64], &mut [f64], usize) -> bool,
) -> bool {
    let r = x.len() / rows;
    with_scratch(2 * r * r + x.len(), |scratch| {
        let (small, copy) = scratch.split_at_mut(2 * r * r);
        let (gram, factor) = small.split_at_mut(r * r);
        copy.copy_from_slice(x);
        let columns = Panel::new(copy, rows, r);
        inner_products(columns, columns, gram);
        factor.fill(0.0);
        factor.iter_mut().step_by(r + 1).for_each(|diagonal| *diagonal = 1.0);
        let done = rule(gram, factor, r);
        if done {
            x.fill(0.0);
            add_combination(columns, factor, x, rows);
        }
        done
    })
}

/// The Newton–Schulz iteration: with T = (3I − G)/2, G ← T·G·T tends to I and C ← C·T to G^(−1/2).
fn inverse_square_root(gram: &mut [f64], factor: &mut [f64], r: usize) -> bool {
    let mean = gram.iter().step_by(r + 1).sum::<f64>() / r as f64;
    scale(1.0 / mean, gram);
    scale(mean.sqrt().recip(), factor);
    with_scratch(2 * r * r, |scratch| {
        let (correction, image) = scratch.split_at_mut(r * r);
        for _ in 0..12 {
            crate::vector::assign(correction, [gram], |[g]| -0.5 * g);
            correction.iter_mut().step_by(r + 1).for_each(|diagonal| *diagonal += 0.5);
            let defect = 2.0 * norm(correction);
            if defect >= 0.9 || defect.is_nan() {
                return false;
            }
            let mut apply = |matrix: &mut [f64]| {
                image.fill(0.0);
                for (row, out) in matrix.chunks_exact(r).zip(image.chunks_exact_mut(r)) {
                    for (entry, other) in row.iter().zip(correction.chunks_exact(r)) {
                        out.iter_mut().zip(other).for_each(|(out, other)| *out += entry * other);
                    }
                }
                axpy(1.0, image, matrix);
            };
            apply(factor);
            if defect < 1e-8 {
                return true;
            }
            apply(gram);
            apply(gram);
        }
        false
    })
}

/// Gram–Schmidt on the columns of C = I in the inner product G, which gives R⁻¹.
fn inverse_cholesky(gram: &mut [f64], factor: &mut [f64], r: usize) -> bool {
    let largest = max_norm(gram);
    for j in 0..r {
        let pivot = gram[j * r + j];
        if pivot <= 0.1 * largest || !pivot.is_normal() {
            return false;
        }
        for k in j + 1..r {
            let share = gram[j * r + k] / pivot;
            (k..r).for_each(|l| gram[k * r + l] -= share * gram[j * r + l]);
            (0..=j).for_each(|i| factor[i * r + k] -= share * factor[i * r + j]);
        }
        (0..=j).for_each(|i| factor[i * r + j] /= pivot.sqrt());
    }
    true
}
