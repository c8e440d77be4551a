//! G = D·A·M·Aᵀ·D + R, the Gram matrix of the unit rows of A on an active set.
//!
//! It is the Jacobian of the dual, and the matrix of the projection on a face. Its diagonal is at
//! most one, apart from R.

use sqppg_core::Jacobian;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, update};
use sqppg_linalg::{Matrix, SparseMatrix};
use sqppg_newton::LinearMap;
use sqppg_prox::Prox;

use super::active_set::{ActiveSet, Restriction};
use super::primal::Primal;
use super::sparse_gram::SparseGram;

/// Up to this many rows, building G from one product a row and factoring it beats CG.
const FEW_ROWS: usize = 64;

/// What outlives a solve: V(Λ), its active set, and the pattern of a sparse G.
pub(super) struct GramStorage<'a> {
    pub primal: Primal<'a>,
    pub active_set: ActiveSet,
    sparse: SparseGram,
}

impl<'a> GramStorage<'a> {
    pub fn new(shape: (usize, usize), limits: Option<(&'a [f64], &'a [f64])>) -> Self {
        Self {
            primal: Primal::new(shape, limits),
            active_set: ActiveSet::new(shape),
            sparse: SparseGram::default(),
        }
    }
}

pub(super) struct Gram<'g, 'a> {
    pub storage: &'g mut GramStorage<'a>,
    pub jacobian: &'g dyn Jacobian,
    pub h: &'g dyn Prox,
}

impl Gram<'_, '_> {
    /// Moves G to the active set of the present V(Λ), and says whether that may have changed it.
    pub fn identify_active_set(&mut self, restriction: Restriction) -> bool {
        self.storage.active_set.identify(&self.storage.primal, self.h, restriction)
    }

    /// out ← M·v.
    pub fn restrict(&self, v: &[f64], out: &mut [f64]) {
        self.storage.active_set.restrict(&self.storage.primal, self.h, v, out);
    }

    /// out ← D·A·v.
    pub fn apply_rows(&self, v: &[f64], out: &mut [f64]) {
        self.jacobian.apply(v, out);
        update(out, self.storage.primal.row_scales(), |entry, scale| entry * scale);
    }

    /// out ← M·Aᵀ·D·u.
    pub fn combine_rows(&self, u: &[f64], out: &mut [f64]) {
        with_scratch(u.len() + out.len(), |scratch| {
            let (unscaled, combination) = scratch.split_at_mut(u.len());
            assign(unscaled, [u, self.storage.primal.row_scales()], |[u, scale]| u * scale);
            self.jacobian.apply_adjoint(unscaled, combination);
            self.restrict(combination, out);
        });
    }
}

impl LinearMap for Gram<'_, '_> {
    fn dimension(&self) -> usize {
        self.storage.primal.row_scales().len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(self.storage.primal.direction().len(), |combination| {
            self.combine_rows(v, combination);
            self.apply_rows(combination, out);
        });
        let regularisation = self.storage.active_set.row_regularisation();
        for ((out, v), r) in out.iter_mut().zip(v).zip(regularisation) {
            *out += r * v;
        }
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) {
        assign(out, [v, self.storage.active_set.row_regularisation()], |[v, r]| v / (1.0 + r));
    }

    fn prefers_dense(&self) -> bool {
        self.dimension() <= FEW_ROWS || self.jacobian.has_gram()
    }

    fn write_dense(&mut self, out: &mut Matrix) -> bool {
        if !self.h.is_separable() || !self.jacobian.has_gram() {
            return false;
        }
        let active_set = &self.storage.active_set;
        let scales = self.storage.primal.row_scales();
        self.jacobian.weighted_gram(active_set.variable_weights(), out);
        for (j, regularisation) in active_set.row_regularisation().iter().enumerate() {
            let column = &mut out.column_mut(j)[j..];
            for (entry, scale) in column.iter_mut().zip(&scales[j..]) {
                *entry *= scale * scales[j];
            }
            column[0] += regularisation;
        }
        true
    }

    fn sparse_lower(&mut self) -> Option<(&SparseMatrix, bool)> {
        let GramStorage { primal, active_set, sparse } = &mut *self.storage;
        let (lower, complete) = sparse.form(
            self.jacobian.as_sparse()?,
            active_set.variable_weights(),
            primal.row_scales(),
            active_set.row_regularisation(),
        )?;
        Some((lower, complete && self.h.is_separable()))
    }
}
