use sqppg::Matrix;
use sqppg_models::{Moments, Settings, Sparsity::Weight, ViewRows, pair_rows};

use crate::common::*;

fn view(columns: [[f64; 8]; 2]) -> Matrix {
    Matrix::from_rows(&columns).transposed()
}

#[test]
fn a_singular_view_gives_the_correlation_of_its_span() {
    let u =
        view([[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0], [2.0, 0.0, 1.0, 3.0, 0.0, 2.0, 1.0, 3.0]]);
    let v =
        view([[2.0, 1.0, 4.0, 3.0, 7.0, 5.0, 6.0, 9.0], [1.0, 0.0, 0.0, 2.0, 1.0, 0.0, 2.0, 1.0]]);
    let (sum, constant) =
        (Matrix::from_fn(8, 1, |i, _| u[(i, 0)] + u[(i, 1)]), Matrix::from_fn(8, 1, |_, _| 3.0));
    for extra in [vec![], vec![sum.clone()], vec![u.clone()], vec![constant], vec![sum; 9]] {
        let views = [joined(&[vec![u.clone()], extra].concat()), v.clone()];
        let fit = checked_cca(&cca(1, Weight(0.0), &[0.0]), &views, &Settings::default());
        assert_close(&[fit.correlations[0][(0, 1)]], &[0.892237], 1e-6);
        assert_close(
            covariance(&joined(&fit.scores), false).values(),
            &[1.0, 0.892237, 0.892237, 1.0],
            1e-6,
        );
        checked_cca(&cca(1, Weight(0.1), &[0.0]), &views, &Settings::default());
        let refusal = cca(3, Weight(0.0), &[0.0])
            .fit(&[(&views[0]).into(), (&views[0]).into()], &Settings::default());
        assert!(refusal.unwrap_err().to_string().contains("rank at most 2"));
    }
}

#[test]
fn tall_wide_sparse_and_summarised_views_agree() {
    for samples in [200, 25] {
        let mut views = [factors(samples, 30, 1), factors(samples, 9, 2), factors(samples, 40, 3)];
        views[0].values_mut().iter_mut().for_each(|x| *x = x.max(0.0));
        let (mut options, settings) = (cca(2, Weight(0.1), &[]), Settings::default());
        let dense = checked_cca(&options, &views, &settings);
        let mixed = options
            .fit(&[as_sparse(&views[0]), (&views[1]).into(), as_sparse(&views[2])], &settings)
            .unwrap();
        assert_close(&mixed.shrinkage, &dense.shrinkage, 1e-10);
        options.shrinkage.clone_from(&dense.shrinkage);
        let summarised = options
            .fit_moments(Moments::from(covariance(&joined(&views), true)), &[30, 9, 40], &settings)
            .unwrap();
        for other in [mixed, summarised] {
            assert_close(other.solution.x.values(), dense.solution.x.values(), 1e-3);
        }
        for (k, reported) in dense.correlations.iter().enumerate() {
            let scores = Matrix::from_fn(samples, 3, |i, view| dense.scores[view][(i, k)]);
            assert_close(reported.values(), covariance(&scores, true).values(), 1e-9);
        }
    }
}

#[test]
fn large_sparse_views_agree_with_dense_ones_without_forming_their_covariance() {
    let mut views = [factors(30, 700, 1), factors(30, 500, 2)];
    views[0].values_mut().iter_mut().for_each(|x| *x = x.max(0.0));
    let (options, mut settings) = (cca(2, Weight(0.0), &[0.5]), Settings::default());
    let dense = checked_cca(&options, &views, &settings);
    // Σ alone would take 11.5 MB.
    settings.memory_limit = 5_000_000;
    let sparse = options.fit(&[as_sparse(&views[0]), (&views[1]).into()], &settings).unwrap();
    assert!(sparse.solution.converged());
    assert_close(sparse.solution.x.values(), dense.solution.x.values(), 1e-4);
    assert_close(sparse.correlations[0].values(), dense.correlations[0].values(), 1e-6);
}

#[test]
fn opposed_variables_keep_nonnegative_weights() {
    let (first, mut options) = (noise(12, 1, 1), cca(1, Weight(0.0), &[]));
    let second = Matrix::from_fn(12, 1, |i, _| 0.1 * i as f64 - 5.0 * first[(i, 0)]);
    options.penalty.nonnegative = true;
    assert_close(
        checked_cca(&options, &[first, second], &Settings::default()).solution.x.values(),
        &[1.0, 1.0],
        1e-6,
    );
}

