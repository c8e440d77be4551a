//! The correlation on samples that the weights have not seen.

use std::sync::{Arc, OnceLock};

use sqppg::Matrix;
use sqppg_linalg::vector::{axpy, dot};

use super::SparseMcca;
use super::family::to_correlations;
use crate::data::Selection;
use crate::error::{Result, ensure};
use crate::fitting::Budget;
use crate::resampling::{Fold, Units, in_parallel};
use crate::{Data, Progress, Sparsity, Task, Watcher};

impl SparseMcca {
    /// Each fold is scored by a fit to the others at this `weight`, with its own means, scales,
    /// shrinkage and start. The products of the scores are pooled over the folds, which needs no
    /// matching of signs and works for folds of a single sample.
    pub(super) fn cross_validate(
        &self,
        data: &[Data<'_>],
        units: &Units,
        weight: f64,
        budget: &Budget<'_>,
    ) -> Result<Vec<Matrix>> {
        let mut options = self.clone();
        options.penalty.sparsity = Sparsity::Weight(weight);
        let (units, folds) = (units.shuffled(budget.settings.seed), self.folds.min(units.count()));
        let outcomes = vec![OnceLock::new(); folds];
        in_parallel(Task::Folds, folds, data, budget.settings, |number| {
            // Only the first failure is reported, so the folds after one need no fit.
            if !outcomes[..number].iter().any(|outcome| matches!(outcome.get(), Some(Err(_)))) {
                let fold = units.fold(number, folds);
                outcomes[number].get_or_init(|| options.score_fold(data, &fold, number, budget));
            }
        });
        let mut pooled = vec![Matrix::zeros(data.len(), data.len()); self.components];
        for (number, outcome) in outcomes.into_iter().filter_map(OnceLock::into_inner).enumerate() {
            let place = format!("in fold {}", number + 1);
            let products = outcome.map_err(|error| error.within(&place))?;
            for (sums, products) in pooled.iter_mut().zip(products) {
                axpy(1.0, products.values(), sums.values_mut());
            }
        }
        Ok(pooled.iter().map(to_correlations).collect())
    }

    /// Per component, the products between the views' scores of the held-out samples.
    fn score_fold(
        &self,
        data: &[Data<'_>],
        fold: &Fold,
        number: usize,
        budget: &Budget<'_>,
    ) -> Result<Vec<Matrix>> {
        let mut settings = budget.settings.for_draw(budget.remaining());
        settings.watcher = budget.settings.watcher.clone().map(|watcher| -> Watcher {
            Arc::new(move |progress| watcher(&Progress { fold: Some(number), ..*progress }))
        });
        let training = Selection::of_views(data, &fold.training)?;
        let fit = self.fit_samples(&Selection::as_views(&training, data), &settings)?;
        ensure!(fit.solution.converged(), "{}", fit.solution.message);
        let held_out = Selection::of_views(data, &fold.held_out)?;
        let scores = fit.model.scores(&Selection::as_views(&held_out, data))?;
        let products = |k: usize| {
            let product = |i: usize, j: usize| dot(scores[i].column(k), scores[j].column(k));
            Matrix::from_fn(data.len(), data.len(), product)
        };
        Ok((0..self.components).map(products).collect())
    }
}
