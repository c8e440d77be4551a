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
mod watchdog;

use sqppg_core::method::{Halt, Instance, Point, State, Stepper};
use sqppg_core::{Start, WarmUp};

use crate::AcceleratedOptions;
use escape::Escape;
use far::Far;
use iterates::Iterates;
use near::Near;
use watchdog::{Verdict, Watchdog};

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
    warm_up: Option<Box<dyn WarmUp + 'a>>,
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
        options: &AcceleratedOptions,
    ) -> Self {
        let cold = options.second_order && start.step_size.is_none();
        let warm_up = if cold { instance.warm_up(&first.x) } else { None };
        let iterates = Iterates::new(instance, first, start);
        let mut method = Self {
            warm_up,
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

    fn run_warm_up(&mut self, mut warm_up: Box<dyn WarmUp + 'a>) -> Result<(), Halt> {
        while warm_up.step() {
            self.iterates.instance.count_evaluation();
            self.iterates.instance.poll()?;
        }
        self.last_step = "warm-up";
        self.restart_at(warm_up.point())
    }

    fn take_step(&mut self) -> Result<Outcome, Halt> {
        if self.phase == Phase::Near {
            if let moved @ Outcome::Moved(_) = self.near.step(&mut self.iterates)? {
                return Ok(moved);
            }
            self.far.resume(&self.iterates);
            self.enter(Phase::Far);
        }
        let outcome = self.far.step(&mut self.iterates)?;
        if let Outcome::Moved(_) = outcome {
            self.choose_phase();
            self.near.learn(&self.iterates);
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
        if let Some(warm_up) = self.warm_up.take() {
            return self.run_warm_up(warm_up);
        }
        match self.take_step()? {
            Outcome::Moved(name) => self.last_step = name,
            Outcome::Stuck => return self.leave_dead_end(),
        }
        match self.watchdog.review(&self.iterates, &self.far, self.phase == Phase::Near) {
            Verdict::CarryOn => Ok(()),
            Verdict::GoBack => {
                self.watchdog.restore(&mut self.iterates)?;
                self.near.forget();
                self.far.resume(&self.iterates);
                self.enter(Phase::Far);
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
        state.hessian_products = self.near.hessian_products();
        state
    }
}
