//! P-values, where it is known whether the views are related.

use sqppg::Matrix;
use sqppg_models::{Data, Moments, Settings, SparseMcca, Sparsity};

use crate::common::*;

fn p_values(options: &SparseMcca, views: &[Data<'_>], permutations: usize) -> Vec<f64> {
    let mut options = options.clone();
    options.permutations = permutations;
    options.fit(views, &Settings::default()).unwrap().p_values.unwrap()
}

/// Kolmogorov's test at the level 0.01, for values that are multiples of 1/20.
#[track_caller]
fn assert_uniform(values: &[f64]) {
    let count = values.len() as f64;
    for level in (1..20).map(|step| f64::from(step) / 20.0) {
        let share = values.iter().filter(|&&p| p <= level + 1e-9).count() as f64 / count;
        assert!((share - level).abs() < 1.63 / count.sqrt(), "{share} are at most {level}");
    }
}

#[test]
fn unrelated_views_have_uniform_p_values_although_the_count_is_tuned() {
    let options = cca(2, Sparsity::Automatic, &[]);
    let all: Vec<Vec<f64>> = (0..120)
        .map(|seed| p_values(&options, &as_data(&linked_views(30, 20, 0, 0.0, seed)), 19))
        .collect();
    assert_uniform(&all.iter().map(|p| p[0]).collect::<Vec<_>>());
    assert!(all.iter().all(|p| p[1] >= p[0]));
}

#[test]
fn replicates_are_permuted_together() {
    let replicated = |seed: u64| {
        let (subjects, own) = (noise(12, 8, 2 * seed), noise(36, 8, 2 * seed + 1));
        Matrix::from_fn(36, 8, |i, j| subjects[(i / 3, j)] + 0.2 * own[(i, j)])
    };
    let all = |options: &SparseMcca| -> Vec<f64> {
        (0..60)
            .map(|seed| {
                p_values(options, &as_data(&[replicated(2 * seed), replicated(2 * seed + 1)]), 19)
                    [0]
            })
            .collect()
    };
    let mut options = cca(1, Sparsity::Exactly(6), &[]);
    assert!(mean(&all(&options)) < 0.1);
    options.groups = (0..36).map(|i| (i / 3).to_string()).collect();
    assert_uniform(&all(&options));
}

#[test]
fn one_link_makes_one_component_significant() {
    let options = cca(2, Sparsity::Automatic, &[]);
    let all: Vec<Vec<f64>> = (0..20)
        .map(|seed| p_values(&options, &as_data(&linked_views(60, 40, 8, 1.0, seed)), 39))
        .collect();
    assert!(all.iter().all(|p| p[0] == 1.0 / 40.0), "{all:?}");
    // Of 20 true hypotheses, four or more are rejected at 0.05 with a probability below 0.02.
    assert!(all.iter().filter(|p| p[1] <= 0.05).count() <= 3, "{all:?}");
    let three_links = [factors(60, 12, 0), factors(60, 9, 1)];
    let p = p_values(&cca(4, Sparsity::Weight(0.0), &[]), &as_data(&three_links), 39);
    assert!(p[..3] == [1.0 / 40.0; 3] && p[3] > 0.05, "{p:?}");
}

#[test]
fn permutations_that_cannot_be_made_are_refused_or_explained() {
    let (views, mut options) = (linked_views(15, 4, 2, 1.0, 0), cca(1, Sparsity::Weight(0.1), &[]));
    options.permutations = 9;
    let matrix = Moments::from(covariance(&joined(&views), true));
    let refusal = options.fit_moments(matrix, &[4, 4], &Settings::default()).unwrap_err();
    assert!(refusal.to_string().contains("need the samples"));
    options.groups = (1..=5).flat_map(|size| vec![size.to_string(); size]).collect();
    let fit = options.fit(&as_data(&views), &Settings::default()).unwrap();
    assert_eq!(fit.p_values.unwrap(), [1.0]);
    assert!(fit.solution.notes.iter().any(|note| note.contains("5 of the 5 stay in place")));
}

#[test]
fn related_views_are_no_evidence_for_an_outcome() {
    let options = cca(1, Sparsity::Exactly(6), &[]);
    let p_value = |views: &[Matrix], outcome: &Matrix| {
        p_values(&options, &[vec![Data::from(outcome).outcome()], as_data(views)].concat(), 19)[0]
    };
    let of_noise = |seed| p_value(&linked_views(30, 10, 5, 2.0, seed), &noise(30, 1, 1000 + seed));
    assert_uniform(&(0..60).map(of_noise).collect::<Vec<_>>());
    assert_eq!(p_value(&linked_views(30, 10, 5, 2.0, 0), &noise(30, 1, 0)), 0.05);
}
