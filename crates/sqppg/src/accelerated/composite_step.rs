//! The composite step of Byrd and Omojokun, which reaches the constraints from any start.
//!
//! The normal step v reduces the linearised violation within a trust radius. The subproblem adds a
//! tangential step u, whose length t controls, and keeps A·V = A·v for V = v + u. The penalty
//! function then judges y = x + V, by the ratio of its actual decrease to the predicted one.

use sqppg_core::method::Halt;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, dot, max_norm, norm};

use super::iterates::Iterates;
use super::normal_step::{NormalSolver, ROUNDING_LENGTH};
use super::penalty_function::PenaltyFunction;
use super::step_size::StepSize;

/// The ratio from which a step is accepted. A higher one throws away evaluations that made progress.
const ACCEPTED_RATIO: f64 = 0.1;
/// The ratio from which the next step may be longer. A lower one leads to more rejections.
const GOOD_RATIO: f64 = 0.6;
/// A good step raises the radius to this many times ‖v‖. More would be rejected more often.
const RADIUS_GROWTH: f64 = 2.0;
/// A rejected step lowers it to ‖v‖ over this. The factor differs from the last so that the radius
/// does not cycle between two values.
const RADIUS_SHRINKAGE: f64 = 3.0;
/// A rejection shortens u if it is longer than this fraction of v, and otherwise v. It is below one
/// because shortening v delays feasibility, which is this step's purpose.
const TANGENT_TO_BLAME: f64 = 0.5;
/// Each rejection divides a part of the step by three, so this many take any step to nothing.
const MAX_REJECTIONS: usize = 120;
/// The first μ is at least this fraction of ‖v‖/t, the multiplier that the step itself causes.
/// With a flat objective μ would otherwise stay zero; a large floor would ignore the objective.
const LEAST_PENALTY: f64 = 1e-3;
/// A step is idle if it changes the violation by less than this fraction, away from the constraints.
/// A larger fraction would give up on a slow but steady approach.
const IDLE_CHANGE: f64 = 1e-6;
/// Idle steps in a row after which no more are tried. One alone may be a tangential step.
const MAX_IDLE_STEPS: usize = 5;
/// The violation is stationary if a normal step of [`PROBE_RADIUS`] times the scale removes at
/// most [`STATIONARY_GAIN`] of it. Even a linear fall would then need ten scales to reach zero.
const PROBE_RADIUS: f64 = 1e-4;
const STATIONARY_GAIN: f64 = 1e-5;

pub(super) struct CompositeStep {
    /// Δ, the longest normal step.
    radius: f64,
    merit: PenaltyFunction,
    proposal: Proposal,
    idle_steps: usize,
}

/// The step V = v + u that the current subproblem holds.
#[derive(Clone, Copy, Default)]
struct Proposal {
    /// Whether the subproblem could be solved.
    solved: bool,
    normal_length: f64,
    tangent_length: f64,
    /// ‖W·c‖ − ‖W(c + A·v)‖.
    violation_decrease: f64,
}

impl CompositeStep {
    pub fn new(iterates: &Iterates<'_, '_>) -> Self {
        Self {
            radius: iterates.scale(),
            merit: PenaltyFunction::new(iterates.current().point()),
            proposal: Proposal::default(),
            idle_steps: 0,
        }
    }

    pub fn merit(&self) -> &PenaltyFunction {
        &self.merit
    }

    /// Takes over from the envelope search, with a radius that suits the point it has reached.
    pub fn resume(&mut self, iterates: &Iterates<'_, '_>) {
        let to_constraints = iterates.current().distance().min(iterates.scale());
        self.radius = to_constraints.max(iterates.last_length()).max(f64::MIN_POSITIVE);
        self.idle_steps = 0;
    }

    /// Solves the current subproblem with its normal step damped to the radius.
    pub fn propose(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        normal: &mut NormalSolver<'_>,
        t: StepSize,
    ) {
        let point = iterates.current().point();
        self.merit.update_weights(point);
        let violation = self.merit.violation(&point.violations);
        let v = normal.step_within(point, self.merit.weights(), self.radius);
        let solved = iterates.solve_current_damped(t, v.residual);
        let direction = iterates.current().subproblem().direction();
        let tangent_length = with_scratch(direction.len(), |tangent| {
            assign(tangent, [direction, v.step], |[whole, normal]| whole - normal);
            norm(tangent)
        });
        self.proposal = Proposal {
            solved,
            normal_length: norm(v.step),
            tangent_length,
            violation_decrease: violation - self.merit.violation(v.residual),
        };
    }

