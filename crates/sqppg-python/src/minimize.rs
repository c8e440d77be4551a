use std::ops::ControlFlow;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sqppg::{Method, Options, Record, Start, Summary};

use crate::callbacks::Callbacks;
use crate::problem::{PythonProblem, Statement};
use crate::{regulariser, value_error};

/// What the caller set; `None` keeps the library's default.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    method: Option<String>,
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    /// An earlier result's multipliers, step size and gradient floor.
    warm: Option<(Vec<f64>, f64, f64)>,
    /// Called with (iteration, x, objective, infeasibility, residual); true stops the run.
    observer: Option<Py<PyAny>>,
}

impl Settings {
    fn options(&self) -> PyResult<Options> {
        let mut options = Options::from(match self.method.as_deref() {
            None | Some("accelerated") => Method::default(),
            Some("sqp-pg") => Method::sqp_pg(),
            Some(other) => {
                return Err(value_error(format!(
                    "method is {other:?}, but must be \"accelerated\" or \"sqp-pg\", or be left out"
                )));
            }
        });
        let stopping = &mut options.stopping;
        stopping.tolerance = self.tolerance.unwrap_or(stopping.tolerance);
        stopping.max_iterations = self.max_iterations.unwrap_or(stopping.max_iterations);
        stopping.time_limit = self.time_limit.unwrap_or(stopping.time_limit);
        Ok(options)
    }

    fn observe(&self, py: Python<'_>, record: &Record<'_>) -> PyResult<bool> {
        py.check_signals()?;
        let Some(observer) = self.observer.as_ref().filter(|_| record.iteration > 0) else {
            return Ok(false);
        };
        let x = PyArray1::from_slice(py, record.x);
        observer
            .bind(py)
            .call1((record.iteration, x, record.objective, record.infeasibility, record.residual))?
            .is_truthy()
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
    let problem =
        PythonProblem { statement: &statement, bounds: h.bounds(), callbacks: &callbacks };
    let mut start = Start::from(&statement.x0);
    if let Some((multipliers, step_size, floor)) = &settings.warm {
        (start.multipliers, start.gradient_floor) = (Some(multipliers.as_slice()), Some(*floor));
        start.step_size = Some(*step_size).filter(|step| step.is_normal());
    }
    let mut observer = |record: &Record<'_>| match callbacks.call(|py| settings.observe(py, record))
    {
        Ok(false) => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let outcome = sqppg::solve_observed(&problem, &h, start, &settings.options()?, &mut observer);
    describe(py, callbacks.finish(outcome)?)
}

fn describe(py: Python<'_>, summary: Summary) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("success", summary.converged())?;
    fields.set_item("status", summary.status.name())?;
    fields.set_item("message", summary.message)?;
    fields.set_item("nit", summary.iterations)?;
    let vectors = [
        ("x", summary.x),
        ("jac", summary.gradient),
        ("multipliers", summary.multipliers),
        ("bound_multipliers", summary.bound_multipliers),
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
    let problem =
        PythonProblem { statement: &statement, bounds: h.bounds(), callbacks: &callbacks };
    let report = callbacks.finish(sqppg::check_derivatives(&problem, &h, &statement.x0))?;
    Ok((
        report.to_string(),
        report.mismatches.into_iter().map(|m| (m.name, m.supplied, m.measured)).collect(),
    ))
}
