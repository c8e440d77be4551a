//! One view's own covariance, before shrinkage.

use std::sync::Arc;

use sqppg::Matrix;
use sqppg_linalg::panel::{Panel, add_combination, inner_products};
use sqppg_linalg::vector::dot;
use sqppg_linalg::{Factor, SparseFactored};

pub(super) enum Block {
    Formed(Matrix),
    /// A, where the covariance is AᵀA.
    Factor(Matrix),
    /// The same, known only by its products.
    Sparse(Arc<SparseFactored>),
}

impl Block {
    /// The stored matrix times the `weights`: the scores, unless the covariance is formed.
    pub fn times(&self, weights: &[f64]) -> Vec<f64> {
        match self {
            Self::Formed(matrix) | Self::Factor(matrix) => {
                let mut out = vec![0.0; matrix.rows()];
                add_combination(matrix.panel(), weights, &mut out, matrix.rows());
                out
            }
            Self::Sparse(factor) => {
                let mut out = vec![0.0; factor.samples()];
                factor.scores(weights, &mut out);
                out
            }
        }
    }

    /// The stored matrix's transpose times the `scores`, for a view of this `size`.
    pub fn adjoint(&self, scores: &[f64], size: usize) -> Vec<f64> {
        let mut out = vec![0.0; size];
        match self {
            Self::Formed(matrix) | Self::Factor(matrix) => {
                inner_products(matrix.panel(), Panel::new(scores, scores.len(), 1), &mut out);
            }
            Self::Sparse(factor) => factor.adjoint(scores, &mut out),
        }
        out
    }

    /// Column `j` of the stored matrix.
    pub fn column(&self, j: usize) -> Vec<f64> {
        match self {
            Self::Formed(matrix) | Self::Factor(matrix) => matrix.column(j).to_vec(),
            Self::Sparse(factor) => factor.column(j),
        }
    }

    /// The covariance times the `weights`.
    pub fn image(&self, weights: &[f64]) -> Vec<f64> {
        let product = self.times(weights);
        if matches!(self, Self::Formed(_)) {
            product
        } else {
            self.adjoint(&product, weights.len())
        }
    }

    /// The variance of the scores that these weights give.
    pub fn variance(&self, weights: &[f64]) -> f64 {
        let product = self.times(weights);
        dot(if matches!(self, Self::Formed(_)) { weights } else { &product }, &product)
    }
}