    /// Tries the step of the last [`propose`](Self::propose), and shorter ones, until one is
    /// accepted. Returns false if none is. The new point's subproblem is left unsolved.
    pub fn take(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        normal: &mut NormalSolver<'_>,
        t: &mut StepSize,
    ) -> Result<bool, Halt> {
        for _ in 0..MAX_REJECTIONS {
            let negligible = self.proposal.solved && iterates.current().step_is_negligible();
            if negligible || self.idle_steps >= MAX_IDLE_STEPS {
                break;
            }
            let predicted = self.predict_decrease(iterates, *t);
            if let Some(ratio) = self.try_step(iterates, predicted)?
                && (ratio >= ACCEPTED_RATIO || self.pay_for_curvature(iterates, t))
            {
                self.accept(iterates, normal, t, ratio >= GOOD_RATIO);
                return Ok(true);
            }
            self.shorten(t);
            iterates.instance().poll()?;
            self.propose(iterates, normal, *t);
        }
        Ok(false)
    }

    /// The decrease of the penalty function's linear model, after raising μ as far as needed.
    ///
    /// Let m be the model's change in f + h, and d its decrease of the violation. With
    /// μ·d ≥ 2(m + ‖u‖²/(2t)) the prediction μ·d − m is at least μ·d/2 + ‖u‖²/(2t), which is
    /// positive unless V = 0. This is the update that Remark 3.1 of Wei and Yang leaves open.
    fn predict_decrease(&mut self, iterates: &Iterates<'_, '_>, t: StepSize) -> f64 {
        let point = iterates.current().point();
        let subproblem = iterates.current().subproblem();
        let Proposal { normal_length, tangent_length, violation_decrease, .. } = self.proposal;
        let regulariser_change = iterates.instance().h().value(subproblem.candidate())
            - (point.objective - point.smooth);
        let model_change = dot(&point.gradient, subproblem.direction()) + regulariser_change;
        if violation_decrease > ROUNDING_LENGTH * max_norm(&point.x) {
            if self.merit.penalty() == 0.0 {
                self.merit.raise_penalty_to(LEAST_PENALTY * normal_length / t.get());
            }
            let to_outweigh = model_change + tangent_length.powi(2) / (2.0 * t.get());
            self.merit.raise_penalty_to(2.0 * to_outweigh / violation_decrease);
        }
        self.merit.penalty() * violation_decrease - model_change
    }

    /// The ratio of the actual decrease at y to the predicted one. `None` if there is no y, or if it
    /// is outside the problem's domain or the funnel.
    fn try_step(
        &self,
        iterates: &mut Iterates<'_, '_>,
        predicted: f64,
    ) -> Result<Option<f64>, Halt> {
        if !self.proposal.solved {
            return Ok(None);
        }
        iterates.place_trial_at_candidate();
        if !iterates.evaluate_trial()? {
            return Ok(None);
        }
        let current = iterates.current().point();
        let trial = iterates.trial().point();
        let before = self.merit.violation(&current.violations);
        let after = self.merit.violation(&trial.violations);
        if after > iterates.funnel(before) || (after > before && !iterates.trial_is_below_ceiling())
        {
            return Ok(None);
        }
        // With the rounding error added to both, the ratio tends to one where both are rounding.
        let noise = self.merit.rounding(current);
        let actual = self.merit.value(current) - self.merit.value(trial);
        Ok(Some((actual + noise) / (predicted.max(0.0) + noise).max(f64::MIN_POSITIVE)))
    }

    /// Whether a rejected step failed only because f curves far more than t allowed for, along a
    /// normal step that did its part. Then t and μ are at fault and not the step, so they are mended.
    fn pay_for_curvature(&mut self, iterates: &Iterates<'_, '_>, t: &mut StepSize) -> bool {
        let Proposal { normal_length, tangent_length, violation_decrease, .. } = self.proposal;
        let (current, trial) = (iterates.current().point(), iterates.trial().point());
        let step = iterates.trial_step();
        let bend = trial.smooth - current.smooth - dot(&current.gradient, step);
        let curvature = 2.0 * bend / dot(step, step);
        let decrease =
            self.merit.violation(&current.violations) - self.merit.violation(&trial.violations);
        let is_to_blame = tangent_length <= TANGENT_TO_BLAME * normal_length
            && violation_decrease > 0.0
            && decrease >= GOOD_RATIO * violation_decrease
            && bend > self.merit.rounding(current)
            && t.is_unstable_for(curvature);
        if is_to_blame {
            t.fit_to(curvature);
            self.merit.raise_penalty_to(2.0 * (trial.objective - current.objective) / decrease);
        }
        is_to_blame
    }

