//! Groups in folds, and stability under resampling.

use std::sync::{Arc, Mutex};

use sqppg::{Matrix, Status};
use sqppg_models::{Data, Moments, Settings, Sparsity};

use crate::common::*;

const REPLICATES: usize = 4;

/// Replicates that differ little, with each subject's spread over the table.
fn replicated(subjects: usize, variables: usize, seed: u64) -> Matrix {
    let levels = noise(subjects, variables, seed);
    let errors = noise(REPLICATES * subjects, variables, seed + 100);
    Matrix::from_fn(errors.rows(), variables, |i, j| {
        levels[(i % subjects, j)] + 0.1 * errors[(i, j)]
    })
}

fn subject_labels(subjects: usize) -> Vec<String> {
    (0..REPLICATES * subjects).map(|i| format!("subject {}", i % subjects)).collect()
}

/// Two blocks of five variables, each with its own factor of the same strength, and 20 of noise.
fn two_blocks(seed: u64) -> Matrix {
    let (factors, own) = (noise(80, 2, 7), noise(80, 30, seed));
    Matrix::from_fn(80, 30, |i, j| {
        own[(i, j)] + if j < 10 { 2.0 * factors[(i, j / 5)] } else { 0.0 }
    })
}

#[test]
fn replicates_of_unrelated_views_do_not_correlate_once_grouped() {
    let (mut apart, mut together) = (0.0, 0.0);
    for seed in 0..10 {
        let views = [replicated(30, 50, 2 * seed), replicated(30, 50, 2 * seed + 1)];
        let mut options = cca(1, Sparsity::Weight(0.0), &[]);
        options.folds = 5;
        let held_out = |options: &sqppg_models::SparseMcca| {
            checked_cca(options, &views, &Settings::default()).held_out_correlations.unwrap()[0]
                [(0, 1)]
        };
        apart += held_out(&options) / 10.0;
        options.groups = subject_labels(30);
        together += held_out(&options) / 10.0;
    }
    // The mean of ten correlations over 30 subjects has a standard error of about 0.07.
    assert!(apart > 0.8 && together.abs() < 0.2, "{apart} and {together}");
}

/// The blocks are equally strong, so resamples find them in either order.
#[test]
fn planted_variables_are_stable_in_their_own_component() {
    let (left, right, settings) = (two_blocks(1), two_blocks(2), Settings::default());
    let (mut one, mut both) = (pca(2, Sparsity::Exactly(5)), cca(2, Sparsity::Weight(1.0), &[1.0]));
    (one.bootstrap, both.bootstrap) = (40, 40);
    let of_sparse = one.fit(as_sparse(&left), &settings).unwrap().solution;
    let of_dense = checked_pca(&one, &left, &settings).solution;
    assert_eq!(of_sparse.stability, of_dense.stability);
    for solution in [of_dense, checked_cca(&both, &[left, right], &settings).solution] {
        let stability = solution.stability.unwrap();
        for k in 0..2 {
            let block = usize::from(solution.x[(0, k)].abs() < solution.x[(5, k)].abs());
            let (planted, others): (Vec<usize>, Vec<usize>) =
                (0..stability.rows()).partition(|i| i % 30 / 5 == block);
            assert!(planted.iter().all(|&i| stability[(i, k)] >= 0.9), "{stability:?}");
            // One that follows the factor by chance does so in most resamples too, so only the mean is low.
            let mean = others.iter().map(|&i| stability[(i, k)]).sum::<f64>() / others.len() as f64;
            assert!(mean < 0.25, "{mean}");
        }
    }
}

/// Drawn singly, the four copies of each subject make chance correlations look twice as certain.
#[test]
fn grouping_replicates_lowers_the_stability_of_noise() {
    let mut options = pca(1, Sparsity::Exactly(5));
    options.bootstrap = 60;
    let mean_of_selected = |options: &sqppg_models::SparsePca| {
        let of_seed = |seed: u64| {
            let solution =
                checked_pca(options, &replicated(20, 40, seed), &Settings::default()).solution;
            let shares = solution.stability.unwrap().into_values();
            let selected = solution.x.values().iter().zip(shares).filter(|(x, _)| **x != 0.0);
            selected.map(|(_, share)| share / 5.0).sum::<f64>()
        };
        (0..5).map(of_seed).sum::<f64>() / 5.0
    };
    let apart = mean_of_selected(&options);
    options.groups = subject_labels(20);
    let together = mean_of_selected(&options);
    assert!(together < apart - 0.1, "{together} and {apart}");
}

