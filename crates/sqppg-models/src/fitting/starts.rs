//! Random starts in parallel. Each depends only on the seed and its number, and the best is chosen
//! by a total order, so the threads cannot change the answer.

use std::sync::{Mutex, PoisonError};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg_linalg::threads;

use super::{Family, Fitter, Origin, Trial};
use crate::Spread;
use crate::error::Result;

/// Objectives this close, relatively, count as the same minimum.
const SAME: f64 = 1e-5;

/// Only the best point is held, so memory does not grow with the number of starts.
struct Standings {
    best: (usize, Trial),
    /// Each start's number, objective, and whether it converged.
    ends: Vec<(usize, f64, bool)>,
}

impl<F: Family> Fitter<'_, F> {
    pub(super) fn try_other_starts(
        &self,
        first: Trial,
        notes: &mut Vec<String>,
    ) -> Result<(Trial, Option<Spread>)> {
        let settings = self.budget.settings;
        if settings.starts == 1 {
            return Ok((first, None));
        }
        let (weight, direct) = (first.weight, first.holds.is_some().then(|| self.counts()));
        let ends = vec![(0, self.level(&first), first.summary.converged())];
        let standings = Mutex::new(Standings { best: (0, first), ends });
        let mut seeds = ChaCha8Rng::seed_from_u64(settings.seed);
        let tasks: Vec<(usize, u64)> = (1..settings.starts).map(|i| (i, seeds.random())).collect();
        threads::for_each(tasks.into_iter(), |(index, seed)| {
            if self.budget.spent() {
                return;
            }
            let origin = Origin::at(self.family.random_start(seed));
            let trial = match &direct {
                Some(counts) => self.fit_support(&origin.x, counts, index),
                None => self
                    .solve_from(&origin, weight, index)
                    .and_then(|t| self.seek_from(t, index))
                    .map(Some),
            };
            // The first start has shown the input to be sound, so an error is this start's alone.
            let Ok(Some(trial)) = trial else { return };
            let mut standings = standings.lock().unwrap_or_else(PoisonError::into_inner);
            standings.ends.push((index, self.level(&trial), trial.summary.converged()));
            if self.rank(index, &trial) < self.rank(standings.best.0, &standings.best.1) {
                standings.best = (index, trial);
            }
        });
        let Standings { best: (index, best), mut ends } =
            standings.into_inner().unwrap_or_else(PoisonError::into_inner);
        if ends.len() < settings.starts {
            notes.push(format!("Only {} of the {} starts ran.", ends.len(), settings.starts));
        }
        ends.sort_by_key(|end| end.0);
        let level = self.level(&best);
        let spread = Spread {
            count: ends.len(),
            converged: ends.iter().filter(|end| end.2).count(),
            agreeing: ends.iter().filter(|end| (end.1 - level).abs() <= SAME * level.abs()).count(),
            best: ends.partition_point(|end| end.0 < index),
            objectives: ends.iter().map(|end| end.1).collect(),
        };
        Ok((best, Some(spread)))
    }

    /// What starts are compared by. At different weights only f is comparable.
    fn level(&self, trial: &Trial) -> f64 {
        if self.count().is_some() { trial.smooth } else { trial.summary.objective }
    }

    fn rank(&self, index: usize, trial: &Trial) -> (bool, f64, f64, f64, usize) {
        let failed = !trial.summary.converged();
        // A point off the constraints can have any objective.
        let violation = if failed { trial.summary.infeasibility.max(1e-3) } else { 0.0 };
        (failed, violation, self.excess_miss(trial), self.level(trial), index)
    }
}
