use std::ops::{Index, IndexMut};

use faer::{MatMut, MatRef};

use crate::panel::Panel;
use crate::{MatrixError, vector};

/// A dense matrix, stored by columns without padding so that it is also a flat vector.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    /// Takes the columns, laid end to end.
    pub fn from_columns(
        rows: usize,
        columns: usize,
        values: Vec<f64>,
    ) -> Result<Self, MatrixError> {
        if rows.checked_mul(columns) != Some(values.len()) {
            return Err(MatrixError::Size { rows, columns, values: values.len() });
        }
        Ok(Self { rows, columns, values })
    }

    /// Copies a matrix written row by row.
    pub fn from_rows<const COLUMNS: usize>(rows: &[[f64; COLUMNS]]) -> Self {
        Self::from_fn(rows.len(), COLUMNS, |i, j| rows[i][j])
    }

    /// Calls `entry(row, column)` for each entry, column by column.
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            values.extend((0..rows).map(|i| entry(i, j)));
        }
        Self { rows, columns, values }
    }

    /// Copies a faer view of any layout.
    pub fn from_faer(view: MatRef<'_, f64>) -> Self {
        let mut matrix = Self::zeros(view.nrows(), view.ncols());
        matrix.as_faer_mut().copy_from(view);
        matrix
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The columns, end to end.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The columns, end to end, for writing.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Gives up the columns, end to end.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Column `j`.
    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    /// Column `j`, for writing.
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows..][..self.rows]
    }

    /// A view for the kernels of [`panel`](crate::panel).
    pub fn panel(&self) -> Panel<'_> {
        Panel::new(&self.values, self.rows, self.columns)
    }

    /// A view for faer.
    pub fn as_faer(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }

    /// A view for faer to write to.
    pub fn as_faer_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.columns)
    }

    /// The transpose, as a copy.
    pub fn transposed(&self) -> Self {
        Self::from_faer(self.as_faer().transpose())
    }

    /// Names the first entry that is NaN or infinite.
    pub fn check_finite(&self) -> Result<(), MatrixError> {
        match vector::first_non_finite(&self.values) {
            None => Ok(()),
            Some(k) => {
                let (row, column) = (k % self.rows, k / self.rows);
                Err(MatrixError::NotFinite { row, column, value: self.values[k] })
            }
        }
    }

    /// Checks that the matrix is square, finite, and symmetric to 1e-7 of its largest entry.
    pub fn check_symmetric(&self) -> Result<(), MatrixError> {
        let n = self.rows;
        if n != self.columns || n == 0 {
            return Err(MatrixError::NotSquare { rows: n, columns: self.columns });
        }
        self.check_finite()?;
        let largest = vector::max_norm(&self.values);
        below_diagonal(n).try_for_each(|(i, j)| {
            MatrixError::check_mirror((i, j), self[(i, j)], self[(j, i)], largest)
        })
    }

    /// Copies the lower triangle of a square matrix over the upper one.
    pub fn mirror_lower(&mut self) {
        assert_eq!(self.rows, self.columns);
        below_diagonal(self.rows).for_each(|(i, j)| self[(j, i)] = self[(i, j)]);
    }
}

/// The positions below the diagonal, in tiles that keep the strided mirror image in cache.
fn below_diagonal(n: usize) -> impl Iterator<Item = (usize, usize)> {
    const TILE: usize = 32;
    let tiles = (0..n)
        .step_by(TILE)
        .flat_map(move |left| (left..n).step_by(TILE).map(move |top| (top, left)));
    tiles.flat_map(move |(top, left)| {
        (left..n.min(left + TILE))
            .flat_map(move |j| (top.max(j + 1)..n.min(top + TILE)).map(move |i| (i, j)))
    })
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        debug_assert!(i < self.rows);
        &self.values[i + j * self.rows]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        debug_assert!(i < self.rows);
        &mut self.values[i + j * self.rows]
    }
}
