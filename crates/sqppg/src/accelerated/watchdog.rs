//! The watchdog technique of Chamberlain, Powell, Lemaréchal and Pedersen.
//!
//! The envelope changes with t, so its decrease proves nothing over many steps. Its steps are
//! therefore kept only while they now and then make *progress*: a new least residual, or a fall of
//! the penalty function since the last *checkpoint*, the last point that made progress. Otherwise
//! the run returns to the checkpoint and takes composite steps.

use super::penalty_function::PenaltyFunction;
use super::step_size::StepSize;

/// Steps of the envelope search that may pass without progress. A quasi-Newton method needs tens of
/// them on a new face; each is wasted if the run has to go back.
const TRIAL_STEPS: usize = 40;
/// Iterations of composite steps that then follow before the run goes back. They shed the violation, which may be
/// all that hides a fall of the penalty function.
const SETTLING_STEPS: usize = 3;
/// The first return takes one composite step, and forces this many more.
const FIRST_FORCED_STEPS: usize = 3;
/// Each later return multiplies them by this, so that a search that always fails wastes a shrinking
/// part of the run. A larger factor would give up on the search after few failures.
const FORCED_STEPS_GROWTH: usize = 2;
/// The growth stops here, so that the faster search is still tried again.
const MOST_FORCED_STEPS: usize = 100;
/// Steps of any kind without progress after which the run has stalled: room for several returns.
const STALLED_STEPS: usize = 400;
/// A residual is progress if it is below this fraction of the least so far. Nearer to one, a run
/// could creep; further from it, slow linear convergence would not count.
const RESIDUAL_DECREASE: f64 = 0.9;
/// A fall of the penalty function is progress from this fraction of the checkpoint's ‖V‖²/t on. It
/// is Armijo's usual constant, far below what a composite step gains.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// The envelope search sets no μ, so this multiple of the least exact one is used. At one, the
/// penalty function would be flat across the constraints.
const PENALTY_MARGIN: f64 = 2.0;
/// A fall must exceed this many rounding errors, or a run at its limit would never be seen to stall.
const ROUNDING_MARGIN: f64 = 10.0;

#[derive(Debug, PartialEq)]
pub(super) enum Decision {
    Continue,
    /// Take composite steps from here.
    Settle,
    /// Return to the checkpoint.
    GoBack,
    /// The run has stalled.
    GiveUp,
}

/// The iterate after a step.
pub(super) struct Observation<'o> {
    pub x: &'o [f64],
    pub violations: &'o [f64],
    pub multipliers: &'o [f64],
    pub objective: f64,
    pub step_size: StepSize,
    /// ‖V‖²/t.
    pub square_length: f64,
    /// The rounding error in the Lagrangian.
    pub rounding: f64,
    /// Whether the next step would be the envelope search's.
    pub searching: bool,
}

/// The last point that made progress.
pub(super) struct Checkpoint {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub step_size: StepSize,
    violations: Vec<f64>,
    objective: f64,
    square_length: f64,
}

impl Checkpoint {
    /// ‖V‖.
    pub fn direction_length(&self) -> f64 {
        (self.square_length * self.step_size.get()).sqrt()
    }
}

pub(super) struct Watchdog {
    checkpoint: Checkpoint,
    least_residual: f64,
    steps_since_progress: usize,
    /// Those of them that are on trial: the search's steps since the last return, and the
    /// composite steps that settle them.
    trial_steps: usize,
    forced_steps_left: usize,
    forced_steps_next_time: usize,
}

impl Watchdog {
    /// With the start of a run as the checkpoint.
    pub fn new(x: &[f64], violations: &[f64], objective: f64, step_size: StepSize) -> Self {
        let checkpoint = Checkpoint {
            x: x.to_vec(),
            multipliers: vec![0.0; violations.len()],
            step_size,
            violations: violations.to_vec(),
            objective,
            square_length: 0.0,
        };
        Self {
            checkpoint,
            least_residual: f64::INFINITY,
            steps_since_progress: 0,
            trial_steps: 0,
            forced_steps_left: 0,
            forced_steps_next_time: FIRST_FORCED_STEPS,
        }
    }

    pub fn checkpoint(&self) -> &Checkpoint {
        &self.checkpoint
    }

    pub fn forces_composite_step(&self) -> bool {
        self.forced_steps_left > 0
    }

