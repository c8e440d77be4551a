//! The strongest variables of a fit, and how they follow its scores.

use sqppg::Matrix;
use sqppg_linalg::vector::{dot, norm, scale};

use crate::error::{Result, ensure};
use crate::{Data, Model};

/// What a heat map and a correlation circle show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The variables, numbered through all the views, by view and then by component.
    pub variables: Vec<usize>,
    /// The view of each.
    pub views: Vec<usize>,
    /// A row per sample and a column per variable, with zero mean and unit variance.
    pub values: Matrix,
    /// A row per variable: its correlation with each component's scores in its own view.
    pub correlations: Matrix,
    /// For each view, the correlations between its components' scores.
    pub score_correlations: Vec<Matrix>,
}

impl Model {
    /// Of at most `most` variables with large loadings, shared evenly among the views and components.
    /// Outcomes have no share. The columns of `data` go by position.
    pub fn profile(&self, data: &[Data<'_>], most: usize) -> Result<Profile> {
        let (given, count) = (data.len(), self.views.len());
        ensure!(given == count, "there are {given} views, but the model has {count}");
        let measured = self.views.iter().filter(|view| !view.outcome).count();
        let samples = data[0].samples();
        let (mut variables, mut views, mut score_correlations) =
            (Vec::new(), Vec::new(), Vec::new());
        let (mut columns, mut correlations, mut first) = (Vec::new(), Vec::new(), 0);
        for (number, (view, data)) in self.views.iter().zip(data).enumerate() {
            view.check_width(data)?;
            ensure!(data.samples() == samples, "the views must have as many rows");
            let scores = view.transform(data)?;
            let scores: Vec<_> =
                (0..scores.columns()).map(|k| unit(scores.column(k).to_vec())).collect();
            let between = |k: usize, l: usize| dot(&scores[k], &scores[l]);
            score_correlations.push(Matrix::from_fn(scores.len(), scores.len(), between));
            for j in leading_rows(&view.loadings(), if view.outcome { 0 } else { most / measured })
            {
                let column = unit(data.column(j));
                correlations
                    .push(scores.iter().map(|score| dot(score, &column)).collect::<Vec<_>>());
                columns.extend(column);
                variables.push(first + j);
                views.push(number);
            }
            first += data.variables();
        }
        scale((samples as f64 - 1.0).sqrt(), &mut columns);
        let components = score_correlations[0].rows();
        Ok(Profile {
            values: Matrix::from_columns(samples, variables.len(), columns)?,
            correlations: Matrix::from_fn(variables.len(), components, |i, k| correlations[i][k]),
            variables,
            views,
            score_correlations,
        })
    }
}

/// The components take turns to claim their largest loading that is still free.
fn leading_rows(loadings: &Matrix, most: usize) -> Vec<usize> {
    let ranked = |k: usize| {
        let column = loadings.column(k);
        let mut rows: Vec<usize> = (0..column.len()).filter(|&i| column[i] != 0.0).collect();
        rows.sort_by(|&a, &b| column[b].abs().total_cmp(&column[a].abs()));
        rows.into_iter()
    };
    let mut queues: Vec<_> = (0..loadings.columns()).map(ranked).collect();
    let mut claimed: Vec<(usize, usize)> = Vec::new();
    while claimed.len() < most && queues.iter().any(|queue| queue.len() > 0) {
        for (k, queue) in queues.iter_mut().enumerate() {
            let free = queue.find(|row| claimed.iter().all(|(_, taken)| taken != row));
            claimed.extend(free.filter(|_| claimed.len() < most).map(|row| (k, row)));
        }
    }
    claimed.sort_by_key(|&(k, row)| (k, loadings[(row, k)] < 0.0));
    claimed.into_iter().map(|(_, row)| row).collect()
}

/// Centred and of unit length, or zero if they are constant.
pub(crate) fn unit(mut values: Vec<f64>) -> Vec<f64> {
    let count = values.len() as f64;
    let mean: f64 = values.iter().map(|value| value / count).sum();
    values.iter_mut().for_each(|value| *value -= mean);
    let length = norm(&values).max(f64::MIN_POSITIVE);
    values.iter_mut().for_each(|value| *value /= length);
    values
}
