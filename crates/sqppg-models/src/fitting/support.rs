//! Fits whose variables are chosen directly.
//!
//! The chosen entries are free of any penalty. The rest carry a weight so far above their pull that
//! it holds them at zero exactly, a form that every method can solve.

use sqppg::{Jacobian, Matrix, Problem, Start};
use sqppg_linalg::vector::max_norm;

use super::{Family, Fitter, Origin, Trial};
use crate::PathPoint;
use crate::error::{Error, Result};
use crate::selection::{MANY_VARIABLES, Request};

/// The holding weights to try, over the largest pull. The multipliers mostly add about as much again
/// to a pull, but far more where the constraints are nearly dependent.
const HOLDS: [f64; 2] = [10.0, 1000.0];

impl<F: Family> Fitter<'_, F> {
    /// The counts of the plan, or those that its one count implies.
    pub(super) fn counts(&self) -> Vec<usize> {
        self.count().map_or_else(|| self.plan.counts.clone(), |count| self.family.spread(count))
    }

    /// The fit with the counts that the user gave.
    pub(super) fn fit_given_counts(
        &self,
        origin: &Origin,
        notes: &mut Vec<String>,
    ) -> Result<Trial> {
        let counts = self.counts();
        let asked = match self.count() {
            Some(count) => count.to_string(),
            None => counts.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
        };
        let Some(trial) = self.fit_support(&origin.x, &counts, 0)? else {
            return Err(Error::Invalid(format!(
                "found no orthogonal components of exactly {asked} variables; {}",
                self.family.advice_on_counts(self.penalty)
            )));
        };
        let wanted = self.family.nonzeros_of(&counts);
        if self.count().is_none() && trial.nonzeros < wanted && trial.summary.converged() {
            notes.push(format!(
                "Could not reach the counts {asked}: too few variables vary, or the constraints set some loadings to zero. The fit has {} of the {wanted} nonzeros.",
                trial.nonzeros
            ));
        }
        Ok(trial)
    }

    /// The fit with the counts that held-out samples chose, or failing that the choice of the path.
    pub(super) fn fit_tuned(
        &self,
        origin: &Origin,
        path: &mut Vec<PathPoint>,
        notes: &mut Vec<String>,
    ) -> Result<Trial> {
        let Some(trial) = self.fit_support(&origin.x, &self.plan.counts, 0)? else {
            notes.push("All the samples together gave no components with that count.".into());
            return self.follow_path(origin, path, notes);
        };
        if !self.penalty.reports_path() || trial.cut_short() {
            return Ok(trial);
        }
        self.follow_path(origin, path, &mut Vec::new())?;
        path.iter_mut().for_each(|point| point.chosen = false);
        let mut direct = Vec::new();
        for counts in self.plan.tried.iter().rev() {
            if *counts == self.plan.counts {
                direct.push(PathPoint { chosen: true, ..self.path_point(&trial)? });
            } else if !self.budget.spent()
                && let Some(other) = self.fit_support(&origin.x, counts, 0)?
            {
                direct.push(self.path_point(&other)?);
            }
        }
        let after_unpenalised = path.len().min(1);
        path.splice(after_unpenalised..after_unpenalised, direct);
        Ok(trial)
    }

    /// The unpenalised fit on these `counts` of variables, if the family can choose them.
    pub(super) fn fit_support(
        &self,
        start: &[f64],
        counts: &[usize],
        index: usize,
    ) -> Result<Option<Trial>> {
        let (rows, columns) = self.family.shape();
        let starts = [&Matrix::from_columns(rows, columns, start.to_vec())?];
        let mut request = Request::new(counts, self.penalty, &starts, self.budget);
        request.random_starts =
            if rows > MANY_VARIABLES { 1 } else { self.family.random_selections() };
        (request.stream, request.is_final) = (index as u64, true);
        let Some(x) = self.family.select(&request) else { return Ok(None) };
        let pull = self.strongest_pull(&x)?;
        let is_chosen = |k: usize| {
            if self.penalty.shared {
                (0..columns).any(|j| x[(k % rows, j)] != 0.0)
            } else {
                x.values()[k] != 0.0
            }
        };
        for hold in HOLDS {
            let holds: Vec<f64> =
                (0..rows * columns).map(|k| if is_chosen(k) { 0.0 } else { hold * pull }).collect();
            let trial =
                self.solve_holding(0.0, Some(holds.clone()), Start::from(x.values()), index)?;
            let is_held = holds.iter().zip(&trial.summary.x).all(|(hold, x)| hold * x == 0.0);
            if is_held || !trial.summary.converged() {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    }

    /// ‖∇f‖∞ at `x`.
    fn strongest_pull(&self, x: &Matrix) -> Result<f64> {
        let problem = self.family.problem();
        let (mut jacobian, mut gradient) = (problem.new_jacobian(), vec![0.0; x.values().len()]);
        let mut constraints = vec![0.0; jacobian.shape().0];
        let outcome = problem.evaluate(x.values(), &mut gradient, &mut constraints, &mut jacobian);
        outcome.map(|_| max_norm(&gradient)).map_err(|_| Error::Interrupted)
    }
}