    pub fn review(&mut self, now: &Observation<'_>, merit: &PenaltyFunction) -> Decision {
        self.forced_steps_left = self.forced_steps_left.saturating_sub(1);
        let on_trial = now.searching || self.trial_steps >= TRIAL_STEPS;
        let decrease = self.decrease_since_checkpoint(now, merit, on_trial);
        let noise = ROUNDING_MARGIN * now.rounding;
        // A composite step has passed its own test of sufficient decrease.
        let wanted =
            if on_trial { SUFFICIENT_DECREASE * self.checkpoint.square_length } else { 0.0 };
        let residual = (now.square_length / now.step_size.get()).sqrt();
        let is_least_residual = on_trial && residual < RESIDUAL_DECREASE * self.least_residual;
        if is_least_residual {
            self.least_residual = residual;
        }
        if is_least_residual || decrease > wanted + noise {
            self.save(now);
            return Decision::Continue;
        }

        self.steps_since_progress += 1;
        self.trial_steps += usize::from(on_trial);
        if self.steps_since_progress >= STALLED_STEPS {
            return Decision::GiveUp;
        }
        if self.trial_steps == TRIAL_STEPS {
            // Where rounding hides any decrease, composite steps would be judged no better.
            let measurable = decrease < -noise || self.checkpoint.square_length > noise;
            if !measurable {
                self.trial_steps = 0;
                return Decision::Continue;
            }
            self.forced_steps_left = SETTLING_STEPS;
            return Decision::Settle;
        }
        if self.trial_steps >= TRIAL_STEPS + SETTLING_STEPS {
            self.trial_steps = 0;
            self.forced_steps_left = self.forced_steps_next_time;
            self.forced_steps_next_time =
                (FORCED_STEPS_GROWTH * self.forced_steps_next_time).min(MOST_FORCED_STEPS);
            return Decision::GoBack;
        }
        Decision::Continue
    }

    fn decrease_since_checkpoint(
        &self,
        now: &Observation<'_>,
        merit: &PenaltyFunction,
        on_trial: bool,
    ) -> f64 {
        let mut penalty = merit.penalty();
        if on_trial {
            penalty = penalty.max(PENALTY_MARGIN * merit.exact_penalty(now.multipliers));
        }
        let violation_decrease =
            merit.violation(&self.checkpoint.violations) - merit.violation(now.violations);
        self.checkpoint.objective - now.objective + penalty * violation_decrease
    }

    fn save(&mut self, now: &Observation<'_>) {
        let checkpoint = &mut self.checkpoint;
        checkpoint.x.copy_from_slice(now.x);
        checkpoint.violations.copy_from_slice(now.violations);
        checkpoint.multipliers.copy_from_slice(now.multipliers);
        checkpoint.objective = now.objective;
        checkpoint.step_size = now.step_size;
        checkpoint.square_length = now.square_length;
        self.steps_since_progress = 0;
        self.trial_steps = 0;
    }
}

#[cfg(test)]
mod tests {
    use sqppg_prox::Zero;

    use super::*;
    use crate::testing::{at_point, distance_to};

    /// Shows the watchdog `steps` points, each given as its objective and ‖V‖²/t. Returns every
    /// decision but `Continue` with its step, and the step of the last checkpoint.
    fn watch(steps: usize, point: impl Fn(usize) -> (f64, f64)) -> (Vec<(usize, Decision)>, f64) {
        let t = StepSize::new(1.0);
        let mut watchdog = Watchdog::new(&[0.0], &[], 0.0, t);
        let mut decisions = Vec::new();
        at_point(&distance_to(&[0.0]), &Zero, &[0.0], |_, first| {
            let merit = PenaltyFunction::new(&first);
            for step in 1..=steps {
                let (objective, square_length) = point(step);
                let now = Observation {
                    x: &[step as f64],
                    violations: &[],
                    multipliers: &[],
                    objective,
                    step_size: t,
                    square_length,
                    rounding: 1e-12,
                    searching: !watchdog.forces_composite_step(),
                };
                match watchdog.review(&now, &merit) {
                    Decision::Continue => {}
                    decision => decisions.push((step, decision)),
                }
            }
        });
        (decisions, watchdog.checkpoint().x[0])
    }

    #[test]
    fn a_falling_objective_or_residual_is_left_alone() {
        assert_eq!(watch(500, |step| (-(step as f64), 1.0)), (vec![], 500.0));
        assert_eq!(watch(500, |step| (step as f64, 0.5_f64.powi(step as i32))), (vec![], 500.0));
    }

    #[test]
    fn without_progress_it_settles_goes_back_ever_more_seldom_and_gives_up() {
        let (decisions, checkpoint) = watch(401, |_| (0.0, 1.0));
        let expected = [
            (41, Decision::Settle),
            (44, Decision::GoBack),
            (87, Decision::Settle),
            (90, Decision::GoBack),
            (136, Decision::Settle),
        ];
        assert_eq!(decisions[..5], expected);
        assert_eq!(decisions.last(), Some(&(401, Decision::GiveUp)));
        assert_eq!(checkpoint, 1.0);
    }

    #[test]
    fn it_does_not_go_back_where_rounding_hides_any_decrease() {
        assert_eq!(watch(401, |_| (0.0, 1e-20)).0, [(401, Decision::GiveUp)]);
    }
}
