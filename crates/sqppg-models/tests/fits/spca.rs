use sqppg::{Matrix, Status};
use sqppg_models::{Error, Method, Moments, PcaFit, Settings, Sparsity::Weight};

use crate::common::*;

/// The weight is on the scale of AᵀA, which is three times the covariance of four samples.
fn two_unscaled(samples: &Matrix, weight: f64) -> PcaFit {
    let mut options = pca(2, Weight(weight / 3.0));
    options.scale = false;
    checked_pca(&options, samples, &Settings::default())
}

#[test]
fn variance_is_discounted_for_correlated_scores() {
    let fit = two_unscaled(&table_d(), 1.0);
    assert_close(fit.solution.x.values(), &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0], 1e-5);
    assert_close(&[3.0 * fit.solution.objective], &[-54.0], 1e-4);
    assert_close(&fit.explained_variance_ratio, &[0.6, 0.266667], 1e-5);
}

#[test]
fn new_rows_are_scored_with_the_training_means() {
    let fit = two_unscaled(&table_d(), 1.0);
    let score = |row| fit.model.views()[0].transform(&(&Matrix::from_rows(&[row])).into()).unwrap();
    assert_close(score([13.0, 23.0, 31.0]).values(), &[3.0, 3.0], 1e-5);
    assert_close(score([10.0, 20.0, 30.0]).values(), &[0.0, 0.0], 1e-12);
    assert_close(fit.scores.unwrap().values(), &[3.0, 3.0, -3.0, -3.0, 3.0, -1.0, 1.0, -3.0], 1e-5);
}

#[test]
fn no_penalty_gives_the_principal_axes_from_any_start_and_row_order() {
    let (table, axes) = (table_d(), [0.881675, 0.471858, 0.0, -0.471858, 0.881675, 0.0]);
    for samples in [Matrix::from_fn(4, 3, |i, j| table[(3 - i, j)]), table.clone()] {
        let fit = two_unscaled(&samples, 0.0);
        assert_close(fit.solution.x.values(), &axes, 1e-5);
        assert_close(&fit.explained_variance_ratio, &[0.707037, 0.226297], 1e-5);
    }
    let (mut options, mut settings) = (pca(2, Weight(0.0)), Settings::default());
    (options.scale, settings.start, settings.starts) = (false, Some(noise(3, 2, 1)), 3);
    assert_close(checked_pca(&options, &table, &settings).solution.x.values(), &axes, 1e-5);
}

#[test]
fn a_huge_penalty_keeps_the_variables_of_most_variance() {
    for weight in [1e3, 1e6, 1e12] {
        let x = two_unscaled(&table_d(), weight).solution.x;
        assert_close(x.values(), &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0], 1e-6);
        assert_eq!(x.values().iter().filter(|&&x| x != 0.0).count(), 2);
    }
    // Equal variances and a repeated column offer the solver saddles to stop at.
    for samples in [joined(&[wine(), wine()]), factors(20, 90, 1)] {
        assert_eq!(
            checked_pca(&pca(3, Weight(1e6)), &samples, &Settings::default()).solution.nonzeros(),
            3
        );
    }
}

#[test]
fn every_method_reaches_the_wine_value() {
    for &method in Method::ALL {
        let mut settings = Settings::default();
        settings.method = method.name().parse().unwrap();
        let fit = checked_pca(&pca(3, Weight(0.5)), &wine(), &settings);
        assert!(
            fit.solution.objective <= -4.955110 * 0.97,
            "{method:?}: {}",
            fit.solution.objective
        );
        assert!(fit.explained_variance_ratio.is_sorted_by(|a, b| a >= b));
    }
    let fit = checked_pca(&pca(3, Weight(0.5)), &wine(), &Settings::default());
    assert!(fit.solution.objective <= -4.955110 + 1e-5);
}

