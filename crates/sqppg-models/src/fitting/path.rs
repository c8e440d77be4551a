//! Fits at rising weights, each started from the last, and the choice of one by the share that it keeps.

use sqppg::{Matrix, Start};

use super::{Family, Fitter, Origin, Trial, rounded};
use crate::error::Result;
use crate::{PathPoint, Sparsity};

/// The share of the unpenalised variance or covariance that is kept unless another is given.
const KEPT: f64 = 0.9;

/// The weights rise by this ratio, from a share of the strongest pull that removes few variables.
const RATIO: f64 = 1.25;
const FIRST: f64 = 1.0 / 64.0;
const MOST_STEPS: i32 = 32;
/// They begin lower if that first weight is this many steps above one that is sure to keep the fit,
/// as it is when the strongest pull comes from a variable in large units.
const FAR_ABOVE: i32 = 8;
/// At most this many steps lower, where a weight is lost in the rounding of that pull.
const MOST_EARLIER_STEPS: i32 = 140;

impl<F: Family> Fitter<'_, F> {
    pub(super) fn follow_path(
        &self,
        origin: &Origin,
        path: &mut Vec<PathPoint>,
        notes: &mut Vec<String>,
    ) -> Result<Trial> {
        let whole = self.penalty.reports_path();
        let share = match self.penalty.sparsity {
            Sparsity::Keep(share) => share,
            _ => KEPT,
        };
        let gain = |trial: &Trial| -trial.smooth - self.family.constant_part();
        let mut last = self.solve_from(origin, 0.0, 0)?;
        if !last.is_usable() {
            return Ok(last);
        }
        let (needed, strongest) = (share * gain(&last), self.pulls(&last.summary.gradient)[0]);
        let (mut chosen, mut enough) = (last.clone(), true);
        for step in first_step(gain(&last), &last.summary.x, strongest)..=MOST_STEPS {
            if last.cut_short() {
                return Ok(last);
            }
            if whole {
                path.push(self.path_point(&last)?);
            }
            enough &= gain(&last) >= needed;
            if enough && (last.summary.converged() || !chosen.summary.converged()) {
                chosen = last.clone();
            }
            if !(whole || enough) || last.nonzeros <= self.fewest_nonzeros() || step == MOST_STEPS {
                break;
            }
            let weight = rounded(strongest * FIRST * RATIO.powi(step), 2);
            last = if last.is_usable() {
                self.solve(weight, Start::from(&last.summary), 0)?
            } else {
                self.solve_from(origin, weight, 0)?
            };
        }
        path.iter_mut().for_each(|point| point.chosen = point.weight == chosen.weight);
        // Asking for the chosen weight by name starts afresh, so prefer that answer where it serves.
        let fresh = self.solve_from(origin, chosen.weight, 0)?;
        if fresh.summary.converged() && gain(&fresh) >= needed {
            chosen = fresh;
        }
        let what = if self.family.constant_part() == 0.0 {
            "variance"
        } else {
            "covariance between the views"
        };
        notes.push(format!(
            "Chose the weight {}: the last on the path that keeps {}% of the unpenalised {what}.",
            chosen.weight,
            rounded(100.0 * share, 6)
        ));
        Ok(chosen)
    }

    pub(super) fn path_point(&self, trial: &Trial) -> Result<PathPoint> {
        let (rows, columns) = self.family.shape();
        let x = Matrix::from_columns(rows, columns, trial.summary.x.clone())?;
        Ok(PathPoint {
            weight: trial.weight,
            nonzeros: trial.nonzeros as f64 / columns as f64,
            explained: self.family.explained(&x),
            objective: trial.summary.objective,
            converged: trial.summary.converged(),
            fixed_support: trial.holds.is_some(),
            chosen: false,
        })
    }
}

/// The step at which the path leaves the unpenalised `x`, whose fit is `gain`.
///
/// A minimiser at the weight W has f + h no higher than x has, so it loses at most W‖x‖₁ of the gain.
fn first_step(gain: f64, x: &[f64], strongest: f64) -> i32 {
    let safe = (1.0 - KEPT) * gain / x.iter().map(|entry| entry.abs()).sum::<f64>();
    let step = (safe / (strongest * FIRST)).log(RATIO).floor() as i32;
    if safe > 0.0 && step < -FAR_ABOVE { step.max(-MOST_EARLIER_STEPS) } else { 0 }
}
