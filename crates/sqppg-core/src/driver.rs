//! The loop around every method: limits, observers, and the verdict on the returned point.

use sqppg_linalg::vector::{self, max_norm};

use crate::kkt::{Certificate, KktTest, Verdict, ratio};
use crate::method::{Instance, Point};
use crate::{InputError, Observer, Record, Start, Status, Summary};

/// The objective counts as unbounded once it has fallen by this many times its size at the start.
const UNBOUNDED_FALL: f64 = 1e15;
/// After a failed KKT test, the longest wait for the estimate to improve before the next.
const RETEST_AFTER: usize = 25;

/// Why a method ends a run. Only the driver's own test can make that `converged`.
#[derive(Clone, Debug)]
pub struct Halt {
    status: Status,
    reason: String,
}

impl Halt {
    /// The driver completes `reason` with the figures of the returned point.
    pub fn new(status: Status, reason: impl Into<String>) -> Self {
        let status = if status == Status::Converged { Status::Stalled } else { status };
        Self { status, reason: reason.into() }
    }
}

/// What a method shows of itself between iterations.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct State<'s> {
    /// The iterate, evaluated and finite.
    pub point: &'s Point<'s>,
    /// The point to return if the run ends now: the output of a prox, so its zeros are exact.
    pub candidate: &'s [f64],
    /// The subgradient of h at `candidate` that this prox gave.
    pub subgradient: &'s [f64],
    /// The multipliers that go with `candidate`.
    pub multipliers: &'s [f64],
    /// Multipliers fitted at the iterate, with which it is tested too. Where the Jacobian loses
    /// rank they change too fast to serve for the candidate.
    pub iterate_multipliers: Option<&'s [f64]>,
    /// An estimate of the stationarity at `candidate`. It only decides when to test.
    pub residual: f64,
    /// The step size of that prox; the shortest, if they differ.
    pub step_size: f64,
    /// See [`Record::penalty`].
    pub penalty: f64,
    /// See [`Record::phase`].
    pub phase: &'static str,
    /// See [`Summary::inner_iterations`].
    pub inner_iterations: usize,
    /// See [`Summary::hessian_products`].
    pub hessian_products: usize,
}

impl<'s> State<'s> {
    /// A state with no estimate, a unit step size and no counts; set the fields that apply.
    pub fn new(
        point: &'s Point<'s>,
        candidate: &'s [f64],
        subgradient: &'s [f64],
        multipliers: &'s [f64],
    ) -> Self {
        Self {
            point,
            candidate,
            subgradient,
            multipliers,
            iterate_multipliers: None,
            residual: f64::INFINITY,
            step_size: 1.0,
            penalty: 0.0,
            phase: "",
            inner_iterations: 0,
            hessian_products: 0,
        }
    }
}

/// A method, as a state that can be stepped.
pub trait Stepper {
    /// One outer iteration. After a halt, [`state`](Self::state) must still be valid.
    fn step(&mut self) -> Result<(), Halt>;

    /// Called before the candidate is tested or returned, for a method that can improve on it.
    fn prepare_candidate(&mut self) {}

    /// Where the method stands.
    fn state(&self) -> State<'_>;
}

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
    abyss: f64,
    /// The estimate, and failing that the iteration, from which the next KKT test is worthwhile.
    next_test: (f64, usize),
    iterate_passed: bool,
}

impl<'i, 'a> Run<'i, 'a> {
    fn new(instance: &'i Instance<'a>, first: &Point<'_>, start: &Start<'_>) -> Self {
        let size = first.objective.abs() + max_norm(&first.gradient) * max_norm(&first.x).max(1.0);
        let abyss = -UNBOUNDED_FALL * size.max(1.0);
        let test = KktTest::new(instance, first, start.gradient_floor);
        Self {
            instance,
            test,
            iteration: 0,
            abyss,
            next_test: (f64::INFINITY, 0),
            iterate_passed: false,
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
            if let Err(halt) = self.check_limits(state.point).and_then(|()| method.step()) {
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
        let due = residual <= self.next_test.0 || self.iteration >= self.next_test.1;
        residual <= tolerance && due && nearly_feasible()
    }

    fn postpone_test(&mut self, residual: f64, verdict: Option<Verdict>) {
        let excess = verdict.map_or(f64::INFINITY, |verdict| verdict.excess);
        self.next_test = (residual / excess.clamp(1.2, 30.0), self.iteration + RETEST_AFTER);
    }

    fn judge_candidate(&mut self, state: &State<'_>, candidate: &mut Point<'_>) -> Option<Verdict> {
        candidate.x.copy_from_slice(state.candidate);
        self.instance.evaluate_now(candidate).ok().filter(|&finite| finite)?;
        // The subgradient is (z − y)/t, and z and y are rounded.
        let error = 2.0 * f64::EPSILON * max_norm(state.candidate) / state.step_size;
        let certificate = Certificate { subgradient: state.subgradient, error };
        Some(self.test.judge(candidate, Some(state.multipliers), Some(certificate)))
    }

    /// Costs no evaluation. The first pass does not count, since the candidate that it would preempt
    /// is usually far more accurate.
    fn judge_iterate(&mut self, state: &State<'_>) -> Option<Verdict> {
        let multipliers =
            state.iterate_multipliers.filter(|_| self.test.violation_excess(state.point) <= 1.0)?;
        let verdict = self.test.judge(state.point, Some(multipliers), None);
        (verdict.passed() && std::mem::replace(&mut self.iterate_passed, true)).then_some(verdict)
    }

    fn check_limits(&self, point: &Point<'_>) -> Result<(), Halt> {
        let max_iterations = self.instance.stopping().max_iterations;
        if point.objective < self.abyss {
            let distances = point
                .violations
                .iter()
                .zip(&point.row_norms)
                .map(|(c, &norm)| ratio(c.abs(), norm));
            if distances.fold(0.0, f64::max) <= 1e-3 * vector::norm(&point.x) {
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
        match if about_iterate { None } else { self.judge_candidate(state, candidate) } {
            Some(verdict) => {
                let halt = Some(halt)
                    .filter(|halt| halt.status == Status::Interrupted || !verdict.passed());
                self.summarise(candidate, verdict, halt, state)
            }
            None => {
                let verdict = self.test.judge(state.point, Some(state.multipliers), None);
                self.summarise(state.point, verdict, Some(halt), state)
            }
        }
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
