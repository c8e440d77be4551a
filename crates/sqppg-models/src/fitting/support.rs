//! Fits whose variables are chosen directly, for counts that no weight gives.
//!
//! The chosen entries are free of any penalty. The rest carry a weight so far above their pull that
//! it holds them at zero exactly, a form that every method can solve.

use sqppg::{Matrix, Start};

use super::{Family, Fitter, Trial};
use crate::error::Result;

/// The holding weight over the largest pull. The multipliers add about as much again to a pull.
const HOLD: f64 = 10.0;

impl<F: Family> Fitter<'_, F> {
    /// The unpenalised fit on `count` variables per component, if the family can choose them.
    pub(super) fn fit_support(
        &self,
        start: &[f64],
        count: usize,
        index: usize,
    ) -> Result<Option<Trial>> {
        let (rows, columns) = self.family.shape();
        let start = Matrix::from_columns(rows, columns, start.to_vec())?;
        let Some((x, pull)) = self.family.select(&start, count.min(rows), self.penalty) else {
            return Ok(None);
        };
        let chosen = |k: usize| {
            if self.penalty.shared {
                (0..columns).any(|j| x[(k % rows, j)] != 0.0)
            } else {
                x.values()[k] != 0.0
            }
        };
        let holds: Vec<f64> =
            (0..rows * columns).map(|k| if chosen(k) { 0.0 } else { HOLD * pull }).collect();
        let trial = self.solve_holding(0.0, Some(holds.clone()), Start::from(x.values()), index)?;
        let held = holds.iter().zip(&trial.summary.x).all(|(hold, x)| hold * x == 0.0);
        Ok((held || !trial.summary.converged()).then_some(trial))
    }
}
