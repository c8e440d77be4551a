//! `minimize` and `check_derivatives`, for problems that are stated as in scipy.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callbacks::Callbacks;
use crate::problem::{PythonProblem, Statement};
use crate::regulariser;
use crate::settings::Settings;
use crate::solving::{Job, Penalties, describe};

#[pyfunction]
pub(crate) fn minimize<'py>(
    statement: Statement,
    penalties: Penalties<'py>,
    settings: Settings,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, callbacks) = (penalties.h.py(), Callbacks::default());
    let job = Job::new(&penalties, &statement.x0, &settings, &callbacks)?;
    let problem = PythonProblem::new(&statement, &callbacks);
    let summary = match &statement.frame {
        None => job.solve(&problem)?,
        Some(frame) if statement.has_rows() => job.solve(&frame.constrain(py, problem)?)?,
        Some(frame) => job.solve_on(&frame.constrain(py, problem)?)?,
    };
    describe(py, summary)
}

/// The report's text, and each mismatch as (name, supplied, measured).
type Report = (String, Vec<(String, f64, f64)>);

#[pyfunction]
pub(crate) fn check_derivatives(statement: Statement, h: &Bound<'_, PyAny>) -> PyResult<Report> {
    let (py, callbacks) = (h.py(), Callbacks::default());
    let h = regulariser::build(h, &callbacks)?;
    let problem = PythonProblem::new(&statement, &callbacks);
    let x0 = &statement.x0;
    let report = callbacks.finish(match &statement.frame {
        None => sqppg::check_derivatives(&problem, &h, x0),
        Some(frame) => sqppg::check_derivatives(&frame.constrain(py, problem)?, &h, x0),
    })?;
    Ok((
        report.to_string(),
        report.mismatches.into_iter().map(|m| (m.name, m.supplied, m.measured)).collect(),
    ))
}