    /// Shortens the longer part of a rejected step, or both if the subproblem had no solution.
    fn shorten(&mut self, t: &mut StepSize) {
        let Proposal { solved, normal_length, tangent_length, .. } = self.proposal;
        if !solved || tangent_length > TANGENT_TO_BLAME * normal_length {
            t.shrink();
        }
        if !solved || tangent_length <= TANGENT_TO_BLAME * normal_length {
            self.radius = (normal_length / RADIUS_SHRINKAGE).max(f64::MIN_POSITIVE);
        }
    }

    fn accept(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        normal: &mut NormalSolver<'_>,
        t: &mut StepSize,
        good: bool,
    ) {
        let Proposal { normal_length, tangent_length, .. } = self.proposal;
        let radius_grows = good && RADIUS_GROWTH * normal_length > self.radius;
        if radius_grows {
            self.radius = RADIUS_GROWTH * normal_length;
        }
        if good && tangent_length < self.radius.max(iterates.scale()) {
            t.grow();
        }

        let before = self.merit.violation(&iterates.current().point().violations);
        iterates.accept_unsolved(normal);
        let after = self.merit.violation(&iterates.current().point().violations);
        let idle = (after - before).abs() < IDLE_CHANGE * before && !iterates.is_near();
        if !idle {
            self.idle_steps = 0;
        } else if !radius_grows {
            self.idle_steps += 1;
        }
    }

    /// Whether the point is infeasible, and no short step reduces its violation to first order.
    pub fn violation_is_stationary(
        &self,
        iterates: &Iterates<'_, '_>,
        normal: &mut NormalSolver<'_>,
    ) -> bool {
        let point = iterates.current().point();
        let violation = self.merit.violation(&point.violations);
        if violation == 0.0 || iterates.is_near() {
            return false;
        }
        let v = normal.step_within(point, self.merit.weights(), PROBE_RADIUS * iterates.scale());
        violation - self.merit.violation(v.residual) <= STATIONARY_GAIN * violation
    }
}

#[cfg(test)]
mod tests {
    use sqppg_prox::Zero;

    use super::*;
    use crate::testing::{at_point, distance_to, unit_sphere};

    #[test]
    fn each_step_lowers_the_penalty_function_until_the_constraints_are_near() {
        let problem = distance_to(&[50.0, 0.0]).equalities(1, unit_sphere);
        at_point(&problem, &Zero, &[-30.0, 40.0], |instance, first| {
            let mut normal = NormalSolver::new(instance);
            let mut iterates = Iterates::new(instance, first, &mut normal);
            let mut t = iterates.initial_step_size();
            let mut composite = CompositeStep::new(&iterates);
            for _ in 0..40 {
                composite.propose(&mut iterates, &mut normal, t);
                assert!(composite.take(&mut iterates, &mut normal, &mut t).unwrap());
                let [old, new] = [iterates.previous(), iterates.current()]
                    .map(|iterate| composite.merit().value(iterate.point()));
                assert!(new < old, "{new} after {old}");
                if iterates.is_near() {
                    break;
                }
            }
            assert!((norm(&iterates.current().point().x) - 1.0).abs() < 2e-3);
        });
    }

    #[test]
    fn the_violation_is_stationary_only_at_the_centre_of_a_sphere() {
        let problem = distance_to(&[0.0; 2]).equalities(1, unit_sphere);
        for (x, expected) in [([0.0, 0.0], true), ([0.5, 0.0], false), ([1.0, 0.0], false)] {
            at_point(&problem, &Zero, &x, |instance, first| {
                let mut normal = NormalSolver::new(instance);
                let iterates = Iterates::new(instance, first, &mut normal);
                let composite = CompositeStep::new(&iterates);
                assert_eq!(composite.violation_is_stationary(&iterates, &mut normal), expected);
            });
        }
    }
}
