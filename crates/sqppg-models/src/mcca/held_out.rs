//! The correlation on samples that the weights have not seen.

use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use sqppg::Matrix;
use sqppg_linalg::vector::dot;

use super::SparseMcca;
use super::family::to_correlations;
use crate::error::{Result, ensure};
use crate::fitting::Budget;
use crate::{Data, Progress, Sparsity, Watcher};

impl SparseMcca {
    /// Each fold is scored by a fit to the others at this `weight`, with its own means, scales,
    /// shrinkage and start. The products of the scores are pooled over the folds, which needs no
    /// matching of signs and works for folds of a single sample.
    pub(super) fn cross_validate(
        &self,
        data: &[Data<'_>],
        weight: f64,
        budget: &Budget<'_>,
    ) -> Result<Vec<Matrix>> {
        let samples = data[0].samples();
        let folds = self.folds.min(samples);
        let (mut options, mut settings) = (self.clone(), budget.settings.clone());
        options.penalty.sparsity = Sparsity::Weight(weight);
        (settings.start, settings.starts) = (None, 1);
        let mut order: Vec<usize> = (0..samples).collect();
        order.shuffle(&mut ChaCha8Rng::seed_from_u64(settings.seed));
        let mut products = vec![Matrix::zeros(data.len(), data.len()); self.components];
        for fold in 0..folds {
            let held = fold * samples / folds..(fold + 1) * samples / folds;
            let training = [&order[..held.start], &order[held.end..]].concat();
            settings.stopping.time_limit = budget.remaining();
            settings.watcher = budget.settings.watcher.clone().map(|watcher| -> Watcher {
                Arc::new(move |progress| watcher(&Progress { fold: Some(fold), ..*progress }))
            });
            let copies =
                data.iter().map(|view| view.select(&training)).collect::<Result<Vec<_>>>()?;
            let views: Vec<Data<'_>> =
                copies.iter().zip(data).map(|(copy, view)| copy.like(view)).collect();
            let place = format!("in fold {}", fold + 1);
            let fit =
                options.fit_samples(&views, &settings).map_err(|error| error.within(&place))?;
            ensure!(fit.solution.converged(), "{place}: {}", fit.solution.message);
            let mut scores = Vec::new();
            for (model, view) in fit.model.views.iter().zip(data) {
                scores.push(model.transform(&view.select(&order[held.clone()])?.like(view))?);
            }
            for (k, sums) in products.iter_mut().enumerate() {
                *sums = Matrix::from_fn(data.len(), data.len(), |i, j| {
                    sums[(i, j)] + dot(scores[i].column(k), scores[j].column(k))
                });
            }
        }
        Ok(products.iter().map(to_correlations).collect())
    }
}
