//! The far phase: trust-region steps on the penalty function f + h + μ‖W·c‖₂.

use sqppg_core::method::{Halt, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, dot, max_norm, norm, update};

use super::Outcome;
use super::iterates::Iterates;
use super::normal::weighted_norm;
use crate::subproblem::{Variant, inverse_norm, rounding};

/// The shares of the predicted decrease from which a step is accepted, and from which it is good.
const ACCEPTED: f64 = 0.1;
const GOOD: f64 = 0.6;
/// After this many steps in a row that leave the violation as it was, the phase is stuck.
const PATIENCE: usize = 5;
/// Each rejection divides the step by three, so this many take any step to nothing.
const MAX_REJECTIONS: usize = 120;

pub(super) struct Far {
    /// Δ, the longest normal step.
    radius: f64,
    /// μ.
    penalty: f64,
    /// W, which frees the merit function of each constraint's units.
    weights: Vec<f64>,
    /// The violation when W was last chosen afresh.
    violation_at_reweighting: f64,
    /// Whether the subproblem as last posed was solved.
    solved: bool,
    idle: usize,
}

/// What the subproblem expects of its step.
struct Prediction {
    decrease: f64,
    normal_length: f64,
    tangent_length: f64,
}

impl Far {
    pub fn new(iterates: &Iterates<'_, '_>) -> Self {
        let weights = vec![0.0; iterates.instance.shape().0];
        let radius = iterates.length();
        let mut far = Self {
            radius,
            penalty: 0.0,
            weights,
            violation_at_reweighting: 0.0,
            solved: false,
            idle: 0,
        };
        far.reweight(&iterates.current.point);
        far
    }

    /// Takes over from the near phase.
    pub fn resume(&mut self, iterates: &Iterates<'_, '_>) {
        self.radius = iterates
            .current
            .distance
            .min(iterates.length())
            .max(iterates.last_length)
            .max(f64::MIN_POSITIVE);
        self.idle = 0;
    }

    pub fn penalty(&self) -> f64 {
        self.penalty
    }

    pub fn violation(&self, violations: &[f64]) -> f64 {
        weighted_norm(&self.weights, violations)
    }

