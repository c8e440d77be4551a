use std::sync::Arc;

use sqppg::Matrix;
use sqppg_linalg::decompose::product;
use sqppg_linalg::{SymmetricOperator, vector};
use sqppg_problems::Mcca;

use super::block::Block;
use super::covariance::Parts;
use super::{Design, View};
use crate::Penalty;
use crate::error::Result;
use crate::fitting::{Family, Frames};
use crate::selection::{Request, heavier_sign};
use crate::spectrum::image;

/// The unpenalised solution decomposes each view, which from this rank on takes a second or more.
const HIGH_RANK: usize = 500;

/// With a third as many, one planted weak link in ten is missed for a set of noise.
const RANDOM_SELECTIONS: usize = 24;

/// Multiview CCA of one Σ.
pub(super) struct Canonical {
    pub problem: Mcca,
    /// The problem without the design, if that makes a difference.
    unweighted: Option<Mcca>,
    pub design: Design,
    pub components: usize,
    /// Each view's own covariance, before shrinkage.
    pub blocks: Vec<Arc<Block>>,
    pub shrinkage: Vec<f64>,
    /// For each view that is an outcome, its rank.
    pub outcomes: Vec<Option<usize>>,
}

/// Turns covariances into correlations. Scores that do not vary correlate with nothing.
pub(super) fn to_correlations(covariance: &Matrix) -> Matrix {
    Matrix::from_fn(covariance.rows(), covariance.rows(), |i, j| {
        let size = covariance[(i, i)].sqrt() * covariance[(j, j)].sqrt();
        let entry = covariance[(i.max(j), i.min(j))];
        if i != j && size > 0.0 { (entry / size).clamp(-1.0, 1.0) } else { f64::from(i == j) }
    })
}

impl Canonical {
    pub fn new(
        (plain, blocks): Parts,
        views: &[View],
        design: Design,
        components: usize,
    ) -> Result<Self> {
        let (problem, unweighted) = if design.is_uniform() {
            (plain, None)
        } else {
            (plain.clone().with_design(&design.0)?, Some(plain))
        };
        let shrinkage = views.iter().map(|view| view.shrinkage).collect();
        let outcomes = views.iter().map(|view| Some(view.outcome.as_ref()?.rank())).collect();
        Ok(Self { problem, unweighted, design, components, blocks, shrinkage, outcomes })
    }

    /// Whether the unpenalised solution would take much longer than a direct selection.
    pub fn is_large(&self) -> bool {
        self.blocks.iter().any(|block| match &**block {
            Block::Formed(matrix) | Block::Factor(matrix) => {
                matrix.rows().min(matrix.columns()) > HIGH_RANK
            }
            Block::Sparse(_) => true,
        })
    }

    /// The sizes of the views that are no outcomes.
    fn sizes(&self) -> impl Iterator<Item = usize> {
        let views = self.problem.views().iter().zip(&self.outcomes);
        views.filter(|(_, outcome)| outcome.is_none()).map(|(rows, _)| rows.len())
    }

    /// The gradient on one `view` of the weighted covariances between the scores of the column `x`.
    pub fn pull(&self, view: usize, x: &[f64]) -> Vec<f64> {
        let views = self.problem.views();
        let others =
            || views.iter().enumerate().filter(|&(other, _)| self.design.0[(other, view)] > 0.0);
        if let Some(matrix) = self.problem.dense_covariance() {
            let mut pull = vec![0.0; views[view].len()];
            for j in others().flat_map(|(_, rows)| rows.clone()).filter(|&j| x[j] != 0.0) {
                vector::axpy(x[j], &matrix.column(j)[views[view].clone()], &mut pull);
            }
            return pull;
        }
        let mut total = Vec::new();
        for (other, rows) in others() {
            let scores = self.blocks[other].times(&x[rows.clone()]);
            total.resize(scores.len(), 0.0);
            vector::axpy(self.design.0[(other, view)], &scores, &mut total);
        }
        self.blocks[view].adjoint(&total, views[view].len())
    }

