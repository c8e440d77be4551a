//! One solve, by whichever method was chosen.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use sqppg::prox::{Bounded, GroupL2, L1, Prox};
use sqppg::{Record, Start};
use sqppg_linalg::vector;
use sqppg_manifold::Baseline;

use super::{Family, Fitter, Origin, Trial};
use crate::error::Result;
use crate::{Method, Progress};

impl<F: Family> Fitter<'_, F> {
    pub(super) fn solve_from(&self, origin: &Origin, weight: f64, index: usize) -> Result<Trial> {
        let (mut start, mut folded) = (Start::from(&origin.x), Vec::new());
        if self.penalty.nonnegative && !origin.given {
            folded.clone_from(&origin.x);
            self.family.make_nonnegative(&mut folded, weight);
            start.x = &folded;
        } else if weight == 0.0 {
            start.multipliers = origin.multipliers.as_deref();
        }
        let trial = self.solve(weight, start, index)?;
        if origin.given || weight == 0.0 || trial.cut_short() {
            return Ok(trial);
        }
        // Under a heavy penalty every set of single variables is a local minimum, and a tie
        // between variables is a saddle, so the best such set is tried if it is lower.
        let Some((corner, smooth)) = self.family.sparsest() else {
            return Ok(trial);
        };
        let objective = smooth + self.regulariser(weight, None)?.value(&corner);
        let margin = 1e-9 * smooth.abs();
        if objective >= trial.summary.objective - margin {
            return Ok(trial);
        }
        let other = self.solve(weight, Start::from(&corner), index)?;
        Ok(if other.summary.converged() { other } else { trial })
    }

    pub(super) fn solve(&self, weight: f64, start: Start<'_>, index: usize) -> Result<Trial> {
        self.solve_holding(weight, None, start, index)
    }

    /// Where supports barely meet, orthogonality leaves entries that are zero only to the tolerance.
    /// They would count as selected variables, so they are cleared and the point is solved again.
    pub(super) fn solve_holding(
        &self,
        weight: f64,
        holds: Option<Vec<f64>>,
        start: Start<'_>,
        index: usize,
    ) -> Result<Trial> {
        let trial = self.solve_once(weight, holds, start, index)?;
        let (x, tolerance) = (&trial.summary.x, self.budget.settings.stopping.tolerance);
        let least = tolerance.min(1e-6) * vector::max_norm(x);
        let sparse = weight > 0.0 || trial.holds.is_some() || self.penalty.nonnegative;
        let coupled = self.family.shape().1 > 1;
        if !(sparse && coupled && trial.summary.converged())
            || x.iter().all(|x| *x == 0.0 || x.abs() > least)
        {
            return Ok(trial);
        }
        let cleared: Vec<f64> = x.iter().map(|&x| if x.abs() > least { x } else { 0.0 }).collect();
        let mut start = Start::from(&trial.summary);
        start.x = &cleared;
        let again = self.solve_once(weight, trial.holds.clone(), start, index)?;
        Ok(if again.summary.converged() && again.nonzeros < trial.nonzeros { again } else { trial })
    }

    fn solve_once(
        &self,
        weight: f64,
        holds: Option<Vec<f64>>,
        start: Start<'_>,
        index: usize,
    ) -> Result<Trial> {
        let settings = self.budget.settings;
        let mut stopping = settings.stopping.clone();
        stopping.time_limit = self.budget.remaining();
        let mut observer = |record: &Record<'_>| {
            if let Some(watcher) = &settings.watcher {
                watcher(&Progress { start: index, fold: None, weight, record });
            }
            ControlFlow::Continue(())
        };
        let (problem, h) = (self.family.problem(), self.regulariser(weight, holds.clone())?);
        let baseline = match settings.method {
            Method::Accelerated | Method::SqpPg => None,
            Method::ManPg => Some(Baseline::ManPg),
            Method::ManPgAda => Some(Baseline::ManPgAda),
            Method::LsqI => Some(Baseline::LsqI),
            Method::LsqII => Some(Baseline::LsqII),
            Method::RpnCg => Some(Baseline::RpnCg),
        };
        let summary = if let Some(baseline) = baseline {
            let mut options = sqppg_manifold::Options::from(baseline);
            options.stopping = stopping;
            sqppg_manifold::solve(problem, &*h, start, &options, &mut observer)?
        } else {
            let mut options = sqppg::Options::default();
            options.stopping = stopping;
            options.method = match settings.method {
                Method::SqpPg => sqppg::Method::sqp_pg(),
                _ => sqppg::Method::accelerated(),
            };
            sqppg::solve_observed(problem, &*h, start, &options, &mut observer)?
        };
        self.iterations.fetch_add(summary.iterations, Relaxed);
        self.evaluations.fetch_add(summary.evaluations, Relaxed);
        let smooth = summary.objective - h.value(&summary.x);
        let nonzeros = self.penalised().filter(|&k| summary.x[k] != 0.0).count();
        tracing::info!(start = index, weight, nonzeros, summary.objective);
        Ok(Trial { weight, smooth, nonzeros, summary, holds })
    }

    fn regulariser(&self, weight: f64, holds: Option<Vec<f64>>) -> Result<Box<dyn Prox>> {
        fn bound(h: impl Prox + 'static, lower: Option<Vec<f64>>) -> Result<Box<dyn Prox>> {
            let Some(lower) = lower else { return Ok(Box::new(h)) };
            let upper = vec![f64::INFINITY; lower.len()];
            Ok(Box::new(Bounded::new(h, lower, upper)?))
        }
        let (rows, columns) = self.family.shape();
        let by_entry = |penalised: f64, outcome: f64| {
            let mut values = vec![outcome; rows * columns];
            self.penalised().for_each(|k| values[k] = penalised);
            values
        };
        let lower = self.penalty.nonnegative.then(|| by_entry(0.0, f64::NEG_INFINITY));
        let is_grouped = self.penalty.shared && columns > 1 && weight > 0.0;
        let has_outcome = self.variables() < rows;
        match (holds, is_grouped, has_outcome) {
            (Some(holds), ..) => bound(L1::weighted(holds)?, lower),
            (None, false, false) => bound(L1::new(weight)?, lower),
            (None, false, true) => bound(L1::weighted(by_entry(weight, 0.0))?, lower),
            (None, true, false) => bound(GroupL2::rows(weight, rows, columns)?, lower),
            (None, true, true) => {
                let row = |i: usize| (0..columns).map(|j| i + j * rows).collect();
                let groups = self.penalised_rows().map(row).collect();
                bound(GroupL2::new(weight, groups)?, lower)
            }
        }
    }
}
