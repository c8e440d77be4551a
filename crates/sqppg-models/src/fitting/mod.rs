//! What every fit shares: solves under one budget, the choice of weight, and several starts.

mod arrange;
mod nonzeros;
mod path;
mod solve;
mod starts;
mod support;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use sqppg::{Matrix, Status, Summary};
use sqppg_manifold::Manifold;

pub(crate) use arrange::{Frames, leading_entry, packed_multipliers};

use crate::error::{Error, Result, ensure};
use crate::{Penalty, Settings, Solution, Sparsity};

/// What a fit needs to know about a problem beyond its derivatives.
pub(crate) trait Family: Sync {
    type Problem: Manifold;

    fn problem(&self) -> &Self::Problem;

    /// The rows and columns of X.
    fn shape(&self) -> (usize, usize);

    fn random_start(&self, seed: u64) -> Vec<f64>;

    /// The structure of the constraints, if they are XᵢᵀBᵢXᵢ = I.
    fn frames(&self) -> Option<&dyn Frames>;

    /// Turns a start of any signs into a good one with no negative entry.
    fn make_nonnegative(&self, x: &mut [f64], _weight: f64) {
        x.iter_mut().for_each(|x| *x = x.abs());
    }

    /// A point with the fewest nonzeros possible, and f there, if the best such point is known.
    fn sparsest(&self) -> Option<(Vec<f64>, f64)> {
        None
    }

    /// A feasible point with `count` nonzeros per column, found from `start`, and ‖∇f‖∞ there.
    fn select(&self, _start: &Matrix, _count: usize, _penalty: Penalty) -> Option<(Matrix, f64)> {
        None
    }

    /// The figure that a path reports.
    fn explained(&self, _x: &Matrix) -> f64 {
        f64::NAN
    }

    /// The part of −f that is the same at every feasible point.
    fn constant_part(&self) -> f64 {
        0.0
    }
}

/// The time limit and cancel flag, over all the solves of a fit.
pub(crate) struct Budget<'a> {
    pub settings: &'a Settings,
    began: Instant,
}

impl<'a> Budget<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, began: Instant::now() }
    }

    fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn remaining(&self) -> f64 {
        (self.settings.stopping.time_limit - self.seconds()).max(0.0)
    }

    pub fn spent(&self) -> bool {
        self.remaining() == 0.0 || self.settings.cancelled()
    }
}

/// Where the first start begins.
pub(crate) struct Origin {
    pub x: Vec<f64>,
    pub multipliers: Option<Vec<f64>>,
    /// Whether the user gave it, so that it is taken as it is.
    pub given: bool,
}

impl Origin {
    pub fn at(x: Vec<f64>) -> Self {
        Self { x, multipliers: None, given: false }
    }

    /// The rows in `kept` of the user's start.
    pub fn given(start: &Matrix, kept: &[usize]) -> Self {
        let x = Matrix::from_fn(kept.len(), start.columns(), |i, j| start[(kept[i], j)]);
        Self { x: x.into_values(), multipliers: None, given: true }
    }
}

/// The outcome of one solve.
#[derive(Clone)]
struct Trial {
    weight: f64,
    summary: Summary,
    /// f alone.
    smooth: f64,
    /// If the variables were chosen directly, the weights that hold the other entries at zero.
    holds: Option<Vec<f64>>,
}

impl Trial {
    fn nonzeros(&self) -> usize {
        crate::solution::nonzeros(&self.summary.x)
    }

    /// Whether it is near enough to the constraints for its figures to guide further solves.
    fn is_usable(&self) -> bool {
        self.summary.converged() || self.summary.infeasibility <= 1e-2
    }

    /// Whether the budget ended it.
    fn cut_short(&self) -> bool {
        matches!(self.summary.status, Status::Interrupted | Status::TimeLimit)
    }
}

/// Runs all the solves of one fit.
pub(crate) struct Fitter<'a, F> {
    family: &'a F,
    penalty: Penalty,
    budget: &'a Budget<'a>,
    iterations: AtomicUsize,
    evaluations: AtomicUsize,
}

