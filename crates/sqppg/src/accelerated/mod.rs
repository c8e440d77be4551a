//! The accelerated method. `docs/method.md` derives it and says what is guaranteed.
//!
//! Far from the constraints it takes trust-region steps judged by a penalty function. Near them it
//! adds a quasi-Newton or Newton step along the active face, judged by the subproblem's envelope.
//! A watchdog falls back on the first kind whenever the second stops making progress.

mod escape;
mod far;
mod iterates;
mod near;
mod newton;
mod normal;
mod secant;
mod watchdog;

use sqppg_core::Start;
use sqppg_core::method::{Halt, Instance, Point, State, Stepper};

use crate::AcceleratedOptions;
use escape::Escape;
use far::Far;
use iterates::Iterates;
use near::Near;
use watchdog::{Verdict, Watchdog};

/// A coarse problem only supplies a start, so it need not be solved to the end.
const COARSE_ITERATIONS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Far,
    Near,
}

/// How a phase's step ended.
enum Outcome {
    /// The iterate moved, by the step of this name.
    Moved(&'static str),
    /// No step of this phase makes progress from here.
    Stuck,
}

pub(crate) struct Accelerated<'i, 'a> {
    iterates: Iterates<'i, 'a>,
    options: &'i AcceleratedOptions,
    /// Whether a coarser problem has yet to be asked for a better start.
    cold: bool,
    phase: Phase,
    far: Far,
    near: Near<'a>,
    watchdog: Watchdog,
    escape: Escape,
    last_step: &'static str,
}

impl<'i, 'a> Accelerated<'i, 'a> {
    pub fn new(
        instance: &'i Instance<'a>,
        first: Point<'a>,
        start: &Start<'_>,
        options: &'i AcceleratedOptions,
    ) -> Self {
        let cold = options.second_order && start.step_size.is_none();

        let iterates = Iterates::new(instance, first, start);
        let mut method = Self {
            options,
            cold,
            phase: Phase::Far,
            far: Far::new(&iterates),
            near: Near::new(&iterates, options),
            watchdog: Watchdog::new(&iterates),
            escape: Escape::default(),
            last_step: "start",
            iterates,
        };
        method.choose_phase();
        method
    }

    /// Poses the subproblem at the current point, as the phase that suits it wants it posed.
    fn choose_phase(&mut self) {
        let near =
            !self.watchdog.insists() && self.iterates.is_near() && self.iterates.pose_current();
        self.enter(if near { Phase::Near } else { Phase::Far });
    }

    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        if phase == Phase::Far {
            self.far.pose(&mut self.iterates);
        }
    }

    fn fall_back(&mut self) {
        self.far.resume(&self.iterates);
        self.enter(Phase::Far);
    }

    /// Begins afresh from `x`, which no phase's step has led to.
    fn restart_at(&mut self, x: &[f64]) -> Result<(), Halt> {
        if self.iterates.jump_to(x)? {
            self.far = Far::new(&self.iterates);
            self.near.forget();
            self.watchdog = Watchdog::new(&self.iterates);
        }
        self.choose_phase();
        Ok(())
    }

    fn coarse_start(&self) -> Option<Vec<f64>> {
        let method = crate::Method::Accelerated(self.options.clone());
        let solve = |coarse: &Instance<'_>, start: &[f64]| {
            crate::run(coarse, start.into(), &method, &mut ()).ok()
        };
        self.iterates.instance.coarse_start(
            &self.iterates.current.point.x,
            COARSE_ITERATIONS,
            &solve,
        )
    }

    fn take_step(&mut self) -> Result<Outcome, Halt> {
        if self.phase == Phase::Near {
            if let moved @ Outcome::Moved(_) = self.near.step(&mut self.iterates)? {
                return Ok(moved);
            }
            self.fall_back();
        }
        let outcome = self.far.step(&mut self.iterates)?;
        if let Outcome::Moved(_) = outcome {
            self.choose_phase();
            self.near.learn(&mut self.iterates);
        }
        Ok(outcome)
    }

    /// The violation cannot be reduced from here: tries other points before giving up.
    fn leave_dead_end(&mut self) -> Result<(), Halt> {
        let at_local_minimum = self.far.violation_is_stationary(&mut self.iterates);
        self.enter(Phase::Far);
        if !at_local_minimum {
            return Err(self.iterates.instance.dead_end());
        }
        self.last_step = "escape";
        match self.escape.next_start(&self.iterates.current.point) {
            Ok(elsewhere) => self.restart_at(&elsewhere),
            Err(least_violation) => {
                self.restart_at(&least_violation)?;
                Err(escape::infeasible(&self.iterates.current.point))
            }
        }
    }
}

impl Stepper for Accelerated<'_, '_> {
    fn step(&mut self) -> Result<(), Halt> {
        if let Some(better) = std::mem::take(&mut self.cold).then(|| self.coarse_start()).flatten()
        {
            self.last_step = "coarse";
            return self.restart_at(&better);
        }
        match self.take_step()? {
            Outcome::Moved(name) => self.last_step = name,
            Outcome::Stuck => return self.leave_dead_end(),
        }
        match self.watchdog.review(&self.iterates, &self.far, self.phase == Phase::Near) {
            Verdict::CarryOn => Ok(()),
            Verdict::Settle => {
                self.fall_back();
                Ok(())
            }
            Verdict::GoBack => {
                self.watchdog.restore(&mut self.iterates)?;
                self.near.forget();
                self.fall_back();
                self.last_step = "watchdog";
                Ok(())
            }
            Verdict::GiveUp => self.leave_dead_end(),
        }
    }

    fn state(&self) -> State<'_> {
        let current = &self.iterates.current;
        let mut state = current.subproblem.state(&current.point);
        (state.penalty, state.phase) = (self.far.penalty(), self.last_step);
        state.inner_iterations = self.iterates.inner_iterations();
        let singular = !current.point.jacobian().is_well_conditioned();
        state.iterate_multipliers = singular.then(|| self.near.fitted_multipliers());
        state.hessian_products = self.near.hessian_products();
        state
    }
}
