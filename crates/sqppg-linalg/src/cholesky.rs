use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor;

use crate::{Matrix, vectorized};

/// A dense Cholesky factor that is refilled and refactored without allocating.
///
/// ```
/// let mut cholesky = sqppg_linalg::Cholesky::new(2);
/// cholesky.matrix_mut().values_mut().copy_from_slice(&[4.0, 2.0, 2.0, 2.0]);
/// assert!(cholesky.factor());
/// let mut x = [8.0, 6.0];
/// cholesky.solve(&mut x);
/// assert_eq!(x, [1.0, 2.0]);
/// ```
pub struct Cholesky {
    matrix: Matrix,
    scratch: MemBuffer,
}

impl Cholesky {
    /// Room for a matrix of this dimension.
    pub fn new(dimension: usize) -> Self {
        let needed =
            factor::cholesky_in_place_scratch::<f64>(dimension, Par::Seq, Default::default());
        Self { matrix: Matrix::zeros(dimension, dimension), scratch: MemBuffer::new(needed) }
    }

    /// The matrix to fill; only its lower triangle counts. [`factor`](Self::factor) overwrites it.
    pub fn matrix_mut(&mut self) -> &mut Matrix {
        &mut self.matrix
    }

    /// Factors the matrix in place, and says whether it was positive definite.
    #[must_use]
    pub fn factor(&mut self) -> bool {
        let (matrix, stack) = (self.matrix.as_faer_mut(), MemStack::new(&mut self.scratch));
        factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default())
            .is_ok()
    }

    /// x ← (LLᵀ)⁻¹x, after a successful [`factor`](Self::factor).
    pub fn solve(&self, x: &mut [f64]) {
        // For one short vector, faer's blocked solve spends its time in dispatch.
        let n = self.matrix.rows();
        assert_eq!(x.len(), n);
        vectorized(
            #[inline(always)]
            || {
                for j in 0..n {
                    let column = &self.matrix.column(j)[j..];
                    let pivot = x[j] / column[0];
                    x[j] = pivot;
                    x[j + 1..].iter_mut().zip(&column[1..]).for_each(|(x, l)| *x -= l * pivot);
                }
            },
        );
        for j in (0..n).rev() {
            let (column, later) = (&self.matrix.column(j)[j..], &x[j + 1..]);
            let known = match later.len() {
                0..24 => column[1..].iter().zip(later).rev().map(|(l, x)| l * x).sum(),
                _ => crate::vector::dot(&column[1..], later),
            };
            x[j] = (x[j] - known) / column[0];
        }
    }
}
