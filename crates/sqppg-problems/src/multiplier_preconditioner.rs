//! A preconditioner for problems on orthonormal matrices whose multipliers dominate their Hessian.

use sqppg_linalg::Cholesky;
use sqppg_linalg::panel::{Panel, add_combination};

/// Before −M is inverted, this fraction of its mean diagonal entry is added to its diagonal. Smaller
/// magnifies a weak component, whose multiplier is near zero; larger evens out the variances less.
const MULTIPLIER_SHIFT: f64 = 0.2;

/// V ↦ V·(−M + shift·I)⁻¹.
///
/// In sparse PCA −M is about twice the components' covariance, and away from the leading
/// eigenvectors of S the term −V·M dominates the Hessian. Inverting it takes the spread of the
/// components' variances out of the spectrum.
pub(crate) struct MultiplierPreconditioner {
    columns: usize,
    cholesky: Cholesky,
    /// Whether the shifted −M is positive definite. If not, `inverse` is out of date.
    definite: bool,
    inverse: Vec<f64>,
}

impl MultiplierPreconditioner {
    pub fn new(columns: usize) -> Self {
        let inverse = vec![0.0; columns * columns];
        Self { columns, cholesky: Cholesky::new(columns), definite: false, inverse }
    }

    pub fn prepare(&mut self, minus_m: &[f64]) {
        let r = self.columns;
        let shift = MULTIPLIER_SHIFT * trace(minus_m, r) / r as f64;
        let shifted = self.cholesky.matrix_mut().values_mut();
        shifted.copy_from_slice(minus_m);
        for diagonal in shifted.iter_mut().step_by(r + 1) {
            *diagonal += shift;
        }
        self.definite = self.cholesky.factor();
        if self.definite {
            for (j, column) in self.inverse.chunks_exact_mut(r).enumerate() {
                column.fill(0.0);
                column[j] = 1.0;
                self.cholesky.solve(column);
            }
        }
    }

    pub fn solve(&self, v: &[f64], out: &mut [f64]) -> bool {
        if self.definite {
            let n = v.len() / self.columns;
            out.fill(0.0);
            add_combination(Panel::new(v, n, self.columns), &self.inverse, out, n);
        }
        self.definite
    }
}

pub(crate) fn trace(matrix: &[f64], r: usize) -> f64 {
    matrix.iter().step_by(r + 1).sum()
}
