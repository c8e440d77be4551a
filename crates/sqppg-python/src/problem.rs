//! Python functions as a [`Problem`].

use faer_ext::IntoFaer;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::intern;
use pyo3::prelude::*;
use sqppg::{
    DenseJacobian, Interrupted, Jacobian, Matrix, Problem, SparseMatrix, finite_differences,
};
use sqppg_linalg::faer::MatMut;
use sqppg_linalg::vector::first_non_finite;

use crate::callbacks::{Callbacks, copy_vector};
use crate::value_error;

/// The objective or a group of constraints: see `Function` in the Python layer.
#[derive(FromPyObject)]
pub(crate) struct Function {
    size: usize,
    values: Py<PyAny>,
    /// `None` asks for finite differences.
    derivative: Option<Py<PyAny>>,
    sparse: bool,
}

#[derive(FromPyObject)]
pub(crate) struct Statement {
    pub x0: Vec<f64>,
    objective: Function,
    constraints: Vec<Function>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

pub(crate) struct PythonProblem<'a> {
    pub statement: &'a Statement,
    pub bounds: Option<(&'a [f64], &'a [f64])>,
    pub callbacks: &'a Callbacks,
}

/// Compressed rows under construction.
struct Rows(Vec<usize>, Vec<u32>, Vec<f64>);

impl PythonProblem<'_> {
    fn values(&self, function: &Function, x: &[f64], out: &mut [f64]) -> Result<(), Interrupted> {
        self.callbacks.call(|py| {
            copy_vector(&function.values.bind(py).call1((PyArray1::from_slice(py, x),))?, out)
        })
    }

    fn dense_rows(
        &self,
        function: &Function,
        x: &[f64],
        values: &[f64],
        out: &mut [f64],
    ) -> Result<(), Interrupted> {
        let Some(derivative) = &function.derivative else {
            return finite_differences(
                |x, out| self.values(function, x, out),
                x,
                values,
                self.bounds,
                out,
            );
        };
        self.callbacks.call(|py| {
            let array: PyReadonlyArray2<'_, f64> =
                derivative.bind(py).call1((PyArray1::from_slice(py, x),))?.extract()?;
            let view = array.as_array().into_faer();
            if view.shape() != (function.size, x.len()) {
                return Err(value_error(format!(
                    "a Jacobian changed its shape to {:?}",
                    view.shape()
                )));
            }
            MatMut::from_row_major_slice_mut(out, function.size, x.len()).copy_from(view);
            Ok(())
        })
    }

    fn append_rows(
        &self,
        function: &Function,
        x: &[f64],
        values: &[f64],
        rows: &mut Rows,
    ) -> Result<(), Interrupted> {
        let Some(derivative) = function.derivative.as_ref().filter(|_| function.sparse) else {
            let mut dense = vec![0.0; function.size * x.len()];
            self.dense_rows(function, x, values, &mut dense)?;
            for row in dense.chunks_exact(x.len()) {
                rows.1.extend((0..).zip(row).filter(|entry| *entry.1 != 0.0).map(|entry| entry.0));
                rows.2.extend(row.iter().filter(|&&value| value != 0.0));
                rows.0.push(rows.2.len());
            }
            return Ok(());
        };
        self.callbacks.call(|py| {
            let matrix = derivative.bind(py).call1((PyArray1::from_slice(py, x),))?;
            let starts: PyReadonlyArray1<'_, i64> =
                matrix.getattr(intern!(py, "starts"))?.extract()?;
            let indices: PyReadonlyArray1<'_, u32> =
                matrix.getattr(intern!(py, "indices"))?.extract()?;
            let entries: PyReadonlyArray1<'_, f64> =
                matrix.getattr(intern!(py, "values"))?.extract()?;
            rows.0.extend(
                starts.as_slice()?.iter().skip(1).map(|&start| rows.2.len() + start as usize),
            );
            rows.1.extend_from_slice(indices.as_slice()?);
            rows.2.extend_from_slice(entries.as_slice()?);
            Ok(())
        })
    }

    /// Each group of constraints, with its rows.
    fn groups(&self) -> impl Iterator<Item = (&Function, std::ops::Range<usize>)> {
        self.statement
            .constraints
            .iter()
            .scan(0, |end, group| Some((group, std::mem::replace(end, *end + group.size)..*end)))
    }
}

impl Problem for PythonProblem<'_> {
    type Jacobian = AnyJacobian;

    fn new_jacobian(&self) -> AnyJacobian {
        let (m, n) = (self.statement.lower.len(), self.statement.x0.len());
        let sparse = self
            .statement
            .constraints
            .iter()
            .any(|group| group.sparse)
            .then(|| SparseMatrix::from_entries(m, n, []));
        sparse
            .and_then(Result::ok)
            .map_or_else(|| AnyJacobian::Dense(DenseJacobian::zeros(m, n)), AnyJacobian::Sparse)
    }

    /// Stops at the first value that is not finite: outside its domain the next callback may raise.
    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut AnyJacobian,
    ) -> Result<f64, Interrupted> {
        let mut value = [0.0];
        self.values(&self.statement.objective, x, &mut value)?;
        if !value[0].is_finite() {
            return Ok(value[0]);
        }
        self.dense_rows(&self.statement.objective, x, &value, gradient)?;
        let mut sparse_rows = Rows(vec![0], Vec::new(), Vec::new());
        for (group, rows) in self.groups() {
            let values = &mut c[rows.clone()];
            self.values(group, x, values)?;
            match jacobian {
                _ if first_non_finite(values).is_some() => return Ok(value[0]),
                AnyJacobian::Dense(dense) => self.dense_rows(
                    group,
                    x,
                    values,
                    &mut dense.values_mut()[rows.start * x.len()..rows.end * x.len()],
                )?,
                AnyJacobian::Sparse(_) => self.append_rows(group, x, values, &mut sparse_rows)?,
            }
        }
        if let AnyJacobian::Sparse(sparse) = jacobian {
            let Rows(starts, indices, entries) = sparse_rows;
            *sparse = self.callbacks.call(|_| {
                SparseMatrix::from_compressed_rows(x.len(), starts, indices, entries)
                    .map_err(value_error)
            })?;
        }
        Ok(value[0])
    }

    fn constraint_limits(&self) -> Option<(&[f64], &[f64])> {
        Some((&self.statement.lower, &self.statement.upper))
    }
}

/// Sparse if any group's Jacobian was sparse at the start.
pub(crate) enum AnyJacobian {
    Dense(DenseJacobian),
    Sparse(SparseMatrix),
}

impl AnyJacobian {
    fn inner(&self) -> &dyn Jacobian {
        match self {
            Self::Dense(dense) => dense,
            Self::Sparse(sparse) => sparse,
        }
    }
}

impl Jacobian for AnyJacobian {
    fn shape(&self) -> (usize, usize) {
        self.inner().shape()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.inner().apply(v, out);
    }

    fn apply_adjoint(&self, multipliers: &[f64], out: &mut [f64]) {
        self.inner().apply_adjoint(multipliers, out);
    }

    fn row_norms(&self, out: &mut [f64]) {
        self.inner().row_norms(out);
    }

    fn has_gram(&self) -> bool {
        self.inner().has_gram()
    }

    fn weighted_gram(&self, weights: &[f64], out: &mut Matrix) {
        self.inner().weighted_gram(weights, out);
    }

    fn as_sparse(&self) -> Option<&SparseMatrix> {
        self.inner().as_sparse()
    }
}
