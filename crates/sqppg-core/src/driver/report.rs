//! The summary of a run, and its message.

use crate::halt::{Halt, Kind};
use crate::instance::Instance;
use crate::point::Point;
use crate::summary::{Status, Summary};
use crate::verdict::{KktTest, Verdict, location_tolerance};

/// What the methods of a run have spent, and where the last one stands.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub method: &'static str,
    pub iterations: usize,
    pub inner_iterations: usize,
    pub hessian_products: usize,
    pub step_size: f64,
}

impl Work {
    /// Brings the counts of a summary that was written earlier up to date.
    pub fn write_counts(&self, instance: &Instance<'_>, summary: &mut Summary) {
        summary.iterations = self.iterations;
        summary.inner_iterations = self.inner_iterations;
        summary.hessian_products = self.hessian_products;
        summary.evaluations = instance.evaluations();
        summary.seconds = instance.seconds();
    }
}

/// A point, just after `test` has judged it.
pub(super) struct Report<'r, 'a> {
    pub instance: &'r Instance<'a>,
    pub point: &'r Point<'r>,
    pub test: &'r KktTest<'r, 'a>,
    pub verdict: Verdict,
    /// How far away the second-order test put the solution, if it failed.
    pub distance: Option<f64>,
}

impl Report<'_, '_> {
    /// With no `halt`, the run has converged.
    pub fn summary(&self, halt: Option<&Halt>, work: Work, x_scale: Vec<f64>) -> Summary {
        let Self { instance, point, test, verdict, .. } = *self;
        let mut bound_multipliers = vec![0.0; point.x.len()];
        instance.h().bound_multipliers(&point.x, &test.subgradient, &mut bound_multipliers);
        let mut summary = Summary {
            status: halt.map_or(Status::Converged, |halt| halt.status),
            message: self.message(halt),
            method: work.method,
            x: point.x.clone(),
            multipliers: test.multipliers.clone(),
            bound_multipliers,
            composed: Vec::new(),
            composed_slopes: Vec::new(),
            objective: point.objective,
            gradient: point.gradient.clone(),
            stationarity: verdict.stationarity,
            gradient_scale: verdict.gradient_scale,
            gradient_floor: test.gradient_floor,
            x_scale,
            infeasibility: verdict.infeasibility,
            iterations: 0,
            evaluations: 0,
            inner_iterations: 0,
            hessian_products: 0,
            step_size: work.step_size,
            seconds: 0.0,
        };
        work.write_counts(instance, &mut summary);
        self.mark_unknown_slopes(&mut summary);
        summary
    }

    /// Finite differences may not move a fixed variable, so its slope is not known.
    fn mark_unknown_slopes(&self, summary: &mut Summary) {
        let Some((lower, upper)) = self.instance.h().bounds() else { return };
        for differences in self.instance.differences() {
            for j in (0..lower.len()).filter(|&j| lower[j] == upper[j]) {
                summary.bound_multipliers[j] = f64::NAN;
                if differences.is_of_objective() {
                    summary.gradient[j] = f64::NAN;
                }
            }
        }
    }

    fn message(&self, halt: Option<&Halt>) -> String {
        if let Some(refusal) = halt.filter(|halt| halt.kind == Kind::Refusal) {
            return refusal.reason.clone();
        }
        let Verdict { stationarity, gradient_scale, infeasibility, violation_excess, .. } =
            self.verdict;
        let tolerance = self.instance.tolerance();
        let reason = halt.map_or("converged", |halt| &halt.reason);
        let cause = match halt {
            Some(halt) if halt.wants_cause => format!(" ({})", self.likely_cause()),
            _ => String::new(),
        };
        let precision = if tolerance > self.instance.stopping().tolerance {
            format!(
                " at the tolerance {tolerance:.0e}, since the functions work in single precision"
            )
        } else {
            String::new()
        };
        let allowed = if violation_excess > 1.0 {
            tolerance.min(infeasibility / violation_excess)
        } else {
            tolerance
        };
        let distance = self.distance.map_or(String::new(), |distance| {
            let wanted = location_tolerance(self.instance);
            format!(", distance from a solution {distance:.1e} of a variable's size (wanted {wanted:.1e})")
        });
        format!(
            "{reason}{cause}{precision}: stationarity {stationarity:.1e} (wanted {:.1e}), \
             infeasibility {infeasibility:.3e} (wanted {allowed:.1e}){distance}",
            tolerance * gradient_scale
        )
    }

    /// Why no step makes progress. It advises only what the problem's author can do.
    fn likely_cause(&self) -> &'static str {
        let differences = self.instance.differences();
        if self.instance.is_single_precision() {
            "the functions work in single precision, so the tolerance may be below their accuracy"
        } else if self.instance.has_verified_derivatives() {
            "the tolerance may be below the rounding errors, or the solution may have no multipliers"
        } else if differences.iter().map(|differences| differences.rows()).sum::<usize>()
            > self.instance.shape().0
        {
            "a function may not be smooth, or the tolerance may be below the accuracy of finite differences"
        } else {
            "the derivatives may be wrong, so run check_derivatives, or the tolerance may be below their accuracy"
        }
    }
}
