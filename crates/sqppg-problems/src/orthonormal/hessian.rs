//! The constraint's part of the Lagrangian's Hessian, V ↦ −B·V·M, where M = 2Λ.

use sqppg_core::{Hessian, HessianEntries, Interrupted, Problem};
use sqppg_linalg::panel::{Panel, add_combination};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{SymmetricEntries, vector};

use super::Orthonormal;
use crate::multiplier_preconditioner::MultiplierPreconditioner;
use crate::triangle::unpack_doubled;

pub(super) struct OrthonormalHessian<'a, P> {
    problem: &'a Orthonormal<P>,
    inner: Box<dyn Hessian + 'a>,
    minus_m: Vec<f64>,
    preconditioner: MultiplierPreconditioner,
}

impl<P> Orthonormal<P> {
    fn write_minus_m(&self, multipliers: &[f64], out: &mut [f64]) {
        unpack_doubled(&multipliers[self.inner_rows..], self.layout.columns, out);
        vector::scale(-1.0, out);
    }
}

impl<'a, P> OrthonormalHessian<'a, P> {
    pub fn new(problem: &'a Orthonormal<P>, inner: Box<dyn Hessian + 'a>) -> Self {
        let r = problem.layout.columns;
        Self {
            problem,
            inner,
            minus_m: vec![0.0; r * r],
            preconditioner: MultiplierPreconditioner::new(r),
        }
    }

    /// out ← −B·V·M, with both by columns.
    fn apply_own(&self, v: &[f64], out: &mut [f64]) {
        let (n, r) = (self.problem.layout.rows, self.problem.layout.columns);
        out.fill(0.0);
        let Some(metric) = &self.problem.metric else {
            return add_combination(Panel::new(v, n, r), &self.minus_m, out, n);
        };
        with_scratch(v.len(), |image| {
            metric.apply(v, image);
            add_combination(Panel::new(image, n, r), &self.minus_m, out, n);
        });
    }
}

impl<P: Problem> Hessian for OrthonormalHessian<'_, P> {
    fn prepare(&mut self, x: &[f64], multipliers: &[f64], face: &[f64]) {
        self.inner.prepare(x, &multipliers[..self.problem.inner_rows], face);
        self.problem.write_minus_m(multipliers, &mut self.minus_m);
        self.preconditioner.prepare(&self.minus_m);
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        self.inner.apply(v, out);
        let layout = self.problem.layout;
        with_scratch(v.len(), |own| {
            layout.read(v, |v| layout.write(own, |own| self.apply_own(v, own)));
            vector::axpy(1.0, own, out);
        });
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> bool {
        if self.inner.precondition(v, out) {
            return true;
        }
        let layout = self.problem.layout;
        self.problem.is_stiefel()
            && layout.read(v, |v| layout.write(out, |out| self.preconditioner.solve(v, out)))
    }

    fn was_interrupted(&self) -> bool {
        self.inner.was_interrupted()
    }
}

impl<P: Problem> HessianEntries for Orthonormal<P> {
    /// The entry for (i, a) and (j, b) is −Bᵢⱼ·M_ab.
    fn write(
        &self,
        x: &[f64],
        multipliers: &[f64],
        entries: &mut SymmetricEntries,
    ) -> Result<(), Interrupted> {
        if let Some(inner) = self.inner.hessian_entries() {
            inner.write(x, &multipliers[..self.inner_rows], entries)?;
        }
        let (layout, r) = (self.layout, self.layout.columns);
        let mut minus_m = vec![0.0; r * r];
        self.write_minus_m(multipliers, &mut minus_m);
        let add_block = |(i, j, weight): (usize, usize, f64)| {
            for (k, entry) in minus_m.iter().enumerate() {
                let (row, column) = (layout.index(i, k / r), layout.index(j, k % r));
                if row >= column {
                    entries.add(row, column, weight * entry);
                }
            }
        };
        match self.metric.as_ref().map(|metric| metric.as_sparse()) {
            None => (0..layout.rows).map(|i| (i, i, 1.0)).for_each(add_block),
            Some(Some(sparse)) => sparse.entries().for_each(add_block),
            Some(None) => {}
        }
        Ok(())
    }

    fn cover_objective(&self) -> bool {
        self.inner.hessian_entries().is_some_and(HessianEntries::cover_objective)
    }

    fn cover_constraint(&self, row: usize) -> bool {
        if row < self.inner_rows {
            return self.inner.hessian_entries().is_some_and(|inner| inner.cover_constraint(row));
        }
        self.metric.as_ref().is_none_or(|metric| metric.as_sparse().is_some())
    }
}
