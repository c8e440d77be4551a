//! The samples that stay together in folds and resamples, such as a subject's replicates.

use std::collections::HashMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::{Result, ensure};

/// The members of each group, in the order of first appearance. Without groups each sample is one.
pub(crate) struct Units(Vec<Vec<usize>>);

/// The samples that a fold fits to, and those that it scores.
pub(crate) struct Fold {
    pub training: Vec<usize>,
    pub held_out: Vec<usize>,
    /// The units of the training samples, as places in `training`.
    pub units: Units,
}

impl Units {
    pub fn new(groups: &[String], samples: usize) -> Result<Self> {
        if groups.is_empty() {
            return Ok(Self((0..samples).map(|sample| vec![sample]).collect()));
        }
        let given = groups.len();
        ensure!(given == samples, "there are {given} group labels for {samples} samples");
        let mut places = HashMap::new();
        let mut units: Vec<Vec<usize>> = Vec::new();
        for (sample, label) in groups.iter().enumerate() {
            ensure!(!label.is_empty(), "sample {} has no group label", sample + 1);
            let place = *places.entry(label).or_insert(units.len());
            if place == units.len() {
                units.push(Vec::new());
            }
            units[place].push(sample);
        }
        ensure!(
            units.len() >= 2,
            "every sample is in the group {:?}, but at least 2 groups are needed",
            groups[0]
        );
        Ok(Self(units))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The units in a random order, from which [`fold`](Self::fold) cuts runs.
    pub fn shuffled(&self, seed: u64) -> Self {
        let mut units = self.0.clone();
        units.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        Self(units)
    }

    pub fn fold(&self, number: usize, folds: usize) -> Fold {
        let (start, end) = (number * self.count() / folds, (number + 1) * self.count() / folds);
        let training = [self.0[..start].concat(), self.0[end..].concat()].concat();
        let sizes = self.0[..start].iter().chain(&self.0[end..]).map(Vec::len);
        Fold { training, held_out: self.0[start..end].concat(), units: Self::consecutive(sizes) }
    }

    /// Units of these sizes, one after the other.
    fn consecutive(sizes: impl Iterator<Item = usize>) -> Self {
        let mut samples = 0..;
        Self(sizes.map(|size| samples.by_ref().take(size).collect()).collect())
    }

    /// Each unit's number of samples.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(Vec::len)
    }

    /// Keeps the first units that hold at most this many `samples`, and cuts each down to its first
    /// members if the `least` number of units would otherwise hold more.
    pub fn limit(&mut self, samples: usize, least: usize) {
        if self.sizes().sum::<usize>() <= samples {
            return;
        }
        self.0.iter_mut().for_each(|unit| unit.truncate(samples / least));
        let mut total = 0;
        self.0.retain(|unit| {
            total += unit.len();
            total <= samples
        });
    }

    /// Where each sample's row comes from, when whole units trade places with others of their size.
    pub fn permutation(&self, random: &mut ChaCha8Rng) -> Vec<usize> {
        let mut by_size: Vec<&Vec<usize>> = self.0.iter().collect();
        by_size.sort_by_key(|unit| unit.len());
        let mut sources = vec![0; self.sizes().sum()];
        for peers in by_size.chunk_by(|a, b| a.len() == b.len()) {
            let mut shuffled = peers.to_vec();
            shuffled.shuffle(random);
            for (unit, source) in peers.iter().zip(shuffled) {
                unit.iter().zip(source).for_each(|(&sample, &source)| sources[sample] = source);
            }
        }
        sources
    }

    /// The samples of as many units, drawn with replacement. Each `number` has a stream of its own.
    pub fn resample(&self, seed: u64, number: usize) -> Vec<usize> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number as u64 + 1);
        let drawn = (0..self.count()).map(|_| &self.0[random.random_range(0..self.count())]);
        drawn.flatten().copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn subjects() -> Units {
        Units::new(&["a", "b", "a", "c", "b", "a"].map(String::from), 6).unwrap()
    }

    #[test]
    fn each_group_is_held_out_once_and_whole() {
        let units = subjects().shuffled(3);
        let mut held: Vec<_> = (0..3).map(|number| units.fold(number, 3).held_out).collect();
        held.sort();
        assert_eq!(held, [vec![0, 2, 5], vec![1, 4], vec![3]]);
        let Fold { training, held_out, .. } = units.fold(1, 2);
        let mut all = [training, held_out].concat();
        all.sort_unstable();
        assert_eq!(all, [0, 1, 2, 3, 4, 5]);
    }

    #[test]
    fn a_permutation_moves_whole_groups_among_those_of_their_size() {
        let units = Units::new(&["a", "b", "a", "c", "b"].map(String::from), 5).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut seen: Vec<_> = (0..20).map(|_| units.permutation(&mut random)).collect();
        seen.sort();
        seen.dedup();
        assert_eq!(seen, [[0, 1, 2, 3, 4], [1, 0, 4, 3, 2]]);
    }

    #[test]
    fn a_limit_keeps_enough_groups_however_large_they_are() {
        let mut units = Units::consecutive([500; 12].into_iter());
        units.limit(100, 10);
        assert_eq!(units.sizes().collect::<Vec<_>>(), [10; 10]);
    }

    #[test]
    fn a_resample_takes_the_members_of_a_group_equally_often() {
        let mut repeats = 0;
        for number in 0..20 {
            let drawn = subjects().resample(0, number);
            let times = |sample| drawn.iter().filter(|&&drawn| drawn == sample).count();
            assert_eq!([times(0), times(2), times(1)], [times(5), times(5), times(4)]);
            assert_eq!(times(0) + times(1) + times(3), 3);
            repeats += usize::from(times(0) > 1);
        }
        assert!(repeats > 0);
    }
}