#[test]
fn threads_change_nothing_and_every_fit_is_counted() {
    let views = [factors(40, 12, 0), factors(40, 9, 1)];
    let mut options = cca(2, Sparsity::Automatic, &[]);
    (options.folds, options.bootstrap, options.permutations) = (5, 12, 7);
    let run = |threads: usize| {
        let (mut settings, heard) = (Settings::default(), Arc::new(Mutex::new(Vec::new())));
        let inbox = Arc::clone(&heard);
        settings.counter =
            Some(Arc::new(move |tally| inbox.lock().unwrap().push(tally.to_string())));
        settings.threads = threads;
        let fit = checked_cca(&options, &views, &settings);
        let mut heard = heard.lock().unwrap().clone();
        heard.sort();
        let evidence = (fit.held_out_correlations.unwrap(), fit.p_values.unwrap());
        (evidence, (fit.solution.stability.unwrap(), fit.solution.tuning.unwrap()), heard)
    };
    let alone = run(1);
    assert_eq!(alone, run(3));
    assert_eq!(alone.2.len(), 5 + 5 + 7 + 12);
    for last in [
        "5 of 5 folds that choose the count",
        "5 of 5 folds",
        "7 of 7 permutations",
        "12 of 12 resamples",
    ] {
        assert!(alone.2.contains(&last.to_owned()), "{last}");
    }
}

#[test]
fn resamples_without_a_fit_are_left_out_and_reported() {
    let mut options = pca(2, Sparsity::Weight(0.0));
    options.bootstrap = 30;
    // Many resamples of four samples have only two distinct ones, and so the rank one.
    let solution = checked_pca(&options, &noise(4, 3, 0), &Settings::default()).solution;
    assert!(solution.notes.iter().any(|note| note.starts_with("Partial stability")));
    assert_eq!(solution.stability.unwrap().values(), [1.0; 6]);
}

#[test]
fn bad_groups_and_counts_are_refused() {
    let refusal = |groups: &[&str], bootstrap: usize| {
        let mut options = pca(1, Sparsity::Automatic);
        options.groups = groups.iter().map(|&label| label.into()).collect();
        options.bootstrap = bootstrap;
        options.fit(Data::from(&table_d()), &Settings::default()).unwrap_err().to_string()
    };
    assert!(refusal(&["a", "b"], 0).contains("2 group labels for 4 samples"));
    assert!(refusal(&["a", "b", "", "b"], 0).contains("sample 3 has no group"));
    assert!(refusal(&["a"; 4], 0).contains("at least 2 groups"));
    assert!(refusal(&[], 100_001).contains("at most 100000"));
    let mut options = pca(1, Sparsity::Automatic);
    options.bootstrap = 1;
    let outcome =
        options.fit_moments(Moments::from(covariance(&wine(), true)), &Settings::default());
    assert!(outcome.unwrap_err().to_string().contains("need the samples"));
}

/// Where all variables correlate positively, no two nonnegative components have uncorrelated scores.
#[test]
fn impossible_nonnegative_components_end_promptly() {
    for seed in 0..4 {
        let view = |seed: u64| {
            let (common, own) = (noise(30, 1, 0), noise(30, 8, seed + 1));
            Matrix::from_fn(30, 8, |i, j| common[(i, 0)] + 0.7 * own[(i, j)])
        };
        let (left, right) = (view(seed), view(seed + 10));
        assert!(covariance(&left, true).values().iter().all(|&entry| entry > 0.0));
        let (mut options, mut settings) = (cca(2, Sparsity::Weight(0.2), &[]), Settings::default());
        (options.penalty.nonnegative, settings.stopping.max_iterations) = (true, 5000);
        let solution =
            options.fit(&[Data::from(&left), Data::from(&right)], &settings).unwrap().solution;
        assert!(
            matches!(solution.status, Status::Infeasible | Status::Stalled),
            "{}",
            solution.message
        );
        assert!(solution.stationarity < 1e20, "{}", solution.message);
    }
}
