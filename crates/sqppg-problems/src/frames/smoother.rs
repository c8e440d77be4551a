//! σ(K + σI)⁻¹ for compressed modes, where K is 2H without its potential.
//!
//! On a fine grid K is far stiffer than the splitting's penalty σ, and would set the length of every
//! step. This map damps the rapid oscillations that K resists, and leaves smooth moves alone.

use sqppg_linalg::vector::{scale, sum_norm};
use sqppg_linalg::{SparseCholesky, SparseMatrix};

/// Smoothing saves a factor of about √(‖K‖/σ) in steps. Below this ratio its solves cost more.
const LEAST_STIFFNESS: f64 = 2.0;
/// A factor may hold this many times the entries of H, beyond which a solve costs several steps.
const MAX_FILL: usize = 10;

pub(crate) struct Smoother<'a> {
    hamiltonian: &'a SparseMatrix,
    /// Analysed when first needed. The inner `None` says that it is too large.
    factor: Option<Option<SparseCholesky>>,
    penalty: f64,
}

impl<'a> Smoother<'a> {
    pub fn new(hamiltonian: &'a SparseMatrix) -> Self {
        Self { hamiltonian, factor: None, penalty: 0.0 }
    }

    /// Factors K + σI, and says whether that was worthwhile and possible.
    pub fn prepare(&mut self, penalty: f64) -> bool {
        let matrix = self.hamiltonian;
        // With this diagonal K is diagonally dominant, and a Laplacian is unchanged.
        let coupling = |i: usize| 2.0 * (sum_norm(matrix.row(i).1) - matrix.get(i, i).abs());
        let norm = 2.0 * (0..matrix.rows()).map(coupling).fold(0.0, f64::max);
        if norm < LEAST_STIFFNESS * penalty {
            return false;
        }
        let off_diagonal = matrix.entries().filter(|(i, j, _)| j < i);
        let entries = off_diagonal
            .map(|(i, j, entry)| (i, j, 2.0 * entry))
            .chain((0..matrix.rows()).map(|i| (i, i, coupling(i) + penalty)));
        let Ok(lower) = SparseMatrix::from_entries(matrix.rows(), matrix.rows(), entries) else {
            return false;
        };
        let analyse = || SparseCholesky::new(&lower, MAX_FILL * matrix.values().len()).ok();
        self.penalty = penalty;
        let factor = self.factor.get_or_insert_with(analyse);
        factor.as_mut().is_some_and(|factor| factor.factor(lower.values()))
    }

    /// Must follow a successful [`prepare`](Self::prepare).
    pub fn apply(&mut self, v: &mut [f64]) {
        if let Some(Some(factor)) = &mut self.factor {
            factor.solve(v);
            scale(self.penalty, v);
        }
    }
}
