//! The loop around every method: limits, observers, and the verdict on the returned point.

use sqppg_linalg::vector::{self, max_norm};

use crate::halt::Halt;
use crate::instance::Instance;
use crate::kkt::{Certificate, KktTest, Verdict, ratio};
use crate::point::Point;
use crate::schedule::TestSchedule;
use crate::stepper::{State, Stepper};
use crate::{InputError, Observer, Record, Start, Status, Summary};

/// The objective counts as unbounded once it has fallen by this many times its size at the start.
/// By then the start is lost in its rounding; a smaller fall may end at a distant minimum.
const UNBOUNDED_FALL: f64 = 1e15;
/// It must do so within this fraction of ‖x‖ of the constraints. Steps that long cannot stay much
/// nearer to curved ones.
const UNBOUNDED_DISTANCE: f64 = 1e-3;

/// Evaluates the start, has `build` make a method from it, and steps that until the run ends.
pub fn drive<'a, S: Stepper>(
    instance: &Instance<'a>,
    start: Start<'_>,
    observer: &mut dyn Observer,
    build: impl FnOnce(Point<'a>) -> Result<S, InputError>,
) -> Result<Summary, InputError> {
    let first = instance.first_point(&start)?;
    let mut run = Run::new(instance, &first, &start);
    let verdict = run.test.judge(&first, start.multipliers, None);
    if verdict.passed() {
        let mut state = State::new(&first, &first.x, &first.x, &[]);
        state.step_size = start.step_size.unwrap_or(f64::NAN);
        return Ok(run.summarise(&first, verdict, None, &state));
    }
    Ok(run.iterate(&mut build(first)?, observer))
}

struct Run<'i, 'a> {
    instance: &'i Instance<'a>,
    test: KktTest<'i, 'a>,
    iteration: usize,
    /// An objective below this is unbounded.
    unbounded_below: f64,
    schedule: TestSchedule,
    /// How often an iterate has passed the test.
    iterate_passes: usize,
}

impl<'i, 'a> Run<'i, 'a> {
    fn new(instance: &'i Instance<'a>, first: &Point<'_>, start: &Start<'_>) -> Self {
        let size = first.objective.abs() + max_norm(&first.gradient) * max_norm(&first.x).max(1.0);
        let unbounded_below = -UNBOUNDED_FALL * size.max(1.0);
        let test = KktTest::new(instance, first, start.gradient_floor);
        Self {
            instance,
            test,
            iteration: 0,
            unbounded_below,
            schedule: TestSchedule::new(),
            iterate_passes: 0,
        }
    }

    fn iterate(&mut self, method: &mut dyn Stepper, observer: &mut dyn Observer) -> Summary {
        let mut candidate = self.instance.new_point();
        let halt = loop {
            let state = method.state();
            let record = self.record(&state);
            tracing::debug!(
                record.iteration,
                record.objective,
                record.infeasibility,
                record.residual,
                record.phase
            );
            if observer.observe(&record).is_break() {
                break Halt::new(Status::Interrupted, "interrupted by the observer");
            }
            let residual = record.residual;
            if self.looks_converged(&state, residual) {
                method.prepare_candidate();
                let state = method.state();
                match self.judge_candidate(&state, &mut candidate) {
                    Some(verdict) if verdict.passed() => {
                        return self.summarise(&candidate, verdict, None, &state);
                    }
                    verdict => self.postpone_test(residual, verdict),
                }
            }
            let state = method.state();
            if let Some(verdict) = self.judge_iterate(&state) {
                return self.summarise(state.point, verdict, None, &state);
            }
            if let Err(halt) = self.check_limits(state.point) {
                break halt;
            }
            if let Err(halt) = method.step() {
                break halt;
            }
            self.iteration += 1;
        };
        method.prepare_candidate();
        self.finish(&method.state(), &mut candidate, halt)
    }

