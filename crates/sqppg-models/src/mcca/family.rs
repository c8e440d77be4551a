use std::sync::Arc;

use sqppg::Matrix;
use sqppg_linalg::decompose::{gram, product};
use sqppg_linalg::{SparseFactored, SymmetricOperator, vector};
use sqppg_problems::Mcca;

use crate::fitting::{Family, Frames};

/// Multiview CCA of one Σ.
pub(super) struct Canonical {
    pub problem: Mcca,
    pub components: usize,
    /// Each view's own covariance, before shrinkage.
    pub blocks: Vec<Arc<Block>>,
}

/// A view's covariance.
pub(super) enum Block {
    Formed(Matrix),
    /// A, where the covariance is AᵀA.
    Factor(Matrix),
    /// Known only by its products.
    Sparse(Arc<SparseFactored>),
}

impl Block {
    /// The variance of the scores that these weights give.
    fn variance(&self, weights: &[f64]) -> f64 {
        let column = Matrix::from_fn(weights.len(), 1, |i, _| weights[i]);
        let image = |matrix: &Matrix| product(matrix.as_faer(), column.as_faer());
        match self {
            Self::Formed(matrix) => vector::dot(weights, image(matrix).values()),
            Self::Factor(factor) => gram(image(factor).as_faer())[(0, 0)],
            Self::Sparse(operator) => {
                vector::dot(weights, crate::spectrum::image(&**operator, &column).values())
            }
        }
    }
}

/// Turns covariances into correlations. Scores that do not vary correlate with nothing.
pub(super) fn to_correlations(covariance: &Matrix) -> Matrix {
    Matrix::from_fn(covariance.rows(), covariance.rows(), |i, j| {
        let size = covariance[(i, i)].sqrt() * covariance[(j, j)].sqrt();
        let entry = covariance[(i.max(j), i.min(j))];
        if i != j && size > 0.0 { (entry / size).clamp(-1.0, 1.0) } else { f64::from(i == j) }
    })
}

fn mean_off_diagonal(correlations: &Matrix) -> f64 {
    let n = correlations.rows() as f64;
    (correlations.values().iter().sum::<f64>() - n) / (n * (n - 1.0))
}

impl Canonical {
    /// Per component, the correlations between the views' scores.
    pub fn correlations(&self, x: &Matrix) -> Vec<Matrix> {
        let views = self.problem.views();
        let of_component = |k: usize| {
            let own =
                |i: usize, view: usize| if views[view].contains(&i) { x[(i, k)] } else { 0.0 };
            let apart = Matrix::from_fn(x.rows(), views.len(), own);
            let images = crate::spectrum::image(&self.problem, &apart);
            let mut covariance = product(apart.as_faer().transpose(), images.as_faer());
            for (i, block) in self.blocks.iter().enumerate() {
                covariance[(i, i)] = block.variance(&x.column(k)[views[i].clone()]);
            }
            to_correlations(&covariance)
        };
        (0..self.components).map(of_component).collect()
    }
}

impl Frames for Canonical {
    /// One for each constraint, since different variables of a view are correlated.
    fn fewest_nonzeros(&self) -> usize {
        self.blocks.len() * self.components * (self.components + 1) / 2
    }

    fn order(&self, x: &Matrix, _: f64) -> Vec<usize> {
        let means: Vec<f64> = self.correlations(x).iter().map(mean_off_diagonal).collect();
        let mut order: Vec<usize> = (0..self.components).collect();
        order.sort_by(|&a, &b| means[b].total_cmp(&means[a]));
        order
    }
}

impl Family for Canonical {
    type Problem = Mcca;

    fn problem(&self) -> &Mcca {
        &self.problem
    }

    fn shape(&self) -> (usize, usize) {
        (self.problem.dimension(), self.components)
    }

    fn random_start(&self, seed: u64) -> Vec<f64> {
        self.problem.random_start(seed)
    }

    fn frames(&self) -> Option<&dyn Frames> {
        Some(self)
    }

    /// Keeps the heavier sign of each component, or in a view that has none of it, the other.
    fn make_nonnegative(&self, x: &mut [f64], _: f64) {
        for column in x.chunks_exact_mut(self.problem.dimension()) {
            let lean = 1.0_f64.copysign(column.iter().map(|x| x * x.abs()).sum());
            for view in self.problem.views() {
                let part = &mut column[view.clone()];
                let sign = if part.iter().any(|x| x * lean > 0.0) { lean } else { -lean };
                part.iter_mut().for_each(|x| *x = (sign * *x).max(0.0));
            }
        }
        // Each column is rescaled alone, since mixing them would bring negative entries back.
        let mut images = vec![0.0; x.len()];
        self.problem.multiply(x, None, &mut images);
        let n = self.problem.dimension();
        for (column, image) in x.chunks_exact_mut(n).zip(images.chunks_exact(n)) {
            for view in self.problem.views() {
                let variance = vector::dot(&column[view.clone()], &image[view.clone()]);
                if variance > 0.0 {
                    vector::scale(variance.sqrt().recip(), &mut column[view.clone()]);
                }
            }
        }
    }

    fn explained(&self, x: &Matrix) -> f64 {
        self.correlations(x).iter().map(mean_off_diagonal).sum::<f64>() / self.components as f64
    }

    fn constant_part(&self) -> f64 {
        (self.blocks.len() * self.components) as f64
    }
}
