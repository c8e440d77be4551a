//! From the reader's tables to the models' data.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use sqppg::{Matrix, SparseMatrix};
use sqppg_io::{Label, ReadOptions, SparseColumns, Table, Values, check_memory, read_table};
use sqppg_linalg::faer::MatRef;
use sqppg_models::{Data, Moments};

use crate::{Result, console};

/// A file's table.
pub struct Input {
    pub path: PathBuf,
    pub numbers: Numbers,
    pub variables: Option<Vec<String>>,
    pub samples: Samples,
    pub dropped: Vec<usize>,
    /// With variables in rows, the names of the columns that are not samples.
    pub annotations: Vec<String>,
    /// If the table holds only labels, those of the samples that are in use.
    pub outcome: Vec<(String, Vec<String>)>,
}

pub enum Numbers {
    Dense(Matrix),
    /// A row per variable.
    Sparse(SparseMatrix),
}

/// What is known about the rows.
#[derive(Default)]
pub struct Samples {
    pub names: Option<Vec<String>>,
    /// What the column of those names is called.
    pub id_column: Option<String>,
    /// Each row's position in the file's table, from 1, which counts dropped rows too.
    pub positions: Vec<usize>,
    pub labels: Vec<(String, Vec<String>)>,
}

impl Samples {
    pub fn names_or_positions(&self) -> Vec<String> {
        self.names.clone().unwrap_or_else(|| self.positions.iter().map(usize::to_string).collect())
    }
}

/// Puts the file's name before an error about its content.
pub fn in_file<E: Display>(path: &Path) -> impl Fn(E) -> String + '_ {
    move |error| format!("{}: {error}", path.display())
}

impl Input {
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::from_table(path, read_table(path, options)?)
    }

    /// Reads a table whose rows are samples, and says what it has read.
    pub fn read_samples(path: &Path, options: &ReadOptions) -> Result<Self> {
        let table = read_table(path, options)?;
        console::note(in_file(path)(table.description()));
        Self::from_table(path, table)
    }

    fn from_table(path: &Path, table: Table) -> Result<Self> {
        table.notes.iter().for_each(|note| console::note(in_file(path)(note)));
        let numbers = match table.values {
            Values::Dense(values) => {
                Numbers::Dense(Matrix::from_columns(table.rows, table.columns, values)?)
            }
            Values::Sparse(SparseColumns { column_starts, row_indices, values, .. }) => {
                u32::try_from(table.rows)
                    .map_err(|_| in_file(path)("a sparse table must have fewer than 2^32 rows"))?;
                let indices = row_indices.iter().map(|&i| i as u32).collect();
                Numbers::Sparse(SparseMatrix::from_compressed_rows(
                    table.rows,
                    column_starts,
                    indices,
                    values,
                )?)
            }
        };
        let dropped = table.dropped_rows;
        let originals =
            (0..table.rows + dropped.len()).filter(|i| dropped.binary_search(i).is_err());
        let samples = Samples {
            names: table.row_names,
            id_column: table.id_column,
            positions: originals.map(|i| i + 1).collect(),
            labels: table
                .labels
                .into_iter()
                .map(|Label { name, values, .. }| (name, values))
                .collect(),
        };
        Ok(Self {
            path: path.to_owned(),
            numbers,
            variables: table.column_names,
            samples,
            dropped,
            annotations: table.annotations,
            outcome: Vec::new(),
        })
    }

    pub fn keep_rows(&mut self, rows: &[usize]) -> Result<()> {
        match &mut self.numbers {
            Numbers::Dense(dense) => {
                *dense = Matrix::from_fn(rows.len(), dense.columns(), |i, j| dense[(rows[i], j)])
            }
            Numbers::Sparse(sparse) => {
                let places: HashMap<usize, usize> = rows.iter().copied().zip(0..).collect();
                let entries =
                    sparse.entries().filter_map(|(j, i, value)| Some((j, *places.get(&i)?, value)));
                *sparse = SparseMatrix::from_entries(sparse.rows(), rows.len(), entries)?;
            }
        }
        Ok(())
    }

    pub fn stem(&self) -> String {
        stem(&self.path)
    }

    /// Lends dense numbers, and gives sparse ones away so that they are not held twice.
    pub fn take_data(&mut self) -> Result<Data<'_>> {
        let data = match &mut self.numbers {
            Numbers::Dense(dense) => Data::from(&*dense),
            Numbers::Sparse(sparse) => {
                Data::sparse(std::mem::replace(sparse, SparseMatrix::from_entries(0, 0, [])?))
            }
        };
        Ok(data.named(self.variables.clone())?)
    }

    pub fn holds_only_labels(&self) -> bool {
        matches!(&self.numbers, Numbers::Dense(dense) if dense.columns() == 0)
    }

    /// The dense numbers, lent.
    pub fn dense_data(&self) -> Option<Data<'_>> {
        match &self.numbers {
            Numbers::Dense(dense) => Some(Data::from(dense)),
            Numbers::Sparse(_) => None,
        }
    }

    pub fn into_matrix(self) -> Result<Matrix> {
        let sparse = match self.numbers {
            Numbers::Dense(dense) => return Ok(dense),
            Numbers::Sparse(sparse) => sparse,
        };
        let (rows, columns) = (sparse.columns(), sparse.rows());
        check_memory(8 * rows as u128 * columns as u128, in_file(&self.path)("its dense form"))?;
        let mut dense = Matrix::zeros(rows, columns);
        sparse.entries().for_each(|(j, i, value)| dense[(i, j)] = value);
        Ok(dense)
    }

    /// The names of a square table's rows and columns.
    pub fn square_names(&self) -> Option<Vec<String>> {
        self.variables.clone().or_else(|| self.samples.names.clone())
    }

    pub fn into_moments(self) -> Result<Moments> {
        let names = self.square_names();
        let path = self.path.clone();
        let matrix = self.into_matrix()?;
        let (rows, columns) = (matrix.rows(), matrix.columns());
        console::note(in_file(&path)(format!("Read a {rows} x {columns} matrix of covariances.")));
        let mut moments = Moments::from(matrix);
        moments.names = names;
        Ok(moments)
    }

    /// A start, whose rows follow `variables` if they carry the same names in another order.
    pub fn into_start(mut self, variables: Option<&[String]>) -> Result<Matrix> {
        if let (Some(own), Some(variables)) = (self.samples.names.take(), variables) {
            let places: HashMap<&String, usize> = own.iter().zip(0..).collect();
            let rows: Option<Vec<usize>> =
                variables.iter().map(|name| places.get(name).copied()).collect();
            if let Some(rows) =
                rows.filter(|rows| rows.len() == own.len() && places.len() == own.len())
            {
                self.keep_rows(&rows)?;
            }
        }
        self.into_matrix()
    }
}

/// A file's name without its directory and extensions.
pub fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = Path::new(name.trim_end_matches(".gz"));
    name.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Copies a square array in C order.
pub fn from_c_order(values: &[f64], n: usize) -> Matrix {
    Matrix::from_faer(MatRef::from_row_major_slice(values, n, n))
}