#[test]
fn tall_wide_sparse_and_summarised_data_agree() {
    for (samples, variables) in [(300, 12), (12, 60), (410, 1001)] {
        let mut table = factors(samples, variables, 2);
        table.values_mut().iter_mut().for_each(|x| *x = x.max(0.0));
        table.column_mut(4).fill(0.0);
        let (options, settings) = (pca(2, Weight(0.3)), Settings::default());
        let dense = checked_pca(&options, &table, &settings);
        let sparse = options.fit(as_sparse(&table), &settings).unwrap();
        let summarised =
            options.fit_moments(Moments::from(covariance(&table, false)), &settings).unwrap();
        for other in [&sparse, &summarised] {
            assert_optimal(
                &covariance(&table, true),
                &[variables],
                &other.solution,
                options.penalty,
            );
            assert_close(other.solution.x.values(), dense.solution.x.values(), 1e-3);
        }
        let scores = sparse.model.views()[0].transform(&(&table).into()).unwrap();
        assert_close(sparse.scores.unwrap().values(), scores.values(), 1e-10);
        assert_close(
            sparse.model.views()[0].transform(&as_sparse(&table)).unwrap().values(),
            scores.values(),
            1e-10,
        );
    }
}

#[test]
fn constant_and_repeated_columns_are_named() {
    let (wine, settings) = (wine(), Settings::default());
    let plain = checked_pca(&pca(2, Weight(0.5)), &wine, &settings);
    let padded = checked_pca(
        &pca(2, Weight(0.5)),
        &joined(&[Matrix::from_fn(178, 1, |_, _| 0.1), wine.clone()]),
        &settings,
    );
    assert_eq!(padded.solution.notes, ["Constant, so given zero loadings: column 1."]);
    assert_eq!(padded.solution.x.column(1)[1..], *plain.solution.x.column(1));
    assert_eq!(padded.explained_variance_ratio, plain.explained_variance_ratio);

    let doubled = joined(&[wine.clone(), Matrix::from_fn(178, 1, |i, _| wine[(i, 6)])]);
    let notes = checked_pca(&pca(2, Weight(0.5)), &doubled, &settings).solution.notes;
    assert!(notes[0].ends_with("column 14 = column 7."), "{notes:?}");
}

#[test]
fn the_units_of_the_variables_do_not_matter() {
    let plain = checked_pca(&pca(3, Weight(0.5)), &wine(), &Settings::default());
    for unit in [1e-200, 1e200] {
        let mut table = wine();
        table.values_mut().iter_mut().for_each(|x| *x *= unit);
        let fit = pca(3, Weight(0.5)).fit((&table).into(), &Settings::default()).unwrap();
        assert_close(fit.solution.x.values(), plain.solution.x.values(), 1e-4);
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let refusal = |components, table: &Matrix| {
        pca(components, Weight(0.1))
            .fit(table.into(), &Settings::default())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(4, &joined(&[noise(30, 3, 1), noise(30, 3, 1)])).contains("rank 3"));
    assert!(refusal(5, &noise(5, 50, 1)).contains("rank at most 4"));
    assert!(refusal(0, &table_d()).contains("from 1 to"));
    assert!(refusal(1, &Matrix::zeros(5, 2)).contains("every variable is constant"));
    assert!(refusal(1, &noise(1, 3, 1)).contains("2 samples"));
    let mut holed = table_d();
    holed[(2, 1)] = f64::NAN;
    assert!(refusal(1, &holed).contains("row 3 of column 2 is NaN"));

    let mut settings = Settings::default();
    settings.memory_limit = 1 << 30;
    let modes = sqppg_models::grid_modes((4_000_000_000, 50.0), None, 2, 0.1, &settings);
    assert!(matches!(modes, Err(Error::TooLarge(_))));
}

#[test]
fn limits_are_statuses() {
    let (table, mut settings) = (factors(50, 200, 3), Settings::default());
    let status = |settings: &Settings| {
        pca(3, Weight(0.5)).fit((&table).into(), settings).unwrap().solution.status
    };
    settings.stopping.max_iterations = 1;
    assert_eq!(status(&settings), Status::IterationLimit);
    settings.stopping.time_limit = 0.0;
    assert_eq!(status(&settings), Status::TimeLimit);
}

#[test]
fn random_starts_find_minima_as_good_as_those_of_lsq() {
    let mean_objective = |method| {
        let mut settings = Settings::default();
        (settings.method, settings.starts) = (method, 20);
        let fit = pca(5, Weight(1.0)).fit((&wine()).into(), &settings).unwrap();
        fit.solution.spread.unwrap().objectives.iter().sum::<f64>() / 20.0
    };
    let (ours, theirs) = (mean_objective(Method::default()), mean_objective(Method::LsqI));
    assert!(ours <= theirs + 0.005 * theirs.abs(), "{ours} and {theirs}");
}
