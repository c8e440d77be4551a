//! The length of a step: backtracking under the filter, with second-order corrections.

use sqppg_core::method::Halt;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{dot, update};

use crate::filter::{Filter, Measures, Origin};
use crate::iterate::{Iterate, Lengths, Variables, Weights, step_to_boundary};
use crate::model::Model;

/// A step takes at most this fraction of any gap or dual, or 1 − μ if that is more.
const TO_BOUNDARY: f64 = 0.99;
/// It never takes more than this, which rounding could turn into all.
const NEAREST_TO_BOUNDARY: f64 = 1.0 - 1e-8;
/// A rejected step is halved at most this often. Restoration then does better than a shorter one.
const MAX_HALVINGS: usize = 20;
/// The most corrections, and the share of the violation that each may leave if another is to follow.
const MAX_CORRECTIONS: usize = 4;
const CORRECTION_GAIN: f64 = 0.99;
/// A step may not raise the violation until it is worth more than this many times the pairs' products.
/// The filter would take such a fall in φ for progress, and the next steps would have to undo it.
const LARGEST_PRICE: f64 = 10.0;
/// Rounding errors allowed for in each term of θ and φ.
const ERRORS_PER_TERM: f64 = 10.0;

/// `solve(residuals, step)` writes the step for other residuals of the constraints.
pub(crate) type Corrector<'c> = &'c mut dyn FnMut(&[f64], &mut Variables);

/// How a step was accepted.
#[derive(Clone, Copy)]
pub(crate) struct Accepted {
    pub length: f64,
    pub has_backtracked: bool,
}

pub(crate) fn boundary_fraction(mu: f64) -> f64 {
    (1.0 - mu).clamp(TO_BOUNDARY, NEAREST_TO_BOUNDARY)
}

pub(crate) struct LineSearch<'a> {
    pub filter: Filter,
    /// The point that was tried last. After a success, it is the next iterate.
    pub trial: Iterate<'a>,
    corrected: Variables,
    residuals: Vec<f64>,
}

/// What all trials along one step share.
pub(crate) struct Line<'l, 'i, 'a> {
    model: &'l Model<'i, 'a>,
    current: &'l Iterate<'a>,
    step: &'l Variables,
    weights: Weights,
    origin: Origin,
    /// What rounding alone may leave of θ.
    violation_noise: f64,
    longest: f64,
    /// Whether the step needed a δ, whose force its multipliers then include.
    is_regularised: bool,
}

impl<'l, 'i, 'a> Line<'l, 'i, 'a> {
    pub fn new(
        model: &'l Model<'i, 'a>,
        current: &'l Iterate<'a>,
        step: &'l Variables,
        weights: Weights,
        is_regularised: bool,
    ) -> Self {
        let mu = weights.mu;
        let (point, units) = (&current.point, &model.units);
        let violation_noise = with_scratch(model.m, |terms| {
            point.constraint_terms(terms);
            update(terms, &point.constraints, |terms, c| terms + c.abs());
            ERRORS_PER_TERM * f64::EPSILON * dot(terms, &units.rows)
        });
        let value = current.barrier_value(model, weights);
        let of_barrier =
            ERRORS_PER_TERM * f64::EPSILON * (value.abs() + mu * current.log_gaps().abs());
        let origin = Origin {
            measures: Measures { violation: (current.violation - violation_noise).max(0.0), value },
            slope: current.barrier_slope(model, weights, step),
            rounding: of_barrier + units.objective * point.rounding(|_| 0.0),
        };
        let longest = step_to_boundary(&current.at.gaps, &step.gaps, boundary_fraction(mu));
        Self { model, current, step, weights, origin, violation_noise, longest, is_regularised }
    }
}

impl<'a> LineSearch<'a> {
    pub fn new(model: &Model<'_, 'a>, filter: Filter) -> Self {
        Self {
            filter,
            trial: Iterate::new(model),
            corrected: Variables::zeros(model),
            residuals: vec![0.0; model.m],
        }
    }

    /// Tries the longest step that the boundary allows, and then corrections of it.
    pub fn try_longest(
        &mut self,
        line: &Line<'_, '_, 'a>,
        solve: Corrector<'_>,
    ) -> Result<Option<Accepted>, Halt> {
        let Line { model, current, weights: Weights { mu, .. }, longest, .. } = *line;
        if !self.trial.move_to(model, &current.at, longest, line.step)? {
            return Ok(None);
        }
        if self.is_accepted(line, longest) {
            finish(&mut self.trial, line, longest, line.step);
            return Ok(Some(Accepted { length: longest, has_backtracked: false }));
        }
        // A correction mends only what the constraints' curvature has added to the violation.
        if self.trial.violation < current.violation.max(line.violation_noise) {
            return Ok(None);
        }
        self.residuals.copy_from_slice(&current.residuals);
        let mut length = longest;
        for _ in 0..MAX_CORRECTIONS {
            let before = self.trial.violation;
            update(&mut self.residuals, &self.trial.residuals, |old, new| length * old + new);
            solve(&self.residuals, &mut self.corrected);
            length =
                step_to_boundary(&current.at.gaps, &self.corrected.gaps, boundary_fraction(mu));
            if !self.trial.move_to(model, &current.at, length, &self.corrected)? {
                break;
            }
            if self.is_accepted(line, longest) {
                finish(&mut self.trial, line, length, &self.corrected);
                return Ok(Some(Accepted { length, has_backtracked: false }));
            }
            if self.trial.violation > CORRECTION_GAIN * before {
                break;
            }
        }
        Ok(None)
    }

    /// Tries ever shorter steps.
    pub fn backtrack(&mut self, line: &Line<'_, '_, 'a>) -> Result<Option<Accepted>, Halt> {
        let mut length = line.longest;
        for _ in 0..MAX_HALVINGS {
            length *= 0.5;
            if self.trial.move_to(line.model, &line.current.at, length, line.step)?
                && self.is_accepted(line, length)
            {
                finish(&mut self.trial, line, length, line.step);
                return Ok(Some(Accepted { length, has_backtracked: true }));
            }
        }
        Ok(None)
    }

    fn is_accepted(&mut self, line: &Line<'_, '_, 'a>, length: f64) -> bool {
        let trial = Measures {
            violation: (self.trial.violation - line.violation_noise).max(0.0),
            value: self.trial.barrier_value(line.model, line.weights),
        };
        let from = &line.current.at;
        let is_bought = !from.gaps.is_empty()
            && trial.violation > line.origin.measures.violation
            && self.trial.priced_violation(&from.y) > LARGEST_PRICE * dot(&from.gaps, &from.duals);
        !is_bought && self.filter.accepts(&line.origin, length, trial)
    }
}

/// Gives an accepted trial its multipliers and duals.
fn finish(trial: &mut Iterate<'_>, line: &Line<'_, '_, '_>, length: f64, step: &Variables) {
    let from = &line.current.at;
    let of_duals = step_to_boundary(&from.duals, &step.duals, boundary_fraction(line.weights.mu));
    // The multipliers balance the duals, and so do best to move with them.
    let follows_duals = !from.gaps.is_empty() && !line.is_regularised;
    let multipliers = if follows_duals { of_duals } else { length };
    let lengths = Lengths { primal: length, multipliers, duals: of_duals };
    trial.move_duals(line.model, from, lengths, step, line.weights.mu);
}
