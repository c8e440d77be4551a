use sqppg_linalg::{Matrix, SparseMatrix};

/// Up to this dimension n a map is factored by default. That takes n products and n³/3 operations,
/// but unlike CG it does not slow down when G is ill-conditioned.
pub(crate) const MAX_DENSE_DIMENSION: usize = 64;

/// A square linear map G, known by its products and, where that pays, by its entries.
pub trait LinearMap {
    /// The number of rows and of columns.
    fn dimension(&self) -> usize;

    /// out ← G·v.
    fn apply(&mut self, v: &[f64], out: &mut [f64]);

    /// out ← M⁻¹·v for a positive definite M near G, if there is one; only CG asks.
    fn precondition(&mut self, v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(v);
    }

    /// Whether a dense factorisation beats CG. By default it does up to dimension 64.
    fn prefers_dense(&self) -> bool {
        self.dimension() <= MAX_DENSE_DIMENSION
    }

    /// Writes at least the lower triangle of G, or returns false to have it built from products.
    fn write_dense(&mut self, _out: &mut Matrix) -> bool {
        false
    }

    /// The lower triangle and diagonal of a sparse matrix near G, and whether it equals G.
    fn sparse_lower(&mut self) -> Option<(&SparseMatrix, bool)> {
        None
    }

    /// Asked before each iteration of a solver. True ends the solve with what it has.
    fn must_stop(&self) -> bool {
        false
    }
}

/// A monotone, semismooth Θ. As a [`LinearMap`] it is the Jacobian element last chosen.
pub trait Equation: LinearMap {
    /// out ← Θ(x). A solver's last call is at the point that it returns.
    fn residual(&mut self, x: &[f64], out: &mut [f64]);

    /// Chooses an element of the Clarke Jacobian at the point of the last residual.
    ///
    /// Returning false promises that it is the same as before, which saves forming it again.
    fn linearize(&mut self) -> bool;

    /// Whether the Jacobian elements are symmetric. If not, implement
    /// [`apply_transpose`](Self::apply_transpose).
    fn is_symmetric(&self) -> bool;

    /// The ‖Θ‖₂ that counts as solved. It may depend on the point of the last residual.
    fn tolerance(&self) -> f64;

    /// out ← Gᵀ·v.
    fn apply_transpose(&mut self, v: &[f64], out: &mut [f64]) {
        self.apply(v, out);
    }

    /// The size of Θ at which Newton's model is no longer to be trusted. It sets the regularisation.
    fn scale(&self) -> f64 {
        1.0
    }

    /// A β for which x − βΘ(x) is an averaged map, if one is known.
    fn fixed_point_step(&self) -> Option<f64> {
        None
    }
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Whether the residual is within the tolerance.
    pub converged: bool,
    /// ‖Θ‖₂ at the returned point.
    pub residual: f64,
    /// Newton systems solved.
    pub iterations: usize,
    /// Steps on which a safeguard replaced the plain Newton step.
    pub safeguards: usize,
}