    /// Σᵢᵢ times the `weights` of that `view`, with its shrinkage.
    pub fn within(&self, view: usize, weights: &[f64]) -> Vec<f64> {
        let (mut image, shrinkage) = (self.blocks[view].image(weights), self.shrinkage[view]);
        vector::update(&mut image, weights, |own, weight| {
            (1.0 - shrinkage) * own + shrinkage * weight
        });
        image
    }

    /// Scales the `weights` of that `view` onto its constraint, if they are not zero in its metric.
    pub fn normalise(&self, view: usize, weights: &mut [f64]) -> Option<()> {
        let (own, shrinkage) = (self.blocks[view].variance(weights), self.shrinkage[view]);
        let square = (1.0 - shrinkage) * own + shrinkage * vector::dot(weights, weights);
        (square > 0.0 && square.is_finite()).then(|| vector::scale(square.sqrt().recip(), weights))
    }

    /// Per component, the correlations between the views' scores.
    pub fn correlations(&self, x: &Matrix) -> Vec<Matrix> {
        let views = self.problem.views();
        let of_component = |k: usize| {
            let own =
                |i: usize, view: usize| if views[view].contains(&i) { x[(i, k)] } else { 0.0 };
            let apart = Matrix::from_fn(x.rows(), views.len(), own);
            let images = image(self.unweighted.as_ref().unwrap_or(&self.problem), &apart);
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
        self.sizes().count() * self.components * (self.components + 1) / 2
    }

    fn order(&self, x: &Matrix, _: f64) -> Vec<usize> {
        let means: Vec<f64> =
            self.correlations(x).iter().map(|pairs| self.design.mean(pairs)).collect();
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
            let selectable = (0..column.len()).filter(|&i| !self.is_outcome(i));
            let lean = heavier_sign(&selectable.map(|i| column[i]).collect::<Vec<_>>());
            for (view, outcome) in self.problem.views().iter().zip(&self.outcomes) {
                let part = &mut column[view.clone()];
                if outcome.is_some() {
                    vector::scale(lean, part);
                    continue;
                }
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

    /// Evenly, but what a small view cannot take goes to the larger ones.
    fn spread(&self, mut count: usize) -> Vec<usize> {
        let mut by_size: Vec<(usize, usize)> = self.sizes().zip(0..).collect();
        by_size.sort_unstable();
        let mut counts = vec![0; by_size.len()];
        for (done, &(size, view)) in by_size.iter().enumerate() {
            counts[view] = size.min(count / (by_size.len() - done));
            count -= counts[view];
        }
        counts
    }

    fn nonzeros_of(&self, counts: &[usize]) -> usize {
        counts
            .iter()
            .fold(0, |sum, count| sum.saturating_add(count.saturating_mul(self.components)))
    }

    fn random_selections(&self) -> usize {
        RANDOM_SELECTIONS
    }

    fn select(&self, request: &Request<'_>) -> Option<Matrix> {
        super::truncated::select(self, request)
    }

    fn advice_on_counts(&self, penalty: Penalty) -> String {
        if penalty.nonnegative && self.components > 1 {
            return "the variables of several nonnegative components cannot be chosen directly, so give a weight".into();
        }
        let (each, views) = (self.components, self.sizes().count());
        format!(
            "uncorrelated scores take at least {each} in each view, which is {} in all",
            each * views
        )
    }

    fn is_outcome(&self, row: usize) -> bool {
        self.outcomes[self.problem.views().partition_point(|view| view.end <= row)].is_some()
    }

    fn explained(&self, x: &Matrix) -> f64 {
        self.correlations(x).iter().map(|pairs| self.design.mean(pairs)).sum::<f64>()
            / self.components as f64
    }

    fn constant_part(&self) -> f64 {
        (self.blocks.len() * self.components) as f64
    }
}
