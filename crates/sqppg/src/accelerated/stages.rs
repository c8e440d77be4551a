//! The accelerated method from its start: a coarse problem and the splitting where the problem offers
//! them, and then the SQP steps.

use sqppg_core::internal::{Method, Scaling};
use sqppg_core::method::{Halt, Instance, Point, State, Stepper, drive};
use sqppg_core::{InputError, Start};

use super::outer_loop::Accelerated;
use super::splitting::{Schedule, Splitting, has_many_constraints, is_crowded};
use crate::options::AcceleratedOptions;

/// Iterations on a coarse problem. It only supplies a start, so its last digits would be wasted.
const COARSE_ITERATIONS: usize = 100;

pub(crate) struct Builder<'o>(pub &'o AcceleratedOptions);

impl Method for Builder<'_> {
    fn name(&self) -> &'static str {
        "accelerated"
    }

    fn scaling(&self) -> Scaling {
        Scaling::Automatic
    }

    fn begin<'i, 'a>(
        &'i self,
        instance: &'i Instance<'a>,
        first: Point<'a>,
        start: &Start<'_>,
        is_restart: bool,
    ) -> Result<Box<dyn Stepper + 'i>, InputError> {
        let is_cold = !is_restart && start.step_size.is_none();
        let setting = Setting { instance, options: self.0, is_coarse: false };
        Ok(Box::new(Stages::new(setting, first, start, is_cold)))
    }
}

#[derive(Clone, Copy)]
struct Setting<'i, 'a> {
    instance: &'i Instance<'a>,
    options: &'i AcceleratedOptions,
    /// Whether the run only supplies a start for a finer problem.
    is_coarse: bool,
}

enum Stage<'i, 'a> {
    Splitting(Box<Splitting<'i, 'a>>),
    Sqp(Box<Accelerated<'i, 'a>>),
}

struct Stages<'i, 'a> {
    setting: Setting<'i, 'a>,
    stage: Stage<'i, 'a>,
    coarse_start_pending: bool,
    /// The phase that observers see, if the stage has not taken the last step itself.
    jump: Option<&'static str>,
    splitting_steps: usize,
}

impl Stepper for Stages<'_, '_> {
    fn step(&mut self) -> Result<(), Halt> {
        self.jump = None;
        if std::mem::take(&mut self.coarse_start_pending) && self.start_from_coarse_solution()? {
            return Ok(());
        }
        match &mut self.stage {
            Stage::Sqp(method) => method.step(),
            Stage::Splitting(splitting) if !splitting.is_done() => splitting.round(),
            Stage::Splitting(_) => self.begin_sqp(),
        }
    }

    fn state(&self) -> State<'_> {
        let mut state = match &self.stage {
            Stage::Splitting(splitting) => splitting.state(),
            Stage::Sqp(method) => method.state(),
        };
        state.phase = self.jump.unwrap_or(state.phase);
        state.inner_iterations += self.splitting_steps;
        state
    }
}

impl<'i, 'a> Stages<'i, 'a> {
    fn new(setting: Setting<'i, 'a>, first: Point<'a>, start: &Start<'_>, is_cold: bool) -> Self {
        let Setting { instance, options, is_coarse } = setting;
        let frames = instance.frames().filter(|_| options.second_order);
        let schedule = frames.as_ref().and_then(|frames| {
            Schedule::choose(instance, frames.columns(), &first.x, is_cold, is_coarse)
        });
        let stage = match frames.zip(schedule) {
            Some((frames, schedule)) => {
                let splitting =
                    Splitting::new(instance, frames, first, start.multipliers, schedule);
                Stage::Splitting(Box::new(splitting))
            }
            None => Stage::Sqp(Box::new(Accelerated::new(instance, first, start, options))),
        };
        Self {
            setting,
            stage,
            coarse_start_pending: options.second_order && is_cold,
            jump: Some("start"),
            splitting_steps: 0,
        }
    }

    /// Begins again from the solution of a smaller problem, and says whether there was one.
    fn start_from_coarse_solution(&mut self) -> Result<bool, Halt> {
        let Setting { instance, options, .. } = self.setting;
        let solve_coarse = |coarse: &Instance<'_>, x: &[f64]| {
            let setting = Setting { instance: coarse, options, is_coarse: true };
            let start = Start::from(x);
            drive(coarse, start, &mut (), |first| Ok(Stages::new(setting, first, &start, true)))
                .ok()
        };
        let solution =
            instance.coarse_start(&self.state().point.x, COARSE_ITERATIONS, &solve_coarse);
        let Some(x) = solution else { return Ok(false) };
        let Some(point) = self.evaluate(&x)? else { return Ok(false) };
        *self = Self::new(self.setting, point, &Start::from(&x), false);
        self.jump = Some("coarse");
        Ok(true)
    }

    /// Hands the splitting's Y and Λ to the SQP steps; or its X, if the problem is not finite at Y.
    fn begin_sqp(&mut self) -> Result<(), Halt> {
        let Setting { instance, options, is_coarse } = self.setting;
        let state = self.state();
        // There they would cost more than all the rest, for digits that the finer grid cannot use.
        if is_coarse
            && has_many_constraints(instance)
            && is_crowded(state.candidate, instance.columns())
        {
            return Err(instance.dead_end());
        }
        let point = match self.evaluate(state.candidate)? {
            Some(point) => point,
            None => self.evaluate(&state.point.x)?.ok_or_else(|| instance.dead_end())?,
        };
        let mut start = Start::from(state.candidate);
        start.multipliers = Some(state.multipliers);
        let method = Accelerated::new(instance, point, &start, options);
        self.splitting_steps = state.inner_iterations;
        self.stage = Stage::Sqp(Box::new(method));
        self.jump = Some("splitting");
        Ok(())
    }

    /// `None` if the problem is not finite at `x`.
    fn evaluate(&self, x: &[f64]) -> Result<Option<Point<'a>>, Halt> {
        let mut point = self.setting.instance.new_point();
        point.x.copy_from_slice(x);
        Ok(self.setting.instance.evaluate(&mut point)?.then_some(point))
    }
}
