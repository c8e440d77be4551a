use std::ops::ControlFlow;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sqppg::{Method, Observer, Options, Record, Start, Summary};

use crate::callbacks::Callbacks;
use crate::problem::{PythonProblem, Statement};
use crate::{regulariser, value_error};

/// The table of iterations repeats its header this often, which keeps one on the screen.
const LINES_PER_HEADER: usize = 20;

/// What the caller set; `None` keeps the library's default.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    method: Option<String>,
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    x_scale: Option<Vec<f64>>,
    warm: Option<Warm>,
    /// Called with (iteration, x, objective, infeasibility, residual, seconds); true stops the run.
    observer: Option<Py<PyAny>>,
    /// Called with each line of the table of iterations.
    printer: Option<Py<PyAny>>,
}

/// What an earlier result carries over, beside its x.
#[derive(FromPyObject)]
struct Warm {
    multipliers: Vec<f64>,
    step_size: f64,
    gradient_floor: f64,
    x_scale: Option<Vec<f64>>,
}

impl Settings {
    fn options(&self) -> PyResult<Options> {
        let mut options = Options::from(match self.method.as_deref() {
            None => Method::default(),
            Some("accelerated") => Method::accelerated(),
            Some("barrier") => Method::barrier(),
            Some("sqp-pg") => Method::sqp_pg(),
            Some(other) => {
                return Err(value_error(format!(
                    "method is {other:?}, but must be \"accelerated\", \"barrier\", \"sqp-pg\", \"SLSQP\" or \"trust-constr\", or be left out"
                )));
            }
        });
        let stopping = &mut options.stopping;
        stopping.tolerance = self.tolerance.unwrap_or(stopping.tolerance);
        stopping.max_iterations = self.max_iterations.unwrap_or(stopping.max_iterations);
        stopping.time_limit = self.time_limit.unwrap_or(stopping.time_limit);
        stopping.allows_single_precision = self.tolerance.is_none();
        options.x_scale.clone_from(&self.x_scale);
        Ok(options)
    }

    fn observe(&self, py: Python<'_>, record: &Record<'_>) -> PyResult<bool> {
        py.check_signals()?;
        if let Some(printer) = &self.printer {
            if record.iteration.is_multiple_of(LINES_PER_HEADER) {
                printer.call1(py, (Record::HEADER,))?;
            }
            printer.call1(py, (record.to_string(),))?;
        }
        let Some(observer) = self.observer.as_ref().filter(|_| record.iteration > 0) else {
            return Ok(false);
        };
        let x = PyArray1::from_slice(py, record.x);
        let Record { iteration, objective, infeasibility, residual, seconds, .. } = *record;
        observer
            .bind(py)
            .call1((iteration, x, objective, infeasibility, residual, seconds))?
            .is_truthy()
    }
}

/// Takes iterations to the user's callback, and lets Python see Ctrl-C during long ones.
struct Watcher<'w> {
    settings: &'w Settings,
    callbacks: &'w Callbacks,
}

impl Watcher<'_> {
    fn go_on_unless(&self, stops: impl FnOnce(Python<'_>) -> PyResult<bool>) -> ControlFlow<()> {
        match self.callbacks.call(stops) {
            Ok(false) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

impl Observer for Watcher<'_> {
    fn observe(&mut self, record: &Record<'_>) -> ControlFlow<()> {
        self.go_on_unless(|py| self.settings.observe(py, record))
    }

    fn heartbeat(&mut self, _seconds: f64) -> ControlFlow<()> {
        self.go_on_unless(|py| py.check_signals().map(|()| false))
    }
}

#[pyfunction]
pub(crate) fn minimize<'py>(
    statement: Statement,
    h: &Bound<'py, PyAny>,
    settings: Settings,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, callbacks) = (h.py(), Callbacks::default());
    let h = regulariser::build(h, &callbacks)?;
    let problem = PythonProblem::new(&statement, &callbacks);
    let mut start = Start::from(&statement.x0);
    if let Some(warm) = &settings.warm {
        start.multipliers = Some(&warm.multipliers);
        start.step_size = Some(warm.step_size).filter(|step| step.is_normal());
        start.gradient_floor = Some(warm.gradient_floor);
        start.x_scale = warm.x_scale.as_deref();
    }
    let mut observer = Watcher { settings: &settings, callbacks: &callbacks };
    let outcome = sqppg::solve_observed(&problem, &h, start, &settings.options()?, &mut observer);
    describe(py, callbacks.finish(outcome)?)
}

fn describe(py: Python<'_>, summary: Summary) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("success", summary.converged())?;
    fields.set_item("status", summary.status.name())?;
    fields.set_item("message", summary.message)?;
    fields.set_item("method", summary.method)?;
    fields.set_item("nit", summary.iterations)?;
    let vectors = [
        ("x", summary.x),
        ("jac", summary.gradient),
        ("multipliers", summary.multipliers),
        ("bound_multipliers", summary.bound_multipliers),
        ("x_scale", summary.x_scale),
    ];
    vectors
        .into_iter()
        .try_for_each(|(name, vector)| fields.set_item(name, PyArray1::from_vec(py, vector)))?;
    let numbers = [
        ("fun", summary.objective),
        ("stationarity", summary.stationarity),
        ("infeasibility", summary.infeasibility),
        ("gradient_scale", summary.gradient_scale),
        ("gradient_floor", summary.gradient_floor),
        ("step_size", summary.step_size),
        ("seconds", summary.seconds),
    ];
    numbers.into_iter().try_for_each(|(name, number)| fields.set_item(name, number))?;
    Ok(fields)
}

/// The report's text, and each mismatch as (name, supplied, measured).
type Report = (String, Vec<(String, f64, f64)>);

#[pyfunction]
pub(crate) fn check_derivatives(statement: Statement, h: &Bound<'_, PyAny>) -> PyResult<Report> {
    let callbacks = Callbacks::default();
    let h = regulariser::build(h, &callbacks)?;
    let problem = PythonProblem::new(&statement, &callbacks);
    let report = callbacks.finish(sqppg::check_derivatives(&problem, &h, &statement.x0))?;
    Ok((
        report.to_string(),
        report.mismatches.into_iter().map(|m| (m.name, m.supplied, m.measured)).collect(),
    ))
}
