use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::{MatrixError, SparseMatrix};

/// Right-hand sides solved together, which hides the latency of the substitutions.
const BATCH: usize = 8;

/// A sparse Cholesky factor: the pattern is analysed once, and refactoring does not allocate.
pub struct SparseCholesky {
    starts: Vec<usize>,
    indices: Vec<usize>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseCholesky {
    /// Analyses the lower triangle of `pattern`, which must include the diagonal.
    ///
    /// Refuses if the factor would hold more than `max_entries` numbers.
    pub fn new(pattern: &SparseMatrix, max_entries: usize) -> Result<Self, MatrixError> {
        let n = pattern.rows();
        if n != pattern.columns() {
            return Err(MatrixError::NotSquare { rows: n, columns: pattern.columns() });
        }
        let starts = pattern.starts().to_vec();
        let indices: Vec<usize> = pattern.indices().iter().map(|&j| j as usize).collect();
        // The rows of a lower triangle are the columns of an upper one.
        let upper = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
        let symbolic = factorize_symbolic_cholesky(
            upper,
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()
        .filter(|symbolic| symbolic.len_val() <= max_entries)
        .ok_or(MatrixError::Factorisation("its sparse Cholesky factor is too large"))?;
        let needed = symbolic
            .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(BATCH, Par::Seq));
        let (factor, scratch) = (vec![0.0; symbolic.len_val()], MemBuffer::new(needed));
        Ok(Self { starts, indices, symbolic, factor, scratch })
    }

    /// Factors the matrix with these `values` in the pattern, and says if it was positive definite.
    #[must_use]
    pub fn factor(&mut self, values: &[f64]) -> bool {
        let n = self.symbolic.nrows();
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.indices);
        let result = self.symbolic.factorize_numeric_llt(
            &mut self.factor,
            SparseColMatRef::new(pattern, values),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        result.is_ok()
    }

    /// x ← (LLᵀ)⁻¹x for each column in x, after a successful [`factor`](Self::factor).
    pub fn solve(&mut self, x: &mut [f64]) {
        let n = self.symbolic.nrows().max(1);
        for columns in x.chunks_mut(BATCH * n) {
            let width = columns.len() / n;
            let columns = MatMut::from_column_major_slice_mut(columns, n, width);
            let stack = MemStack::new(&mut self.scratch);
            LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
                Conj::No,
                columns,
                Par::Seq,
                stack,
            );
        }
    }
}
