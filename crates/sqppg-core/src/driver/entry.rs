//! Starts a run, and builds the method for each round.

use std::cell::RefCell;
use std::ops::ControlFlow;

use super::round::Round;
use super::run::{Next, Restart, Run, Scaling};
use crate::instance::Instance;
use crate::point::Point;
use crate::scaling::{ScaledProblem, ScaledProx};
use crate::stepper::Stepper;
use crate::{InputError, Observer, Start, Summary};

/// A method that can begin any number of times, on the problem in any units.
pub trait Method {
    /// The method at `first`. `start` has its multipliers and step size, if any are known.
    fn begin<'i, 'a>(
        &'i self,
        instance: &'i Instance<'a>,
        first: Point<'a>,
        start: &Start<'_>,
        is_restart: bool,
    ) -> Result<Box<dyn Stepper + 'i>, InputError>;
}

/// Evaluates the start, has `build` make a method from it, and steps that until the run ends.
///
/// The method is built once. So it works in the user's units and stalls at a saddle, and the observer
/// gets no heartbeats.
pub fn drive<'a, S: Stepper>(
    instance: &Instance<'a>,
    start: Start<'_>,
    observer: &mut dyn Observer,
    build: impl FnOnce(Point<'a>) -> Result<S, InputError>,
) -> Result<Summary, InputError> {
    let first = instance.first_point(&start)?;
    let mut run = Run::new(instance, &first, &start, Scaling::AsStated)?;
    run.forbid_restarts();
    let mut next = run.open(&first, &start);
    if next.is_none() {
        let observer = RefCell::new(observer);
        next = Some(Round::new(&mut run, None).iterate(&mut build(first)?, &observer));
    }
    match next {
        Some(Next::End(summary)) => Ok(*summary),
        _ => Err(InputError::Unsupported("this method cannot begin again".into())),
    }
}

/// Runs `method` from `start`, and again whenever the units change or a way down is found.
pub fn solve(
    instance: &Instance<'_>,
    start: Start<'_>,
    scaling: Scaling<'_>,
    observer: &mut dyn Observer,
    method: &dyn Method,
) -> Result<Summary, InputError> {
    let observer = RefCell::new(observer);
    let listener = |seconds: f64| match observer.try_borrow_mut() {
        Ok(mut observer) => observer.heartbeat(seconds),
        Err(_) => ControlFlow::Continue(()),
    };
    let instance = &instance.with_listener(&listener)?;
    let first = instance.first_point(&start)?;
    let mut run = Run::new(instance, &first, &start, scaling)?;
    let mut next = match run.open(&first, &start) {
        Some(next) => next,
        None => round(&mut run, first, start, None, &observer, method)?,
    };
    loop {
        let restart = match next {
            Next::End(summary) => return Ok(*summary),
            Next::Restart(restart) => restart,
        };
        let Restart { point, multipliers, phase } = *restart;
        let mut start = Start::from(start.x);
        start.multipliers = multipliers.as_deref();
        next = round(&mut run, point, start, Some(phase), &observer, method)?;
    }
}

/// One round from `first`, which is in the user's units. A restart has a `phase`.
fn round<'a>(
    run: &mut Run<'_, 'a>,
    first: Point<'a>,
    mut start: Start<'_>,
    phase: Option<&'static str>,
    observer: &RefCell<&mut dyn Observer>,
    method: &dyn Method,
) -> Result<Next<'a>, InputError> {
    let instance = run.instance;
    let scales = run.choose_units();
    if scales.is_uniform() {
        let mut stepper = method.begin(instance, first, &start, phase.is_some())?;
        return Ok(Round::new(run, phase).iterate(&mut *stepper, observer));
    }
    let problem = ScaledProblem { instance, scales: scales.each() };
    let h = ScaledProx::new(instance.h(), scales.each());
    let scaled = instance.restated(&problem, &h)?;
    let first = problem.adopt(&scaled, first);
    start.step_size = start.step_size.map(|shortest| shortest / scales.least().powi(2));
    let mut stepper = method.begin(&scaled, first, &start, phase.is_some())?;
    Ok(Round::new(run, phase).iterate(&mut *stepper, observer))
}
