use std::sync::Arc;

use sqppg_core::{Coarse, Hessian, InputError, Interrupted, Problem};
use sqppg_linalg::panel::{Panel, add_combination};
use sqppg_linalg::{
    Cholesky, SparseMatrix, SparseSymmetric, SymmetricOperator, decompose, orthonormal, vector,
};
use sqppg_prox::{L1, Prox};

use crate::coarsen::{CoarseGrid, is_noise, l1_weights, prolong};
use crate::frames::{FrameJacobian, unpack_doubled};
use crate::preconditioner::FacePreconditioner;
use crate::random::Random;

/// f(X) = ±tr(XᵀSX) subject to XᵀX = I, for an n × r matrix X stored by columns.
#[derive(Clone)]
pub struct StiefelProblem {
    operator: Arc<dyn SymmetricOperator>,
    sign: f64,
    columns: usize,
    /// On a coarsened grid, the square root of the mass that each point stands for.
    roots: Option<Vec<f64>>,
}

/// −Δ/2 + diag(`potential`) on a periodic grid of `points` points that covers this `length`.
pub fn schrodinger_operator(
    points: usize,
    length: f64,
    potential: Option<&[f64]>,
) -> Result<SparseSymmetric, InputError> {
    InputError::require(
        (3..=u32::MAX as usize).contains(&points),
        "the number of points",
        points,
        "from 3 to 2^32 - 1",
    )?;
    InputError::require_positive("the length", length)?;
    potential
        .map_or(Ok(()), |values| InputError::require_vector("the potential", values, points))?;
    let stiffness = (points as f64 / length).powi(2);
    let entries = (0..points).flat_map(|i| {
        let (next, diagonal) =
            ((i + 1) % points, stiffness + potential.map_or(0.0, |values| values[i]));
        [(i, i, diagonal), (i, next, -0.5 * stiffness), (next, i, -0.5 * stiffness)]
    });
    SparseMatrix::from_entries(points, points, entries)
        .and_then(SparseSymmetric::new)
        .map_err(InputError::in_matrix("the operator"))
}

impl StiefelProblem {
    /// Compressed modes: minimise tr(XᵀHX). A sparse H also gives a preconditioner and coarser grids.
    pub fn compressed_modes(
        hamiltonian: Arc<dyn SymmetricOperator>,
        modes: usize,
    ) -> Result<Self, InputError> {
        Self::new(hamiltonian, 1.0, modes)
    }

    /// Sparse PCA: minimise −tr(XᵀSX). For wide data pass S as [`sqppg_linalg::Factored`].
    pub fn sparse_pca(
        covariance: Arc<dyn SymmetricOperator>,
        components: usize,
    ) -> Result<Self, InputError> {
        Self::new(covariance, -1.0, components)
    }

    fn new(
        operator: Arc<dyn SymmetricOperator>,
        sign: f64,
        columns: usize,
    ) -> Result<Self, InputError> {
        let n = operator.dimension();
        let rule = format!("from 1 to the number of variables, {n}");
        InputError::require(
            (1..=n).contains(&columns),
            "the number of components",
            columns,
            &rule,
        )?;
        Ok(Self { operator, sign, columns, roots: None })
    }

    /// H or S.
    pub fn operator(&self) -> &dyn SymmetricOperator {
        &*self.operator
    }

    /// Whether f is tr(XᵀHX), and not its negative.
    pub fn is_compressed_modes(&self) -> bool {
        self.sign > 0.0
    }

    /// An orthonormalised Gaussian matrix.
    pub fn random_start(&self, seed: u64) -> Vec<f64> {
        let gaussian = Random::for_start(seed).gaussian(self.operator.dimension(), self.columns);
        decompose::orthonormalize(gaussian.as_faer()).into_values()
    }

    fn sparse_hamiltonian(&self) -> Option<&SparseMatrix> {
        self.operator.as_sparse().filter(|_| self.is_compressed_modes())
    }
}

impl Problem for StiefelProblem {
    type Jacobian = FrameJacobian;

