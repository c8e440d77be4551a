//! Dense products and decompositions, from faer. They allocate their results.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatRef, Par, Side};

use crate::{Matrix, MatrixError, vector};

/// The product of two views; use `.transpose()` on either for a transposed factor.
pub fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    matmul(out.as_faer_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    out
}

/// AᵀA, exactly symmetric.
pub fn gram(a: MatRef<'_, f64>) -> Matrix {
    let mut out = Matrix::zeros(a.ncols(), a.ncols());
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        out.as_faer_mut(),
        lower,
        Accum::Replace,
        a.transpose(),
        full,
        a,
        full,
        1.0,
        Par::Seq,
    );
    out.mirror_lower();
    out
}

/// The factor Q of the thin QR decomposition whose R has no negative diagonal entry.
pub fn orthonormalize(a: MatRef<'_, f64>) -> Matrix {
    let (q, signs) = {
        let qr = a.qr();
        let r = qr.thin_R();
        (qr.compute_thin_Q(), (0..r.nrows()).map(|j| r[(j, j)].signum()).collect::<Vec<_>>())
    };
    let mut q = Matrix::from_faer(q.as_ref());
    signs.iter().enumerate().for_each(|(j, &sign)| vector::scale(sign, q.column_mut(j)));
    q
}

/// The eigenvalues, largest first, and eigenvectors of the symmetric matrix with this lower triangle.
pub fn symmetric_eigen(a: MatRef<'_, f64>) -> Result<(Vec<f64>, Matrix), MatrixError> {
    let failed = MatrixError::Factorisation("its eigenvalues did not converge");
    let eigen = a.self_adjoint_eigen(Side::Lower).map_err(|_| failed)?;
    let values = eigen.S().column_vector().iter().rev().copied().collect();
    Ok((values, Matrix::from_faer(eigen.U().reverse_cols())))
}

/// The thin singular value decomposition (U, σ, V), largest σ first.
pub fn thin_svd(a: MatRef<'_, f64>) -> Result<(Matrix, Vec<f64>, Matrix), MatrixError> {
    let failed = MatrixError::Factorisation("its singular values did not converge");
    let svd = a.thin_svd().map_err(|_| failed)?;
    let values = svd.S().column_vector().iter().copied().collect();
    Ok((Matrix::from_faer(svd.U()), values, Matrix::from_faer(svd.V())))
}
