//! The count that held-out fit chooses, on models whose true count is known.

use sqppg::{Matrix, Status};
use sqppg_models::{Measure, Moments, Settings, SparseMcca, SparsePca, Sparsity};

use crate::common::*;

/// Noise, with a factor on the first `block` variables and a weaker one on the next.
fn two_blocks(samples: usize, variables: usize, block: usize, seed: u64) -> Matrix {
    let (factors, own) = (noise(samples, 2, 2 * seed), noise(samples, variables, 2 * seed + 1));
    let signal = |i: usize, j: usize| match j / block {
        0 => 1.2 * factors[(i, 0)],
        1 => 0.8 * factors[(i, 1)],
        _ => 0.0,
    };
    Matrix::from_fn(samples, variables, |i, j| own[(i, j)] + signal(i, j))
}

fn blocks(block: usize) -> Vec<Vec<usize>> {
    vec![(0..block).collect(), (block..2 * block).collect()]
}

#[test]
fn the_default_finds_planted_blocks() {
    for (seed, block) in [(0, 20), (1, 20), (2, 10), (3, 50)] {
        let samples = two_blocks(100, 500, block, seed);
        let solution = checked_pca(&SparsePca::new(2), &samples, &Settings::default()).solution;
        assert_eq!(supports(&solution.x), blocks(block));
        let tuning = solution.tuning.unwrap();
        assert_eq!(
            (tuning.measure, tuning.points[tuning.chosen].nonzeros),
            (Measure::SpannedVariance, block)
        );
    }
}

#[test]
fn a_factor_in_every_variable_is_still_told_by_few() {
    let samples = two_blocks(80, 200, 200, 0);
    let solution = checked_pca(&SparsePca::new(1), &samples, &Settings::default()).solution;
    // Ten variables measure the factor with a reliability of 10·1.44/(10·1.44 + 1) = 0.94.
    assert!((5..=50).contains(&solution.nonzeros()), "{}", solution.nonzeros());
    let tuning = solution.tuning.unwrap();
    assert_eq!(tuning.measure, Measure::PredictedVariance);
    // The factor is 1.44/2.44 of each variable's variance.
    assert_close(&[tuning.points.last().unwrap().held_out], &[0.59], 0.06);
}

#[test]
fn the_default_finds_the_linked_variables() {
    for seed in 0..3 {
        let views = linked_views(80, 300, 15, 0.8, seed);
        let fit = checked_cca(&SparseMcca::new(1), &views, &Settings::default());
        let used = &supports(&fit.solution.x)[0];
        let linked = used.iter().filter(|&&i| i % 300 < 15).count();
        assert!(linked >= 20 && used.len() <= 40, "{used:?}");
        // Fifteen variables have the reliability 15·0.64/(15·0.64 + 1) = 0.91.
        assert_close(&[fit.held_out_correlations.unwrap()[0][(0, 1)]], &[0.88], 0.07);
    }
}

#[test]
fn the_choice_flatters_its_own_curve_but_not_the_reported_correlation() {
    let (mut best, mut reported) = (Vec::new(), Vec::new());
    for seed in 0..80 {
        let views = linked_views(40, 30, 0, 0.0, seed);
        let fit = SparseMcca::new(1).fit(&as_data(&views), &Settings::default()).unwrap();
        let points = fit.solution.tuning.unwrap().points;
        best.push(points.iter().map(|point| point.held_out).fold(-1.0, f64::max));
        reported.push(fit.held_out_correlations.unwrap()[0][(0, 1)]);
    }
    // One figure has a standard deviation of 0.2, so their mean has one of 0.022.
    assert!(
        mean(&best) > 0.1 && mean(&reported).abs() < 0.05,
        "{} {}",
        mean(&best),
        mean(&reported)
    );
}

#[test]
fn without_enough_samples_the_default_keeps_a_share() {
    let (samples, settings) = (two_blocks(19, 12, 4, 0), Settings::default());
    let kept = checked_pca(&pca(2, Sparsity::Keep(0.9)), &samples, &settings).solution;
    let default = checked_pca(&SparsePca::new(2), &samples, &settings).solution;
    assert!(
        default.x == kept.x
            && default.tuning.is_none()
            && default.notes[0].contains("there are 19")
    );
    let matrix = Moments::from(covariance(&samples, true));
    assert_eq!(
        SparsePca::new(2).fit_moments(matrix, &settings).unwrap().solution.weight,
        kept.weight
    );
    let mut options = SparsePca::new(2);
    options.groups = (0..90).map(|i| (i % 9).to_string()).collect();
    let grouped = checked_pca(&options, &two_blocks(90, 12, 4, 0), &settings).solution;
    assert!(grouped.weight > 0.0 && grouped.notes[0].contains("10 groups, and there are 9"));
}

