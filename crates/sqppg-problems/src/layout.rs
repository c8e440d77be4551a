//! The order in which a problem stores its matrix X. The structured Jacobian works by columns.

use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::transpose;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub rows: usize,
    pub columns: usize,
    pub is_by_rows: bool,
}

impl Layout {
    pub fn by_columns(rows: usize, columns: usize) -> Self {
        Self { rows, columns, is_by_rows: false }
    }

    /// The place of entry (i, j).
    pub fn index(self, i: usize, j: usize) -> usize {
        if self.is_by_rows { i * self.columns + j } else { i + j * self.rows }
    }

    /// Calls `job` with `matrix` by columns.
    pub fn read<R>(self, matrix: &[f64], job: impl FnOnce(&[f64]) -> R) -> R {
        if !self.is_by_rows {
            return job(matrix);
        }
        with_scratch(matrix.len(), |by_columns| {
            transpose(matrix, self.columns, by_columns);
            job(by_columns)
        })
    }

    /// Has `job` write `matrix` by columns.
    pub fn write<R>(self, matrix: &mut [f64], job: impl FnOnce(&mut [f64]) -> R) -> R {
        if !self.is_by_rows {
            return job(matrix);
        }
        with_scratch(matrix.len(), |by_columns| {
            let result = job(by_columns);
            transpose(by_columns, self.rows, matrix);
            result
        })
    }
}