    fn record<'s>(&self, state: &State<'s>) -> Record<'s> {
        let scale =
            self.test.gradient_scale(&state.point.gradient, state.candidate, state.subgradient);
        Record {
            iteration: self.iteration,
            evaluations: self.instance.evaluations(),
            seconds: self.instance.seconds(),
            x: &state.point.x,
            objective: state.point.objective,
            infeasibility: max_norm(&state.point.violations),
            // With no gradient at all, only feasibility is left to reach.
            residual: if scale == 0.0 { 0.0 } else { state.residual / scale },
            step_size: state.step_size,
            penalty: state.penalty,
            phase: state.phase,
        }
    }

    /// The test costs an evaluation, so it waits for the method's own estimate.
    fn looks_converged(&self, state: &State<'_>, residual: f64) -> bool {
        let tolerance = self.instance.stopping().tolerance;
        // The candidate's violation is about the square of the iterate's.
        let nearly_feasible = || self.test.violation_excess(state.point).powi(2) * tolerance <= 1.0;
        let due = self.schedule.is_due(residual, self.iteration);
        residual <= tolerance && due && nearly_feasible()
    }

    fn postpone_test(&mut self, residual: f64, verdict: Option<Verdict>) {
        let excess = verdict.map_or(f64::INFINITY, |verdict| verdict.excess);
        self.schedule.postpone(residual, self.iteration, excess);
    }

    fn judge_candidate(&mut self, state: &State<'_>, candidate: &mut Point<'_>) -> Option<Verdict> {
        candidate.x.copy_from_slice(state.candidate);
        if self.instance.evaluate_now(candidate) != Ok(true) {
            return None;
        }
        // The subgradient is (z − y)/t, and z and y are rounded.
        let error = 2.0 * f64::EPSILON * max_norm(state.candidate) / state.step_size;
        let certificate = Certificate { subgradient: state.subgradient, error };
        Some(self.test.judge(candidate, Some(state.multipliers), Some(certificate)))
    }

    /// Costs no evaluation. The first pass does not count, since the candidate that it would preempt
    /// is usually far more accurate.
    fn judge_iterate(&mut self, state: &State<'_>) -> Option<Verdict> {
        let multipliers = state.iterate_multipliers?;
        if self.test.violation_excess(state.point) > 1.0 {
            return None;
        }
        let verdict = self.test.judge(state.point, Some(multipliers), None);
        if !verdict.passed() {
            return None;
        }
        self.iterate_passes += 1;
        if self.iterate_passes > 1 { Some(verdict) } else { None }
    }

    fn check_limits(&self, point: &Point<'_>) -> Result<(), Halt> {
        let max_iterations = self.instance.stopping().max_iterations;
        if point.objective < self.unbounded_below {
            let distances = point
                .violations
                .iter()
                .zip(&point.row_norms)
                .map(|(c, &norm)| ratio(c.abs(), norm));
            if distances.fold(0.0, f64::max) <= UNBOUNDED_DISTANCE * vector::norm(&point.x) {
                let reason = format!("unbounded: the objective fell to {:.1e}", point.objective);
                return Err(Halt::new(Status::Unbounded, reason));
            }
        }
        if self.iteration >= max_iterations {
            return Err(Halt::new(
                Status::IterationLimit,
                format!("iteration limit {max_iterations}"),
            ));
        }
        self.instance.poll()
    }

    /// Returns the candidate for its exact zeros, unless the halt is a statement about the iterate.
    fn finish(&mut self, state: &State<'_>, candidate: &mut Point<'_>, halt: Halt) -> Summary {
        let about_iterate = matches!(
            halt.status,
            Status::Infeasible | Status::Unbounded | Status::NumericalFailure
        );
        if !about_iterate && let Some(verdict) = self.judge_candidate(state, candidate) {
            let converged = verdict.passed() && halt.status != Status::Interrupted;
            let halt = if converged { None } else { Some(halt) };
            return self.summarise(candidate, verdict, halt, state);
        }
        let verdict = self.test.judge(state.point, Some(state.multipliers), None);
        self.summarise(state.point, verdict, Some(halt), state)
    }

    fn summarise(
        &self,
        point: &Point<'_>,
        verdict: Verdict,
        halt: Option<Halt>,
        state: &State<'_>,
    ) -> Summary {
        let Halt { status, reason } =
            halt.unwrap_or(Halt { status: Status::Converged, reason: "converged".into() });
        let Verdict { stationarity, gradient_scale, infeasibility, violation_excess, .. } = verdict;
        let tolerance = self.instance.stopping().tolerance;
        let allowed = if violation_excess > 1.0 {
            tolerance.min(infeasibility / violation_excess)
        } else {
            tolerance
        };
        let message = format!(
            "{reason}: stationarity {stationarity:.1e} (wanted {:.1e}), infeasibility {infeasibility:.3e} (wanted {allowed:.1e})",
            tolerance * gradient_scale
        );
        tracing::info!(iterations = self.iteration, "{message}");
        let mut bound_multipliers = vec![0.0; point.x.len()];
        self.instance.h().bound_multipliers(
            &point.x,
            &self.test.subgradient,
            &mut bound_multipliers,
        );
        Summary {
            status,
            message,
            x: point.x.clone(),
            multipliers: self.test.multipliers.clone(),
            bound_multipliers,
            objective: point.objective,
            gradient: point.gradient.clone(),
            stationarity,
            gradient_scale,
            gradient_floor: self.test.gradient_floor,
            infeasibility,
            iterations: self.iteration,
            evaluations: self.instance.evaluations(),
            inner_iterations: state.inner_iterations,
            hessian_products: state.hessian_products,
            step_size: state.step_size,
            seconds: self.instance.seconds(),
        }
    }
}