impl Penalty {
    pub(crate) fn check(&self) -> Result<()> {
        match self.sparsity {
            Sparsity::Weight(weight) => {
                ensure!(
                    (0.0..=1e150).contains(&weight),
                    "the weight is {weight:?}, but must be from 0 to 1e150"
                );
            }
            Sparsity::Nonzeros(count) | Sparsity::Exactly(count) => {
                ensure!(count > 0, "the number of nonzeros is 0, but must be at least 1");
            }
            Sparsity::Keep(share) => {
                ensure!(
                    share > 0.0 && share <= 1.0,
                    "the share to keep is {share:?}, but must be above 0 and at most 1, such as 0.9"
                );
            }
            Sparsity::Automatic | Sparsity::Path => {}
        }
        Ok(())
    }

    /// The tolerance for the eigenvectors behind the start, which only matters if they are the answer.
    pub(crate) fn start_tolerance(&self) -> f64 {
        if self.sparsity == Sparsity::Weight(0.0) { 1e-10 } else { 1e-3 }
    }
}

impl<'a, F: Family> Fitter<'a, F> {
    pub fn fit(
        family: &'a F,
        penalty: Penalty,
        origin: Origin,
        budget: &'a Budget<'a>,
    ) -> Result<Solution> {
        let (iterations, evaluations) = Default::default();
        Self { family, penalty, budget, iterations, evaluations }.run(origin)
    }

    fn run(&self, origin: Origin) -> Result<Solution> {
        let (mut notes, mut path) = (Vec::new(), Vec::new());
        let first = match self.penalty.sparsity {
            Sparsity::Weight(weight) => self.solve_from(&origin, weight, 0)?,
            Sparsity::Nonzeros(count) => self.seek_nonzeros(&origin, count, &mut notes)?,
            Sparsity::Exactly(count) => {
                self.fit_support(&origin.x, count, 0)?.ok_or_else(|| no_support(count))?
            }
            Sparsity::Automatic | Sparsity::Path | Sparsity::Keep(_) => {
                self.follow_path(&origin, &mut path, &mut notes)?
            }
        };
        let (best, spread) = self.try_other_starts(first, &mut notes)?;
        let best = self.rotate_to_axes(best)?;
        notes.extend(self.explain_miss(&best));
        let (x, multipliers) = self.arrange(&best)?;
        let Trial { weight, mut summary, holds, .. } = best;
        // A solve knows only the time that was left for it.
        if let (Status::TimeLimit, Some((_, figures))) =
            (summary.status, summary.message.split_once(": "))
        {
            summary.message =
                format!("time limit {} s: {figures}", self.budget.settings.stopping.time_limit);
        }
        if self.budget.settings.cancelled() && summary.status != Status::Interrupted {
            summary.status = Status::Interrupted;
            summary.message = format!("interrupted; the best solve so far: {}", summary.message);
        }
        Ok(Solution {
            status: summary.status,
            message: summary.message,
            method: self.budget.settings.method,
            x,
            multipliers,
            weight,
            fixed_support: holds.is_some(),
            objective: summary.objective,
            stationarity: summary.stationarity,
            gradient_scale: summary.gradient_scale,
            infeasibility: summary.infeasibility,
            iterations: self.iterations.load(Relaxed),
            evaluations: self.evaluations.load(Relaxed),
            seconds: self.budget.seconds(),
            spread,
            path,
            stability: None,
            notes,
        })
    }

    /// How strongly f pulls on each entry, or on each row if they are shared, largest first.
    /// A weight above its pull would remove the entry if nothing else moved.
    fn pulls(&self, gradient: &[f64]) -> Vec<f64> {
        let rows = self.family.shape().0;
        let row_norm =
            |i: usize| gradient[i..].iter().step_by(rows).fold(0.0, |sum: f64, g| sum.hypot(*g));
        let pull =
            |k: usize| if self.penalty.shared { row_norm(k % rows) } else { gradient[k].abs() };
        let mut pulls: Vec<f64> = (0..gradient.len()).map(pull).collect();
        pulls.sort_unstable_by(|a, b| b.total_cmp(a));
        pulls
    }

    fn fewest_nonzeros(&self) -> usize {
        self.family.frames().map_or(0, Frames::fewest_nonzeros)
    }
}

fn no_support(count: usize) -> Error {
    Error::Invalid(format!(
        "found no orthogonal components of exactly {count} variables; only sparse PCA can choose variables directly, and it needs enough of them for every component"
    ))
}

/// Rounds to a few digits, so that a chosen weight can be typed again.
fn rounded(weight: f64, digits: usize) -> f64 {
    format!("{weight:.0$e}", digits - 1).parse().unwrap_or(weight)
}
