//! μ, by Mehrotra's rule while the steps go well, and otherwise by the monotone one.
//!
//! Both rules keep μ from falling far below the *price*: what the violation is worth, for each pair.
//! Gaps that close before the constraints are met would leave the later steps no room.

use crate::iterate::Errors;

/// The monotone rule lowers μ once its barrier problem is solved to this multiple of μ.
const SOLVED: f64 = 10.0;
/// It lowers μ by this factor, or to this power if that is less (Wächter and Biegler, 2006), but by
/// no more than the third number.
const FALL: f64 = 0.2;
const POWER: f64 = 1.5;
const LARGEST_MONOTONE_FALL: f64 = 1e-2;
/// When it takes over, μ is this share of the mean product.
const FIRST_SHARE: f64 = 0.8;
/// Mehrotra's rule lowers μ by at most this factor at once. More leaves the pairs badly centred.
const LARGEST_FALL: f64 = 1e-3;
/// It keeps μ above this share of the price.
const PRICE_SHARE: f64 = 0.1;
/// The price raises μ by at most this factor at once. Under the monotone rule it must at least double
/// μ, since every change empties the filter.
const LARGEST_RISE: f64 = 10.0;
const LEAST_MONOTONE_RISE: f64 = 2.0;
/// Mehrotra's rule gives way after this many steps that have not lowered the least error by a tenth.
const PATIENCE: usize = 8;
const PROGRESS: f64 = 0.9;
/// μ stays above this, where the gaps' products are still far from underflow.
const LEAST: f64 = 1e-30;

pub(crate) struct BarrierParameter {
    pub mu: f64,
    /// Whether the last step needed neither a correction of the inertia nor backtracking.
    pub went_well: bool,
    /// Whether Mehrotra's rule is in force, and whether it ever may be.
    is_adaptive: bool,
    may_adapt: bool,
    least_error: f64,
    steps_without_progress: usize,
}

impl BarrierParameter {
    pub fn new(mu: f64, may_adapt: bool) -> Self {
        Self {
            mu,
            went_well: true,
            is_adaptive: may_adapt,
            may_adapt,
            least_error: f64::INFINITY,
            steps_without_progress: 0,
        }
    }

    pub fn is_adaptive(&self) -> bool {
        self.is_adaptive
    }

    /// Chooses the rule for the step from an iterate, and applies the monotone one. Says whether that
    /// has changed μ.
    pub fn review(&mut self, errors: &Errors, complementarity: f64) -> bool {
        let before = self.mu;
        let error = errors.total(0.0);
        self.steps_without_progress += 1;
        if error < PROGRESS * self.least_error {
            self.least_error = error;
            self.steps_without_progress = 0;
        }
        if self.is_adaptive {
            if self.steps_without_progress >= PATIENCE {
                self.turn_monotone(complementarity);
            }
        } else if errors.total(self.mu) <= SOLVED * self.mu {
            let lower = (FALL * self.mu).min(self.mu.powf(POWER));
            self.mu = lower.max(LARGEST_MONOTONE_FALL * self.mu).max(LEAST);
            self.is_adaptive = self.may_adapt && self.went_well;
            self.steps_without_progress = 0;
        }
        self.mu != before
    }

    /// Mehrotra's rule, from the mean product now and after the predictor.
    pub fn adapt(&mut self, complementarity: f64, predicted: f64, price: f64) {
        let share = (predicted / complementarity).powi(3).clamp(LARGEST_FALL, 1.0);
        let floor = (PRICE_SHARE * price).min(LARGEST_RISE * complementarity);
        self.mu = (share * complementarity).max(floor).max(LEAST);
    }

    pub fn turn_monotone(&mut self, complementarity: f64) {
        if self.is_adaptive {
            self.is_adaptive = false;
            self.mu = (FIRST_SHARE * complementarity).max(LEAST);
        }
    }

    /// Under the monotone rule, after the boundary has cut a step short. Says whether μ has changed.
    pub fn raise_towards(&mut self, price: f64) -> bool {
        if self.is_adaptive || price < LEAST_MONOTONE_RISE * self.mu {
            return false;
        }
        self.mu = price.min(LARGEST_RISE * self.mu);
        true
    }
}
