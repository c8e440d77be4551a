//! P-values from fits to views whose samples have been shuffled against each other.
//!
//! The statistic of a component is the strongest link between scores that are uncorrelated with those
//! of the earlier components. A count that was chosen from the data would favour them over their
//! permutations. So the link is measured at several counts, each is standardised over all the
//! permutations, and the largest is taken, for the data and for each permutation alike.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::family::Canonical;
use super::truncated::Search;
use super::{SparseMcca, view};
use crate::data::Selection;
use crate::error::{Result, ensure};
use crate::fitting::{Budget, Family, Plan};
use crate::profile::unit;
use crate::resampling::{Units, gather_in_parallel};
use crate::selection::Request;
use crate::tuning::{Tunable, grid};
use crate::{Data, Penalty, Solution, Sparsity, Task};

/// Every this many counts of the tuning grid is tried, so each is about three times the last.
const STRIDE: usize = 3;

/// Standardised statistics this close are tied: a permutation that changes nothing still changes rounding.
const TIED: f64 = 1e-9;

/// A permutation's statistics: for each component, one per count.
type Links = Vec<Vec<f64>>;

impl SparseMcca {
    /// They never fall from one component to the next, since each hypothesis implies the later ones.
    pub(super) fn p_values(
        &self,
        data: &[Data<'_>],
        units: &Units,
        plan: &Plan,
        solution: &Solution,
        budget: &Budget<'_>,
    ) -> Result<Vec<f64>> {
        ensure!(solution.converged(), "the fit itself did not converge");
        let observed = self.links(data, plan, solution, budget)?;
        let mut all = gather_in_parallel(
            Task::Permutations,
            self.permutations,
            data,
            budget.settings,
            |number| {
                let mut random = ChaCha8Rng::seed_from_u64(budget.settings.seed);
                // Resamples count their streams up from 1.
                random.set_stream(u64::MAX - number as u64);
                let shuffled =
                    data[1..].iter().map(|view| view.select(&units.permutation(&mut random)));
                let shuffled = shuffled.collect::<Result<Vec<Selection>>>()?;
                let views =
                    [vec![data[0].clone()], Selection::as_views(&shuffled, &data[1..])].concat();
                self.links(&views, plan, solution, budget)
            },
        )?;
        all.insert(0, observed);
        let mut p_values: Vec<f64> = Vec::new();
        for k in 0..self.components {
            p_values.push(p_value(&all, k).max(p_values.last().copied().unwrap_or(0.0)));
        }
        Ok(p_values)
    }

    fn links(
        &self,
        data: &[Data<'_>],
        plan: &Plan,
        solution: &Solution,
        budget: &Budget<'_>,
    ) -> Result<Links> {
        let (family, views) =
            Self { components: 1, ..self.clone() }.prepare(data, budget.settings)?;
        let x = view::fitted_point(&views, &solution.x);
        let (mut search, mut links) = (Search::new(&family, false), Vec::new());
        let tried = self.counts_to_test(&family, data, plan);
        for k in 0..self.components {
            let mut by_count = Vec::new();
            for (step, counts) in tried.iter().enumerate() {
                let mut request = Request::new(counts, Penalty::default(), &[], budget);
                request.stream = step as u64;
                by_count.push(search.next(&request, 0).map_or(0.0, |found| found.gain));
            }
            budget.check()?;
            links.push(by_count);
            for (view, rows) in family.problem.views().iter().enumerate() {
                if family.outcomes[view].is_none() {
                    let weights = &x.column(k)[rows.clone()];
                    search.earlier[view].push(weights.to_vec(), family.blocks[view].image(weights));
                }
            }
        }
        Ok(links)
    }

    /// The user's counts if there are any, since they owe nothing to the data.
    fn counts_to_test(
        &self,
        family: &Canonical,
        data: &[Data<'_>],
        plan: &Plan,
    ) -> Vec<Vec<usize>> {
        let given = match self.penalty.sparsity {
            _ if !self.counts.is_empty() => plan.counts.clone(),
            Sparsity::Nonzeros(count) | Sparsity::Exactly(count) => family.spread(count),
            Sparsity::Weight(0.0) => family.spread(usize::MAX),
            _ => {
                let counts = grid(self.least_count(), data).into_iter().rev().step_by(STRIDE);
                return counts.map(|count| Tunable::counts(self, data, count)).collect();
            }
        };
        vec![given.into_iter().map(|count| count.max(self.components)).collect()]
    }
}

/// The share of `all` the links, the observed ones first, that are at least as strong as those.
fn p_value(all: &[Links], component: usize) -> f64 {
    let mut strongest = vec![f64::NEG_INFINITY; all.len()];
    for count in 0..all[0][component].len() {
        let standardised = unit(all.iter().map(|links| links[component][count]).collect());
        strongest.iter_mut().zip(standardised).for_each(|(most, own)| *most = most.max(own));
    }
    strongest.iter().filter(|&&link| link >= strongest[0] - TIED).count() as f64 / all.len() as f64
}

/// A note if some groups can trade places with no other.
pub(super) fn describe_fixed(units: &Units) -> Option<String> {
    let mut sizes: Vec<usize> = units.sizes().collect();
    sizes.sort_unstable();
    let alone = sizes.chunk_by(usize::eq).filter(|peers| peers.len() == 1).count();
    (alone > 0).then(|| format!(
        "Groups are permuted among those of their size, so {alone} of the {} stay in place. That makes the p-values less able to show a link.",
        units.count()
    ))
}
