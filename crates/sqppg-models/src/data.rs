use sqppg::{Matrix, SparseMatrix};
use sqppg_linalg::faer::MatRef;

use crate::error::{Result, ensure};

/// Samples of some variables. Dense numbers are borrowed, and sparse ones stay sparse.
#[derive(Clone, Debug)]
pub struct Data<'a> {
    pub(crate) values: Values<'a>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) title: Option<String>,
    pub(crate) is_outcome: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Values<'a> {
    /// Samples × variables.
    Dense(MatRef<'a, f64>),
    /// Variables × samples.
    Sparse(SparseMatrix),
}

impl<'a> From<&'a Matrix> for Data<'a> {
    fn from(samples: &'a Matrix) -> Self {
        Self::dense(samples.as_faer())
    }
}

impl<'a> Data<'a> {
    /// A row per sample and a column per variable, in any layout.
    pub fn dense(samples: MatRef<'a, f64>) -> Self {
        Self { values: Values::Dense(samples), names: None, title: None, is_outcome: false }
    }

    /// A row per *variable* and a column per sample.
    pub fn sparse(by_variable: SparseMatrix) -> Self {
        Self { values: Values::Sparse(by_variable), names: None, title: None, is_outcome: false }
    }

    /// Names the variables, if there are names.
    pub fn named(self, names: Option<Vec<String>>) -> Result<Self> {
        check_names(names.as_deref(), self.variables())?;
        Ok(Self { names, ..self })
    }

    /// What messages and the model call this view, such as its file's name.
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Makes this view an outcome of an MCCA: it is not penalised or shrunk, and does not limit the
    /// number of components. [`Data::of_labels`] makes one of labels.
    pub fn outcome(self) -> Self {
        Self { is_outcome: true, ..self }
    }

    /// The variables' names, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        match &self.values {
            Values::Dense(dense) => dense.nrows(),
            Values::Sparse(sparse) => sparse.columns(),
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        match &self.values {
            Values::Dense(dense) => dense.ncols(),
            Values::Sparse(sparse) => sparse.rows(),
        }
    }

    /// The values of variable `j`.
    pub(crate) fn column(&self, j: usize) -> Vec<f64> {
        match &self.values {
            Values::Dense(dense) => dense.col(j).iter().copied().collect(),
            Values::Sparse(sparse) => {
                let (mut column, (rows, values)) = (vec![0.0; self.samples()], sparse.row(j));
                rows.iter().zip(values).for_each(|(&i, &value)| column[i as usize] = value);
                column
            }
        }
    }

    /// A dense copy of these variables.
    pub(crate) fn columns(&self, variables: &[usize]) -> Result<Matrix> {
        let values = variables.iter().flat_map(|&j| self.column(j)).collect();
        Ok(Matrix::from_columns(self.samples(), variables.len(), values)?)
    }

    /// A copy of these samples, in this order. They may repeat.
    pub(crate) fn select(&self, samples: &[usize]) -> Result<Selection> {
        let sparse = match &self.values {
            Values::Dense(dense) => {
                let entry = |i, j| dense[(samples[i], j)];
                return Ok(Selection::Dense(Matrix::from_fn(samples.len(), dense.ncols(), entry)));
            }
            Values::Sparse(sparse) => sparse,
        };
        Ok(Selection::Sparse(sparse_rows(&sparse.transposed(), samples)?.transposed()))
    }
}

/// Some samples of a [`Data`], owned.
pub(crate) enum Selection {
    Dense(Matrix),
    Sparse(SparseMatrix),
}

impl Selection {
    /// The same `samples` of each view.
    pub fn of_views(views: &[Data<'_>], samples: &[usize]) -> Result<Vec<Self>> {
        views.iter().map(|view| view.select(samples)).collect()
    }

    /// [`like`](Self::like), for each view.
    pub fn as_views<'s>(copies: &'s [Self], origins: &[Data<'_>]) -> Vec<Data<'s>> {
        copies.iter().zip(origins).map(|(copy, origin)| copy.like(origin)).collect()
    }

    /// These samples under the names and title of the data that they came from.
    pub fn like(&self, origin: &Data<'_>) -> Data<'_> {
        let values = match self {
            Self::Dense(dense) => Values::Dense(dense.as_faer()),
            Self::Sparse(sparse) => Values::Sparse(sparse.clone()),
        };
        Data {
            values,
            names: origin.names.clone(),
            title: origin.title.clone(),
            is_outcome: origin.is_outcome,
        }
    }
}

/// A copy of these rows, in this order.
pub(crate) fn sparse_rows(matrix: &SparseMatrix, rows: &[usize]) -> Result<SparseMatrix> {
    let count = rows.iter().map(|&i| matrix.row(i).0.len()).sum();
    let (mut indices, mut values) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let mut starts = vec![0];
    for &i in rows {
        indices.extend_from_slice(matrix.row(i).0);
        values.extend_from_slice(matrix.row(i).1);
        starts.push(values.len());
    }
    Ok(SparseMatrix::from_compressed_rows(matrix.columns(), starts, indices, values)?)
}

pub(crate) fn check_names(names: Option<&[String]>, variables: usize) -> Result<()> {
    let count = names.map_or(variables, <[String]>::len);
    ensure!(count == variables, "there are {count} names for {variables} variables");
    Ok(())
}

/// A variable as messages call it.
pub(crate) fn variable_name(names: Option<&[String]>, j: usize) -> String {
    names.map_or_else(|| format!("column {}", j + 1), |names| format!("{:?}", names[j]))
}

/// What sparse PCA needs to know of data that are held elsewhere.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moments {
    /// The covariance or correlation matrix.
    pub covariance: Matrix,
    /// The variables' means. Without them the model cannot centre new samples.
    pub means: Option<Vec<f64>>,
    /// The variables' names.
    pub names: Option<Vec<String>>,
}

impl From<Matrix> for Moments {
    fn from(covariance: Matrix) -> Self {
        Self { covariance, means: None, names: None }
    }
}

impl Moments {
    pub(crate) fn check(&self) -> Result<()> {
        self.covariance.check_symmetric()?;
        let n = self.covariance.rows();
        check_names(self.names.as_deref(), n)?;
        if let Some(means) = &self.means {
            sqppg::InputError::require_vector("the means", means, n)?;
        }
        for j in 0..n {
            let variance = self.covariance[(j, j)];
            ensure!(
                variance > 0.0 || self.covariance.column(j).iter().all(|&entry| entry == 0.0),
                "this is not a covariance matrix: the variance of {} is {variance}",
                variable_name(self.names.as_deref(), j)
            );
        }
        Ok(())
    }
}