    fn new_jacobian(&self) -> FrameJacobian {
        FrameJacobian::new(std::iter::once(0..self.operator.dimension()).collect(), self.columns)
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        constraints: &mut [f64],
        jacobian: &mut FrameJacobian,
    ) -> Result<f64, Interrupted> {
        self.operator.apply(x, gradient);
        vector::scale(2.0 * self.sign, gradient);
        jacobian.images_mut().copy_from_slice(x);
        jacobian.complete(None, constraints);
        Ok(0.5 * vector::dot(x, gradient))
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn hessian(&self) -> Option<Box<dyn Hessian + '_>> {
        let preconditioner = self.sparse_hamiltonian().map(FacePreconditioner::new);
        Some(Box::new(StiefelHessian {
            problem: self,
            doubled: vec![0.0; self.columns.pow(2)],
            inverse: vec![0.0; self.columns.pow(2)],
            invertible: false,
            cholesky: Cholesky::new(self.columns),
            preconditioner,
        }))
    }

    fn coarsen(&self, h: &dyn Prox, start: &[f64]) -> Option<Coarse> {
        let weights = l1_weights(h, start.len())?;
        if !self.is_compressed_modes() {
            return crate::rotation::reduce(self.operator(), weights, start);
        }
        let hamiltonian = self.sparse_hamiltonian().filter(|matrix| is_noise(matrix, start))?;
        let ones = vec![1.0; hamiltonian.rows()];
        let grid =
            CoarseGrid::new(hamiltonian, self.roots.as_ref().unwrap_or(&ones), self.columns)?;
        let (h, mut start) = (L1::weighted(grid.restrict(&weights)).ok()?, grid.restrict(start));
        let CoarseGrid { hamiltonian, roots, interpolation } = grid;
        orthonormal::qr(&mut start, roots.len()).then(|| {
            let problem = Self { operator: Arc::new(hamiltonian), roots: Some(roots), ..*self };
            Coarse::new(problem, h, start, move |coarse| prolong(&interpolation, coarse))
        })
    }
}

/// V ↦ ±2·S·V − V·M, where M = 2Λ.
struct StiefelHessian<'a> {
    problem: &'a StiefelProblem,
    /// −M.
    doubled: Vec<f64>,
    preconditioner: Option<FacePreconditioner<'a>>,
    /// For sparse PCA, the inverse of a slightly shifted −M, if that is positive definite. It takes the spread of the components'
    /// variances out of the spectrum.
    inverse: Vec<f64>,
    invertible: bool,
    cholesky: Cholesky,
}

impl Hessian for StiefelHessian<'_> {
    fn prepare(&mut self, _: &[f64], multipliers: &[f64], face: &[f64]) {
        let r = self.problem.columns;
        unpack_doubled(multipliers, r, &mut self.doubled);
        if let Some(preconditioner) = &mut self.preconditioner {
            preconditioner
                .prepare(face, self.doubled.iter().step_by(r + 1).sum::<f64>() / r as f64);
        }
        vector::scale(-1.0, &mut self.doubled);
        self.cholesky.matrix_mut().values_mut().copy_from_slice(&self.doubled);
        let shift = 0.2 * self.doubled.iter().step_by(r + 1).sum::<f64>() / r as f64;
        self.cholesky
            .matrix_mut()
            .values_mut()
            .iter_mut()
            .step_by(r + 1)
            .for_each(|diagonal| *diagonal += shift);
        self.invertible = !self.problem.is_compressed_modes() && self.cholesky.factor();
        for (j, column) in self.inverse.chunks_exact_mut(r).enumerate().filter(|_| self.invertible)
        {
            column.fill(0.0);
            column[j] = 1.0;
            self.cholesky.solve(column);
        }
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        let StiefelProblem { operator, sign, columns, .. } = self.problem;
        operator.apply(v, out);
        vector::scale(2.0 * sign, out);
        add_combination(
            Panel::new(v, operator.dimension(), *columns),
            &self.doubled,
            out,
            operator.dimension(),
        );
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> bool {
        if self.invertible {
            let n = self.problem.operator.dimension();
            out.fill(0.0);
            add_combination(Panel::new(v, n, self.problem.columns), &self.inverse, out, n);
        }
        self.invertible
            || self
                .preconditioner
                .as_mut()
                .is_some_and(|preconditioner| preconditioner.solve(v, out))
    }
}
