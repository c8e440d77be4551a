//! The Hessian of the Lagrangian ±tr(XᵀSX) − ⟨Λ, XᵀX − I⟩, and its preconditioners.

use sqppg_core::Hessian;
use sqppg_linalg::panel::{Panel, add_combination};
use sqppg_linalg::{Cholesky, SymmetricOperator, vector};

use super::face_preconditioner::FacePreconditioner;
use crate::triangle::unpack_doubled;

/// Before −M is inverted, this fraction of its mean diagonal entry is added to its diagonal. Smaller
/// magnifies a weak component, whose multiplier is near zero; larger evens out the variances less.
const MULTIPLIER_SHIFT: f64 = 0.2;

/// V ↦ ±2·S·V − V·M, where M = 2Λ.
pub(super) struct StiefelHessian<'a> {
    operator: &'a dyn SymmetricOperator,
    sign: f64,
    columns: usize,
    minus_m: Vec<f64>,
    preconditioner: Preconditioner<'a>,
}

enum Preconditioner<'a> {
    /// For compressed modes with a sparse H.
    Face(FacePreconditioner<'a>),
    /// For sparse PCA.
    Multipliers(MultiplierPreconditioner),
    None,
}

impl<'a> StiefelHessian<'a> {
    pub fn new(operator: &'a dyn SymmetricOperator, sign: f64, columns: usize) -> Self {
        let preconditioner = if sign < 0.0 {
            Preconditioner::Multipliers(MultiplierPreconditioner::new(columns))
        } else if let Some(hamiltonian) = operator.as_sparse() {
            Preconditioner::Face(FacePreconditioner::new(hamiltonian))
        } else {
            Preconditioner::None
        };
        Self { operator, sign, columns, minus_m: vec![0.0; columns * columns], preconditioner }
    }
}

impl Hessian for StiefelHessian<'_> {
    fn prepare(&mut self, _: &[f64], multipliers: &[f64], face: &[f64]) {
        let r = self.columns;
        unpack_doubled(multipliers, r, &mut self.minus_m);
        vector::scale(-1.0, &mut self.minus_m);
        match &mut self.preconditioner {
            Preconditioner::Face(inner) => inner.prepare(face, -trace(&self.minus_m, r) / r as f64),
            Preconditioner::Multipliers(inner) => inner.prepare(&self.minus_m),
            Preconditioner::None => {}
        }
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        let n = self.operator.dimension();
        self.operator.apply(v, out);
        vector::scale(2.0 * self.sign, out);
        add_combination(Panel::new(v, n, self.columns), &self.minus_m, out, n);
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> bool {
        match &mut self.preconditioner {
            Preconditioner::Face(inner) => inner.solve(v, out),
            Preconditioner::Multipliers(inner) => inner.solve(v, out),
            Preconditioner::None => false,
        }
    }
}

/// V ↦ V·(−M + shift·I)⁻¹.
///
/// In sparse PCA −M is about twice the components' covariance, and away from the leading
/// eigenvectors of S the term −V·M dominates the Hessian. Inverting it takes the spread of the
/// components' variances out of the spectrum.
struct MultiplierPreconditioner {
    columns: usize,
    cholesky: Cholesky,
    /// Whether the shifted −M is positive definite. If not, `inverse` is out of date.
    definite: bool,
    inverse: Vec<f64>,
}

impl MultiplierPreconditioner {
    fn new(columns: usize) -> Self {
        let inverse = vec![0.0; columns * columns];
        Self { columns, cholesky: Cholesky::new(columns), definite: false, inverse }
    }

    fn prepare(&mut self, minus_m: &[f64]) {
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

    fn solve(&self, v: &[f64], out: &mut [f64]) -> bool {
        if self.definite {
            let n = v.len() / self.columns;
            out.fill(0.0);
            add_combination(Panel::new(v, n, self.columns), &self.inverse, out, n);
        }
        self.definite
    }
}

fn trace(matrix: &[f64], r: usize) -> f64 {
    matrix.iter().step_by(r + 1).sum()
}
