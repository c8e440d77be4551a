//! Fits to other draws of the samples: the units that are drawn, and running many fits at once.

mod stability;
mod units;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sqppg_linalg::threads;

pub(crate) use stability::{Bootstrap, check_resamples};
pub(crate) use units::{Fold, Units};

use crate::data::Values;
use crate::error::{Result, ensure};
use crate::scaling::FEW_SPARSE;
use crate::{Data, Settings, Tally, Task};

/// Copies of its samples, or of a covariance formed from fewer numbers, that a fit to a draw holds.
const COPIES: u64 = 4;

/// Runs `fit` for each number below `total`, on as many threads as there is memory for.
pub(crate) fn in_parallel(
    task: Task,
    total: usize,
    data: &[Data<'_>],
    settings: &Settings,
    fit: impl Fn(usize) + Sync,
) {
    let bytes: u64 = data.iter().map(stored_bytes).sum();
    let variables: usize = data.iter().map(Data::variables).sum();
    let covariance = (variables.min(FEW_SPARSE).pow(2) * size_of::<f64>()) as u64;
    let affordable = (settings.memory_limit / (COPIES * bytes.max(covariance)).max(1)).max(1);
    let at_once = (threads::available() as u64).min(affordable) as usize;
    let done = AtomicUsize::new(0);
    threads::with_limit(at_once, || {
        threads::for_each(0..total, |number| {
            fit(number);
            let done = done.fetch_add(1, Relaxed) + 1;
            if let Some(counter) = &settings.counter {
                counter(Tally { task, done, total });
            }
        });
    });
}

/// Refuses what cannot be done with moments alone.
pub(crate) fn check_no_draws(groups: &[String], resamples: usize) -> Result<()> {
    ensure!(
        groups.is_empty() && resamples == 0,
        "groups and resamples need the samples themselves, not only their covariance"
    );
    Ok(())
}

fn stored_bytes(data: &Data<'_>) -> u64 {
    let bytes = match &data.values {
        Values::Dense(dense) => dense.nrows() * dense.ncols() * size_of::<f64>(),
        Values::Sparse(sparse) => sparse.entries().count() * (size_of::<f64>() + size_of::<u32>()),
    };
    bytes as u64
}

impl Settings {
    /// For one fit to a draw. It starts afresh, since the full fit has seen the samples that it lacks.
    pub(crate) fn for_draw(&self, seconds: f64) -> Self {
        let mut settings = self.clone();
        (settings.start, settings.starts, settings.watcher) = (None, 1, None);
        settings.stopping.time_limit = seconds;
        settings
    }
}
