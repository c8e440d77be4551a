use std::sync::Arc;

use sqppg::Matrix;
use sqppg_linalg::decompose::product;
use sqppg_linalg::{SymmetricOperator, vector};
use sqppg_problems::StiefelProblem;

use crate::error::Result;
use crate::fitting::{Family, Frames, leading_entry};
use crate::selection::Request;
use crate::spectrum::image;

/// On gene expression data these mostly come within 1% of the best of a start from every variable.
const RANDOM_SELECTIONS: usize = 6;

/// Sparse PCA of one matrix S.
pub(super) struct Components {
    problem: StiefelProblem,
    count: usize,
    variances: Vec<f64>,
    /// tr S.
    pub total: f64,
}

impl Components {
    pub fn new(covariance: Arc<dyn SymmetricOperator>, count: usize) -> Result<Self> {
        let variances = covariance.diagonal();
        let problem = StiefelProblem::sparse_pca(covariance, count)?;
        Ok(Self { problem, count, total: variances.iter().sum(), variances })
    }

    /// Each component's variance after regressing out the earlier ones (Zou, Hastie and
    /// Tibshirani, 2006): the pivots of the Cholesky factorisation of XᵀSX.
    pub fn adjusted_variances(&self, x: &Matrix) -> Vec<f64> {
        let mut covariance = self.score_covariance(x);
        (0..self.count).map(|j| regress_out(&mut covariance, j, self.total)).collect()
    }

    fn score_covariance(&self, x: &Matrix) -> Matrix {
        product(x.as_faer().transpose(), image(self.problem.operator(), x).as_faer())
    }

    /// The order in which each component adds the most variance to those before it, with what
    /// it adds. Near ties go by the position of the largest loading.
    fn greedy(&self, x: &Matrix) -> Vec<(usize, f64)> {
        let mut covariance = self.score_covariance(x);
        let mut left: Vec<usize> = (0..self.count).collect();
        left.sort_by_key(|&j| leading_entry(x.column(j)));
        let mut next = || {
            let most = left.iter().map(|&j| covariance[(j, j)]).fold(0.0, f64::max);
            let place = left.iter().position(|&j| covariance[(j, j)] >= (1.0 - 1e-9) * most);
            let j = left.remove(place.unwrap_or(0));
            (j, regress_out(&mut covariance, j, self.total))
        };
        (0..self.count).map(|_| next()).collect()
    }
}

/// Removes score `j` from the covariance of the scores, and returns the variance that it had left.
fn regress_out(covariance: &mut Matrix, j: usize, total: f64) -> f64 {
    let (pivot, column) = (covariance[(j, j)], covariance.column(j).to_vec());
    if pivot <= f64::EPSILON * total {
        return 0.0;
    }
    for (k, entry) in column.iter().enumerate() {
        vector::axpy(-entry / pivot, &column, covariance.column_mut(k));
    }
    pivot
}

impl Frames for Components {
    fn fewest_nonzeros(&self) -> usize {
        self.count
    }

    fn order(&self, x: &Matrix, _: f64) -> Vec<usize> {
        self.greedy(x).into_iter().map(|(j, _)| j).collect()
    }
}

impl Family for Components {
    type Problem = StiefelProblem;

    fn problem(&self) -> &StiefelProblem {
        &self.problem
    }

    fn shape(&self) -> (usize, usize) {
        (self.variances.len(), self.count)
    }

    fn random_start(&self, seed: u64) -> Vec<f64> {
        self.problem.random_start(seed)
    }

    fn frames(&self) -> Option<&dyn Frames> {
        Some(self)
    }

    fn make_nonnegative(&self, x: &mut [f64], weight: f64) {
        super::disjoint::partition(self.problem.operator(), x, weight);
    }

    fn spread(&self, count: usize) -> Vec<usize> {
        vec![count; self.count]
    }

    fn random_selections(&self) -> usize {
        RANDOM_SELECTIONS
    }

    fn select(&self, request: &Request<'_>) -> Option<Matrix> {
        super::truncated::select(self.problem.operator(), request)
    }

    fn sparsest(&self) -> Option<(Vec<f64>, f64)> {
        let (rows, columns) = self.shape();
        let mut order: Vec<usize> = (0..rows).collect();
        let larger =
            |a: &usize, b: &usize| self.variances[*b].total_cmp(&self.variances[*a]).then(a.cmp(b));
        order.select_nth_unstable_by(columns - 1, larger);
        let corner = Matrix::from_fn(rows, columns, |i, j| f64::from(i == order[j]));
        Some((
            corner.into_values(),
            -order[..columns].iter().map(|&i| self.variances[i]).sum::<f64>(),
        ))
    }

    fn explained(&self, x: &Matrix) -> f64 {
        self.greedy(x).iter().map(|(_, variance)| variance).sum::<f64>() / self.total
    }
}