#[test]
fn the_unpenalised_start_is_the_solution_for_two_views() {
    for (samples, variables) in [(100, 8), (20, 15), (20, 60)] {
        let views = [factors(samples, variables, 1), factors(samples, 12, 2)];
        assert_eq!(
            checked_cca(&cca(2, Weight(0.0), &[0.3]), &views, &Settings::default())
                .solution
                .iterations,
            0
        );
    }
}

#[test]
fn shrinkage_matches_the_sum_over_pairs() {
    let views = [factors(15, 6, 1), factors(15, 40, 2)];
    let fit = checked_cca(&cca(1, Weight(0.1), &[]), &views, &Settings::default());
    for (view, (model, estimate)) in views.iter().zip(fit.model.views().iter().zip(fit.shrinkage)) {
        let z = |k: usize, j: usize| (view[(k, j)] - model.means()[j]) / model.scales()[j];
        let (mut variances, mut squares) = (0.0, 0.0);
        for (i, j) in (0..view.columns()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mean = (0..15).map(|k| z(k, i) * z(k, j)).sum::<f64>() / 15.0;
            variances += 15.0 / 14_f64.powi(3)
                * (0..15).map(|k| (z(k, i) * z(k, j) - mean).powi(2)).sum::<f64>();
            squares += (15.0 / 14.0 * mean).powi(2);
        }
        assert_close(&[estimate], &[variances / squares], 1e-12);
    }
}

#[test]
fn held_out_correlation_tells_signal_from_noise() {
    let mut options = cca(1, Weight(0.05), &[0.3]);
    options.folds = 5;
    let both = |views: [Matrix; 2]| {
        let fit = checked_cca(&options, &views, &Settings::default());
        (fit.correlations[0][(0, 1)], fit.held_out_correlations.unwrap()[0][(0, 1)])
    };
    let (fitted, held_out) = both([noise(60, 100, 1), noise(60, 100, 2)]);
    assert!(fitted > 0.9 && held_out.abs() < 0.4, "{fitted} and {held_out}");
    assert!(both([factors(60, 100, 1), factors(60, 100, 2)]).1 > 0.9);
}

#[test]
fn rows_are_paired_by_name_and_across_drops() {
    let names = |text: &str| text.split(' ').map(String::from).collect::<Vec<_>>();
    let (abc, cab, abd, aab, cb) =
        (names("a b c"), names("c a b"), names("a b d"), names("a a b"), names("c b"));
    let first = ViewRows::new("U", 3, Some(&abc));
    let pair = |second| {
        pair_rows(&[first, second]).map(|pairing| pairing.rows).map_err(|error| error.to_string())
    };
    assert_eq!(pair(ViewRows::new("V", 3, Some(&cab))).unwrap(), [[0, 1, 2], [1, 2, 0]]);
    assert_eq!(
        pair(ViewRows::new("V", 2, Some(&cb)).after_dropping(&[1])).unwrap(),
        [[1, 2], [1, 0]]
    );
    assert_eq!(pair(ViewRows::new("V", 2, None).after_dropping(&[1])).unwrap(), [[0, 2], [0, 1]]);
    assert_eq!(pair(ViewRows::new("V", 2, None)).unwrap_err(), "V has 2 rows, but U has 3");
    assert!(pair(ViewRows::new("V", 3, Some(&abd))).unwrap_err().ends_with("V has no row \"c\""));
    assert!(pair(ViewRows::new("V", 3, Some(&aab))).unwrap_err().ends_with("\"a\" repeats in V"));
    assert!(
        pair_rows(&[first, ViewRows::new("V", 3, Some(&cab)), ViewRows::new("W", 3, None)])
            .is_err()
    );
}

#[test]
fn unscaled_views_in_unlike_units_get_a_weight_that_removes_variables() {
    let in_units = |unit: f64, seed: u64| {
        let (common, own) = (noise(60, 1, 0), noise(60, 20, seed));
        Matrix::from_fn(60, 20, |i, j| {
            unit * (own[(i, j)] + if j < 4 { common[(i, 0)] } else { 0.0 })
        })
    };
    let mut options = cca(1, sqppg_models::Sparsity::Keep(0.9), &[]);
    options.scale = false;
    for unit in [30.0, 1e3] {
        let views = [in_units(unit, 1), in_units(0.5, 2)];
        let solution = checked_cca(&options, &views, &Settings::default()).solution;
        assert!(solution.weight > 0.0 && solution.nonzeros() < 35, "{}", solution.nonzeros());
    }
}
