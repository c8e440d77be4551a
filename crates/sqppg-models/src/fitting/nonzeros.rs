//! The search for a weight that leaves a given number of nonzeros.
//!
//! The count is no function of the weight. A group of correlated variables holds together until
//! the weight breaks it, and does not form again at that weight once broken. So each search stays
//! on one side of the target, warm-starting from the nearest fit on that side, and a search that
//! meets a jump is repeated from the other side. In sparse PCA the jump is often from hundreds of
//! variables to one, with no minimum in between, and the variables are then chosen directly.

use sqppg::Start;

use super::{Family, Fitter, Origin, Trial, rounded};
use crate::Sparsity;
use crate::error::Result;
use crate::solution::nonzeros;

/// The relative miss at which a search stops, and the one that counts as landing.
const CLOSE: f64 = 0.02;
const LANDED: f64 = 0.05;

/// Weights this close on either side of the target mark a jump.
const JUMP: f64 = 1.002;
const MOST_SOLVES: usize = 24;
const MOST_SWEEPS: usize = 4;

impl<F: Family> Fitter<'_, F> {
    /// The nonzeros per component that were asked for.
    pub(super) fn count(&self) -> Option<usize> {
        match self.penalty.sparsity {
            _ if !self.plan.counts.is_empty() => None,
            Sparsity::Nonzeros(count) | Sparsity::Exactly(count) => Some(count),
            _ => None,
        }
    }

    /// Whether a principal component has collapsed: to a tenth of the variables asked for, or to
    /// the fewest possible when several more were wanted.
    fn starved(&self, trial: &Trial) -> bool {
        let (rows, columns) = self.family.shape();
        let (wanted, fewest) =
            (self.count().unwrap_or(0).min(rows), if self.penalty.shared { columns } else { 1 });
        let limit = (wanted / 10).max(if wanted >= fewest + 3 { fewest } else { 0 });
        self.fewest_nonzeros() == columns
            && self.variables() == rows
            && trial.summary.x.chunks_exact(rows).any(|column| nonzeros(column) <= limit)
    }

    fn target(&self) -> Option<usize> {
        let (rows, columns) = (self.variables(), self.family.shape().1);
        let count = self.count()?;
        Some((count.min(rows) * columns).max(self.fewest_nonzeros()))
    }

    fn miss(&self, trial: &Trial) -> f64 {
        self.target().map_or(0.0, |target| (trial.nonzeros as f64 / target as f64 - 1.0).abs())
    }

    /// The miss, or zero for one small enough that other merits should decide.
    pub(super) fn excess_miss(&self, trial: &Trial) -> f64 {
        Some(self.miss(trial)).filter(|&miss| miss > LANDED + 1e-12).unwrap_or(0.0)
    }

    pub(super) fn seek_nonzeros(
        &self,
        origin: &Origin,
        count: usize,
        notes: &mut Vec<String>,
    ) -> Result<Trial> {
        let dense = self.solve_from(origin, 0.0, 0)?;
        if count >= self.variables() || !dense.is_usable() {
            return Ok(dense);
        }
        let unpenalised = dense.summary.x.clone();
        let weighted = self.seek_from(dense, 0)?;
        if weighted.cut_short() || (self.excess_miss(&weighted) == 0.0 && !self.starved(&weighted))
        {
            return Ok(weighted);
        }
        let serves = |direct: &Trial| {
            direct.cut_short()
                || (direct.summary.converged()
                    && self.excess_miss(direct) <= self.excess_miss(&weighted))
        };
        let Some(direct) =
            self.fit_support(&unpenalised, &self.family.spread(count), 0)?.filter(serves)
        else {
            return Ok(weighted);
        };
        notes.push(format!("Found no weight that leaves about {count} variables in each component, since correlated variables leave together. They were chosen directly instead, and fitted with no penalty."));
        Ok(direct)
    }

    /// Moves the weight from that of `first` until the count is near the target.
    pub(super) fn seek_from(&self, first: Trial, index: usize) -> Result<Trial> {
        let Some(target) = self.target() else { return Ok(first) };
        let (mut best, mut side) = (first.clone(), Some(first));
        for _ in 0..MOST_SWEEPS {
            let Some(from) = side.filter(|from| from.is_usable() && !best.cut_short()) else {
                break;
            };
            side = self.sweep(from, target, &mut best, index)?;
            if self.excess_miss(&best) == 0.0 || side.as_ref().is_some_and(|far| self.starved(far))
            {
                break;
            }
        }
        Ok(best)
    }

    /// Searches from the side of the target that `near` is on. Returns the fit beyond a jump.
    fn sweep(
        &self,
        mut near: Trial,
        target: usize,
        best: &mut Trial,
        index: usize,
    ) -> Result<Option<Trial>> {
        let thinning = near.nonzeros > target;
        let mut far: Option<Trial> = None;
        for _ in 0..MOST_SOLVES {
            if self.miss(best) <= CLOSE || best.cut_short() || (!thinning && near.weight == 0.0) {
                return Ok(None);
            }
            if thinning && self.starved(&near) {
                return Ok(None);
            }
            let weight = match &far {
                None => self.step_out(&near, target),
                Some(far) if (far.weight / near.weight).ln().abs() < JUMP.ln() => break,
                // Just short of a collapse the count falls slowly, so a distant target is out of reach.
                Some(far)
                    if self.starved(far)
                        && near.nonzeros > 3 * target
                        && far.weight < 1.1 * near.weight =>
                {
                    break;
                }
                Some(far) => between(&near, far, target),
            };
            let trial = self.solve(rounded(weight, 5), Start::from(&near.summary), index)?;
            let merit = |trial: &Trial| (!trial.summary.converged(), self.miss(trial));
            if trial.cut_short() || merit(&trial) < merit(best) {
                *best = trial.clone();
            }
            if trial.is_usable() && (trial.nonzeros > target) == thinning {
                near = trial
            } else {
                far = Some(trial)
            }
        }
        Ok(far)
    }

    /// The next weight while all fits so far are on one side of the target.
    fn step_out(&self, near: &Trial, target: usize) -> f64 {
        let pulls = self.pulls(&near.summary.gradient);
        if near.weight == 0.0 {
            // The pulls weaken as variables leave, so the target's own pull would overshoot.
            return (0.5 * pulls[target.min(pulls.len() - 1)]).max(1e-3 * pulls[0]);
        }
        let ratio = (near.nonzeros as f64 / target as f64).sqrt();
        near.weight * if ratio > 1.0 { ratio.clamp(1.05, 1.6) } else { ratio.clamp(0.6, 0.95) }
    }

    pub(super) fn explain_miss(&self, trial: &Trial) -> Option<String> {
        let count = self.count()?;
        let (rows, columns) = (self.variables(), self.family.shape().1);
        let reached = trial.nonzeros as f64 / columns as f64;
        if (reached / count as f64 - 1.0).abs() <= LANDED + 1e-12 || trial.cut_short() {
            return None;
        }
        let reason = if count > rows {
            format!("only {rows} variables vary")
        } else if count * columns < self.fewest_nonzeros() {
            format!(
                "uncorrelated scores in every view take {} nonzeros in all",
                self.fewest_nonzeros()
            )
        } else if trial.holds.is_some() {
            "the constraints set some of the chosen loadings to zero".into()
        } else if trial.weight == 0.0 && reached < count as f64 {
            "even the fit with no penalty has no more".into()
        } else {
            "the count jumps past it as the weight changes, since correlated variables enter and leave together; more starts may come closer".into()
        };
        Some(format!(
            "Could not reach {count} nonzeros per component: {reason}. The nearest fit has {reached:.1}."
        ))
    }
}

/// Interpolates the logarithm of the count, but always cuts a good part off the bracket.
fn between(near: &Trial, far: &Trial, target: usize) -> f64 {
    let distance = |trial: &Trial| (trial.nonzeros.max(1) as f64 / target as f64).ln();
    let share = distance(near) / (distance(near) - distance(far));
    near.weight + share.clamp(0.25, 0.75) * (far.weight - near.weight)
}