#[test]
fn a_large_table_is_sampled_and_screened_for_the_choice_alone() {
    for (samples, variables, bound) in
        [(1500, 60, "1000 of the 1500 samples"), (100, 2500, "2000 variables")]
    {
        let table = two_blocks(samples, variables, 10, 0);
        for data in [(&table).into(), as_sparse(&table)] {
            let fit = SparsePca::new(2).fit(data, &Settings::default()).unwrap();
            assert_eq!(supports(&fit.solution.x), blocks(10));
            assert!(fit.solution.notes[1].contains(bound), "{:?}", fit.solution.notes);
            assert_eq!(fit.scores.unwrap().rows(), samples);
        }
    }
    let views = linked_views(80, 2200, 10, 1.5, 0);
    let options = cca(1, Sparsity::Automatic, &[0.9]);
    for data in [as_data(&views), views.iter().map(as_sparse).collect()] {
        let used =
            supports(&options.fit(&data, &Settings::default()).unwrap().solution.x).remove(0);
        assert!(used.len() >= 10 && used.iter().all(|i| i % 2200 < 10), "{used:?}");
    }
}

#[test]
fn the_path_covers_the_counts_that_no_weight_gives() {
    let samples = two_blocks(60, 200, 100, 0);
    let default = checked_pca(&SparsePca::new(2), &samples, &Settings::default()).solution;
    let whole = checked_pca(&pca(2, Sparsity::Path), &samples, &Settings::default()).solution;
    assert_eq!(whole.x, default.x);
    assert!(
        whole.path.is_sorted_by(|a, b| a.weight <= b.weight)
            && whole.path.iter().all(|point| point.converged)
    );
    let counts = |direct: bool| -> Vec<f64> {
        whole
            .path
            .iter()
            .filter(|point| point.fixed_support == direct)
            .map(|point| point.nonzeros)
            .collect()
    };
    assert_eq!(
        counts(true),
        [200.0, 150.0, 100.0, 70.0, 50.0, 30.0, 20.0, 15.0, 10.0, 7.0, 5.0, 3.0]
    );
    assert!(!counts(false).iter().any(|count| (2.0..30.0).contains(count)), "{:?}", counts(false));
    let chosen: Vec<_> = whole.path.iter().filter(|point| point.chosen).collect();
    assert!(chosen.len() == 1 && chosen[0].objective == whole.objective);
}

#[test]
fn a_time_limit_ends_the_choice_with_a_status() {
    let mut settings = Settings::default();
    settings.stopping.time_limit = 1e-9;
    let fit = SparsePca::new(2).fit((&two_blocks(60, 200, 20, 0)).into(), &settings).unwrap();
    assert_eq!(fit.solution.status, Status::TimeLimit);
    assert!(fit.solution.notes[0].contains("time limit"), "{:?}", fit.solution.notes);
}

#[test]
fn views_in_unlike_units_get_a_sparse_fit_that_holds_out() {
    let mut views = linked_views(80, 100, 10, 1.0, 0);
    for (view, unit) in views.iter_mut().zip([1e4, 1e-3]) {
        view.values_mut().iter_mut().for_each(|value| *value *= unit);
    }
    let mut options = SparseMcca::new(1);
    options.scale = false;
    let fit = options.fit(&as_data(&views), &Settings::default()).unwrap();
    let used = supports(&fit.solution.x).remove(0);
    assert!(fit.solution.converged() && used.iter().all(|i| i % 100 < 10), "{used:?}");
    assert!(fit.held_out_correlations.unwrap()[0][(0, 1)] > 0.8);

    // With the estimated shrinkage, the units change neither the unpenalised fit nor how soon a path ends.
    options.penalty.sparsity = Sparsity::Keep(0.9);
    let kept = options.fit(&as_data(&views), &Settings::default()).unwrap().solution;
    assert!(kept.converged() && kept.weight > 0.0 && kept.iterations < 5000, "{}", kept.iterations);
    options.penalty.sparsity = Sparsity::Weight(0.0);
    let link = |views: &[Matrix]| {
        options.fit(&as_data(views), &Settings::default()).unwrap().correlations[0][(0, 1)]
    };
    assert_close(&[link(&views)], &[link(&linked_views(80, 100, 10, 1.0, 0))], 1e-6);
}
