//! Symmetric matrices, each stored in the way that makes its product cheap.

mod dense;
mod factored;
mod packed;
mod sparse;
mod sparse_factored;

pub use dense::DenseSymmetric;
pub use factored::Factored;
pub use packed::PackedSymmetric;
pub use sparse::SparseSymmetric;
pub use sparse_factored::SparseFactored;

use crate::SparseMatrix;

/// A symmetric matrix, known by its products.
pub trait SymmetricOperator: Send + Sync {
    /// The number of rows and of columns.
    fn dimension(&self) -> usize;

    /// Multiplies each of the columns that lie end to end in `x`.
    fn apply(&self, x: &[f64], out: &mut [f64]);

    /// The diagonal entries.
    fn diagonal(&self) -> Vec<f64>;

    /// The entries, if they are few enough for a sparse factorisation.
    fn as_sparse(&self) -> Option<&SparseMatrix> {
        None
    }
}

/// AᵀA, known also by the products with its samples × variables factor A.
pub trait Factor: SymmetricOperator {
    /// The number of rows of A.
    fn samples(&self) -> usize;

    /// scores ← A·X.
    fn scores(&self, x: &[f64], scores: &mut [f64]);

    /// out ← Aᵀ·scores.
    fn adjoint(&self, scores: &[f64], out: &mut [f64]);
}

/// Turns `lines` runs of equal length into runs of length `lines`.
fn transpose(from: &[f64], lines: usize, to: &mut [f64]) {
    for (j, line) in from.chunks_exact(from.len() / lines).enumerate() {
        for (target, &value) in to[j..].iter_mut().step_by(lines).zip(line) {
            *target = value;
        }
    }
}

/// Part `part` of `parts` nearly equal ranges that cover `0..len`.
fn share(len: usize, part: usize, parts: usize) -> std::ops::Range<usize> {
    let size = len.div_ceil(parts);
    len.min(part * size)..len.min((part + 1) * size)
}

/// out ← A·C for the coefficients C stored by rows, on threads if the columns in use are many.
fn combine(a: &crate::Matrix, coefficients: &[f64], out: &mut [f64]) {
    let width = coefficients.len() / a.columns();
    let used = coefficients.chunks_exact(width).filter(|row| row.iter().any(|&c| c != 0.0)).count();
    crate::threads::sum_parts(8 * used * a.rows(), out, |part, parts, out| {
        let columns = share(a.columns(), part, parts);
        let coefficients = &coefficients[columns.start * width..columns.end * width];
        crate::panel::add_combination(a.panel().columns(columns), coefficients, out, a.rows());
    });
}