    /// The least μ for which a solution with these multipliers minimises the penalty function.
    pub fn exact_penalty(&self, multipliers: &[f64]) -> f64 {
        multipliers
            .iter()
            .zip(&self.weights)
            .map(|(multiplier, weight)| (multiplier / weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn reweight(&mut self, point: &Point<'_>) {
        assign(&mut self.weights, [&point.row_norms], |[norm]| inverse_norm(norm));
        (self.violation_at_reweighting, self.penalty) = (self.violation(&point.violations), 0.0);
    }

    /// The merit function changes only when the violation has fallen tenfold or a gradient has
    /// grown tenfold. So it settles, unless the iterates become feasible anyway.
    fn keep_weights_current(&mut self, point: &Point<'_>) {
        if self.violation(&point.violations) < 0.1 * self.violation_at_reweighting {
            self.reweight(point);
        }
        update(&mut self.weights, &point.row_norms, |weight, norm| {
            if weight * norm > 10.0 { 1.0 / norm } else { weight }
        });
    }

    /// Solves the subproblem at the current point, with its normal step damped to the radius.
    pub fn pose(&mut self, iterates: &mut Iterates<'_, '_>) {
        let Iterates { current, normal, step_size, .. } = iterates;
        self.keep_weights_current(&current.point);
        normal.solve_within(&current.point, &self.weights, self.radius);
        current.subproblem.set_step(*step_size);
        let variant = Variant { offset: Some(normal.offset()), ..Variant::default() };
        self.solved = current.subproblem.solve_variant(&current.point, variant);
    }

    pub fn step(&mut self, iterates: &mut Iterates<'_, '_>) -> Result<Outcome, Halt> {
        for _ in 0..MAX_REJECTIONS {
            if self.idle >= PATIENCE || (self.solved && iterates.step_is_negligible()) {
                break;
            }
            let prediction = self.predict(iterates);
            let quality =
                if self.solved { self.try_step(iterates, &prediction)? } else { f64::NAN };
            if quality >= ACCEPTED {
                self.accept(iterates, &prediction, quality);
                return Ok(Outcome::Moved("far"));
            }
            if !self.solved || prediction.tangent_length > 0.5 * prediction.normal_length {
                iterates.step_size /= 3.0;
            }
            if !self.solved || prediction.tangent_length <= 0.5 * prediction.normal_length {
                self.radius = (prediction.normal_length / 3.0).max(f64::MIN_POSITIVE);
            }
            iterates.instance.poll()?;
            self.pose(iterates);
        }
        Ok(Outcome::Stuck)
    }

    /// Raises μ until at least half of the predicted decrease is the violation's. This is the
    /// update from a model that Remark 3.1 of Wei and Yang leaves open.
    fn predict(&mut self, iterates: &Iterates<'_, '_>) -> Prediction {
        let (point, subproblem, normal) =
            (&iterates.current.point, &iterates.current.subproblem, &iterates.normal);
        let tangent_length = with_scratch(point.x.len(), |tangent| {
            assign(tangent, [subproblem.direction(), normal.step()], |[whole, normal]| {
                whole - normal
            });
            norm(tangent)
        });
        let normal_length = norm(normal.step());
        let gain = self.violation(&point.violations) - self.violation(normal.offset());
        let regulariser_change =
            iterates.instance.h().value(subproblem.candidate()) - (point.objective - point.smooth);
        let model = dot(&point.gradient, subproblem.direction()) + regulariser_change;
        if gain > 1e2 * f64::EPSILON * max_norm(&point.x) {
            let needed = 2.0 * (model + tangent_length.powi(2) / (2.0 * iterates.step_size)) / gain;
            // The objective may be flat, and feasibility must still count for something.
            let least = 1e-3 * normal_length / iterates.step_size;
            self.penalty =
                self.penalty.max(needed).max(if self.penalty == 0.0 { least } else { 0.0 });
        }
        Prediction { decrease: self.penalty * gain - model, normal_length, tangent_length }
    }

    /// The decrease at x + V, as a share of the predicted one.
    fn try_step(
        &self,
        iterates: &mut Iterates<'_, '_>,
        prediction: &Prediction,
    ) -> Result<f64, Halt> {
        iterates.trial.point.x.copy_from_slice(iterates.current.subproblem.candidate());
        let before = self.violation(&iterates.current.point.violations);
        if !iterates.evaluate_trial()?
            || self.violation(&iterates.trial.point.violations) > iterates.funnel(before)
        {
            return Ok(f64::NAN);
        }
        let merit =
            |point: &Point<'_>| point.objective + self.penalty * self.violation(&point.violations);
        let noise = rounding(&iterates.current.point, |i| self.penalty * self.weights[i]);
        let decrease = merit(&iterates.current.point) - merit(&iterates.trial.point);
        Ok((decrease + noise) / (prediction.decrease.max(0.0) + noise).max(f64::MIN_POSITIVE))
    }

    fn accept(&mut self, iterates: &mut Iterates<'_, '_>, prediction: &Prediction, quality: f64) {
        let before = self.violation(&iterates.current.point.violations);
        let radius_grows = quality >= GOOD && 2.0 * prediction.normal_length > self.radius;
        if radius_grows {
            self.radius = 2.0 * prediction.normal_length;
        }
        if quality >= GOOD && prediction.tangent_length < self.radius.max(iterates.length()) {
            iterates.step_size *= 2.0;
        }
        iterates.accept_unposed();
        let unmoved =
            (self.violation(&iterates.current.point.violations) - before).abs() < 1e-6 * before;
        self.idle =
            if unmoved && !iterates.is_near() { self.idle + usize::from(!radius_grows) } else { 0 };
    }

    /// Whether the point is infeasible, and no short step reduces its violation to first order.
    pub fn violation_is_stationary(&mut self, iterates: &mut Iterates<'_, '_>) -> bool {
        let (length, point) = (iterates.length(), &iterates.current.point);
        let violation = self.violation(&point.violations);
        if violation == 0.0 || iterates.is_near() {
            return false;
        }
        iterates.normal.solve_within(point, &self.weights, 1e-4 * length);
        violation - self.violation(iterates.normal.offset()) <= 1e-5 * violation
    }
}
