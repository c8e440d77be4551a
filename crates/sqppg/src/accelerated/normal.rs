//! The normal step: the v within the bounds that minimises ‖v‖² + ‖W(c + A·v)‖²/ν.
//!
//! Asking the subproblem for A·V = A·v, and not for c + A·V = 0, keeps it solvable when the
//! constraints are dependent or their linearisation is inconsistent.

use sqppg_core::method::{Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, max_norm, norm, update};
use sqppg_prox::{Bounded, Prox, Zero};

use super::iterates::Iterate;
use crate::subproblem::{Subproblem, Variant, inverse_norm};

/// The least damping ν. It drops the directions in which unit rows are dependent to 3e-7.
const UNDAMPED: f64 = 1e-13;
/// The least damping for constraints that bounds or inequalities make inconsistent. The multipliers
/// grow like 1/ν, and their rounding would decide which of those are active.
const INCONSISTENT: f64 = 1e-6;

pub(super) struct NormalStep<'a> {
    /// The bounds alone.
    domain: Box<dyn Prox>,
    has_inequalities: bool,
    subproblem: Subproblem<'a>,
    zeros: Vec<f64>,
}

/// ‖W·c‖₂.
pub(super) fn weighted_norm(weights: &[f64], violations: &[f64]) -> f64 {
    with_scratch(weights.len(), |weighted| {
        assign(weighted, [weights, violations], |[weight, c]| weight * c);
        norm(weighted)
    })
}

impl<'a> NormalStep<'a> {
    pub fn new(instance: &Instance<'a>) -> Self {
        let (m, n) = instance.shape();
        let bounded = instance
            .h()
            .bounds()
            .and_then(|(lower, upper)| Bounded::new(Zero, lower.to_vec(), upper.to_vec()).ok());
        Self {
            domain: bounded.map_or(Box::new(Zero), |bounded| Box::new(bounded) as Box<dyn Prox>),
            has_inequalities: instance.limits().is_some(),
            subproblem: Subproblem::new(instance),
            zeros: vec![0.0; n.max(m)],
        }
    }

    /// The last v.
    pub fn step(&self) -> &[f64] {
        self.subproblem.direction()
    }

    /// What the last v leaves of the linearised constraints.
    pub fn offset(&self) -> &[f64] {
        self.subproblem.linearised_violations()
    }

    /// Sets the iterate's distance and offset, from the undamped step.
    pub fn measure(&mut self, iterate: &mut Iterate<'_>) {
        let point = &iterate.point;
        with_scratch(point.row_norms.len(), |weights| {
            assign(weights, [&point.row_norms], |[norm]| inverse_norm(norm));
            let regular = point.jacobian().is_well_conditioned()
                && point.row_norms.iter().all(|&norm| norm > 0.0);
            if regular || max_norm(&point.violations) == 0.0 {
                iterate.distance = weighted_norm(weights, &point.violations);
                return iterate.offset.fill(0.0);
            }
            self.solve_undamped(point, weights);
            iterate.distance = norm(self.step());
            iterate.offset.copy_from_slice(self.offset());
        });
    }

    fn solve(&mut self, point: &Point<'_>, weights: &[f64], damping: f64) -> bool {
        self.subproblem.set_step(1.0);
        self.subproblem.set_multipliers(&self.zeros[..weights.len()]);
        let gradient = Some(&self.zeros[..point.x.len()]);
        let variant = Variant {
            h: Some(&self.domain),
            gradient,
            offset: None,
            soft: Some((weights, damping)),
            rough: false,
        };
        self.subproblem.solve_variant(point, variant)
    }

    fn has_obstacles(&self) -> bool {
        self.has_inequalities || self.domain.bounds().is_some()
    }

    /// Returns the damping that it needed.
    fn solve_undamped(&mut self, point: &Point<'_>, weights: &[f64]) -> f64 {
        let solved = self.solve(point, weights, UNDAMPED);
        let left = weighted_norm(weights, self.offset());
        let rounding = 1e2 * f64::EPSILON * norm(&point.x);
        let consistent = left <= (1e-2 * weighted_norm(weights, &point.violations)).max(rounding);
        if solved && (consistent || !self.has_obstacles()) {
            return UNDAMPED;
        }
        self.solve(point, weights, INCONSISTENT);
        INCONSISTENT
    }

    /// The Levenberg–Marquardt step of length at most `radius`.
    pub fn solve_within(&mut self, point: &Point<'_>, weights: &[f64], radius: f64) {
        let mut low = (self.solve_undamped(point, weights), norm(self.step()));
        if low.1 <= radius {
            return;
        }
        // ‖v‖ ≤ ‖W·c‖/(2√ν) bounds the search, and 1/‖v‖ is nearly linear in ν.
        let mut high = (
            (0.5 * weighted_norm(weights, &point.violations) / radius).powi(2).clamp(low.0, 1e200),
            f64::NAN,
        );
        let mut damping = high.0;
        for trial in 0..30 {
            self.solve(point, weights, damping);
            let length = norm(self.step());
            if (0.7 * radius..=radius).contains(&length) {
                return;
            }
            *(if length > radius { &mut low } else { &mut high }) = (damping, length);
            let share = (1.0 / (0.85 * radius) - 1.0 / low.1) / (1.0 / high.1 - 1.0 / low.1);
            let secant = low.0 + share * (high.0 - low.0);
            let usable = trial % 3 != 2 && low.0 < secant && secant < high.0;
            damping = if usable { secant } else { (low.0 * high.0).sqrt() };
        }
        self.solve(point, weights, high.0);
    }

    /// Holds `target`, a step along the face from y, back at what it would run through.
    ///
    /// With kinks to stop at, that is the subproblem whose long step T lands on `target` unless it
    /// crosses one; T is long enough to hold any entry that does. Otherwise it is a projection on
    /// the bounds and inequalities. Both keep the linearised constraints.
    pub fn hold_back(
        &mut self,
        h: &dyn Prox,
        iterate: &Iterate<'_>,
        longest_move: f64,
        target: &mut [f64],
    ) {
        let (x, slopes) = (&iterate.point.x, iterate.subproblem.subgradient());
        let step = Some(2.0 * longest_move / max_norm(slopes))
            .filter(|step| step.is_normal() && h.is_polyhedral());
        if step.is_none() && !self.has_obstacles() {
            return;
        }
        update(target, x, |target, x| (x - target) / step.unwrap_or(1.0));
        axpy(if step.is_some() { -1.0 } else { 0.0 }, slopes, target);
        self.subproblem.set_step(step.unwrap_or(1.0));
        self.subproblem.set_multipliers(&self.zeros[..iterate.offset.len()]);
        let variant = Variant {
            h: Some(if step.is_some() { h } else { &self.domain }),
            gradient: Some(target),
            offset: Some(&iterate.offset),
            soft: None,
            rough: iterate.point.jacobian().is_well_conditioned(),
        };
        let solved = self.subproblem.solve_variant(&iterate.point, variant);
        target.copy_from_slice(if solved {
            self.subproblem.candidate()
        } else {
            iterate.subproblem.candidate()
        });
    }
}
