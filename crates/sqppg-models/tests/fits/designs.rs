//! Counts for each view or component, designs, and outcomes.

use sqppg::Matrix;
use sqppg_linalg::Cholesky;
use sqppg_linalg::decompose::{product, symmetric_eigen};
use sqppg_linalg::vector::dot;
use sqppg_models::{Data, MccaFit, Model, Moments, Settings, SparseMcca, SparsePca, Sparsity};

use crate::common::*;

/// For each component, the nonzeros in each view.
fn counts(fit: &MccaFit) -> Vec<Vec<usize>> {
    let by_view: Vec<_> = fit.model.views().iter().map(|view| supports(&view.loadings())).collect();
    (0..fit.solution.x.columns())
        .map(|k| by_view.iter().map(|view| view[k].len()).collect())
        .collect()
}

#[track_caller]
fn assert_refused(options: &SparseMcca, views: &[Data<'_>], cause: &str) {
    let message = options.fit(views, &Settings::default()).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn each_component_has_its_own_count_in_the_order_given() {
    let mut options = SparsePca::new(3);
    options.counts = vec![2, 7, 4];
    let x = checked_pca(&options, &wine(), &Settings::default()).solution.x;
    assert_eq!(supports(&x).iter().map(Vec::len).collect::<Vec<_>>(), [2, 7, 4]);
    options.counts = vec![2, 70, 4];
    let notes = checked_pca(&options, &wine(), &Settings::default()).solution.notes;
    assert!(notes[0].starts_with("Could not reach the counts 2, 70, 4"), "{notes:?}");
    options.counts.pop();
    let refusal = options.fit((&wine()).into(), &Settings::default()).unwrap_err();
    assert!(refusal.to_string().contains("2 counts of nonzeros for 3 components"));
}

#[test]
fn each_view_has_its_own_count() {
    // Formed, and factored.
    for samples in [80, 25] {
        let views = [factors(samples, 20, 0), factors(samples, 12, 1), factors(samples, 4, 2)];
        let mut options = cca(2, Sparsity::Automatic, &[]);
        options.counts = vec![8, 3, 4];
        assert_eq!(counts(&checked_cca(&options, &views, &Settings::default())), [[8, 3, 4]; 2]);
        options.penalty.shared = true;
        let shared = supports(&checked_cca(&options, &views, &Settings::default()).solution.x);
        assert!(shared[0] == shared[1] && shared[0].len() == 15);
        let exact = checked_cca(&cca(2, Sparsity::Exactly(18), &[]), &views, &Settings::default());
        assert_eq!(counts(&exact), [[7, 7, 4]; 2]);
        options.counts = vec![8, 1, 4];
        assert_refused(
            &options,
            &as_data(&views),
            "8, 1, 4 variables; uncorrelated scores take at least 2",
        );
        options.counts = vec![8, 3];
        assert_refused(&options, &as_data(&views), "2 counts of nonzeros for 3 views");
        (options.components, options.counts, options.penalty.nonnegative) =
            (1, vec![3, 3, 1], true);
        assert_eq!(counts(&checked_cca(&options, &views, &Settings::default())), [[3, 3, 1]]);
    }
}

/// The squared canonical correlations between the columns of `first` and of `second`, largest first.
fn squared_canonical_correlations(first: &Matrix, second: &Matrix) -> Vec<f64> {
    let frame = |table: &Matrix| {
        let centred = Matrix::from_fn(table.rows(), table.columns(), |i, j| {
            table[(i, j)] - mean(table.column(j))
        });
        sqppg_linalg::decompose::orthonormalize(centred.as_faer())
    };
    let cosines = product(frame(first).as_faer().transpose(), frame(second).as_faer());
    symmetric_eigen(product(cosines.as_faer().transpose(), cosines.as_faer()).as_faer()).unwrap().0
}

#[test]
fn direct_selection_mostly_finds_the_best_pairs() {
    let pairs = |view: &Matrix| -> Vec<Matrix> {
        let indices = (0..6).flat_map(|b| (0..b).map(move |a| [a, b]));
        indices.map(|pair| Matrix::from_fn(view.rows(), 2, |i, j| view[(i, pair[j])])).collect()
    };
    let mut found = 0;
    for seed in 0..20 {
        let views = linked_views(50, 6, 3, 0.6, seed);
        let mut best: f64 = 0.0;
        for first in pairs(&views[0]) {
            best = pairs(&views[1])
                .iter()
                .map(|second| squared_canonical_correlations(&first, second)[0])
                .fold(best, f64::max);
        }
        let fit = checked_cca(&cca(1, Sparsity::Exactly(4), &[0.0]), &views, &Settings::default());
        let shortfall = best.sqrt() - fit.correlations[0][(0, 1)];
        assert!((-1e-9..0.06).contains(&shortfall), "{shortfall}");
        found += usize::from(shortfall < 1e-6);
    }
    assert!(found >= 14, "{found}");
}

#[test]
fn a_design_weighs_the_pairs_but_not_the_reported_correlations() {
    let design = Matrix::from_rows(&[[7.0, 0.0, 1.0], [0.0, 0.0, 0.3], [1.0, 0.3, 0.0]]);
    for samples in [80, 25] {
        let views = [factors(samples, 20, 0), factors(samples, 12, 1), factors(samples, 6, 2)];
        for sparsity in [Sparsity::Weight(0.0), Sparsity::Weight(0.1), Sparsity::Automatic] {
            let mut options = cca(2, sparsity, &[0.3]);
            options.design = Some(design.clone());
            let fit = checked_cca(&options, &views, &Settings::default());
            let of_scores = covariance(&joined(&fit.scores), true);
            assert_close(
                &[fit.correlations[1][(0, 1)], fit.correlations[0][(1, 2)]],
                &[of_scores[(1, 3)], of_scores[(2, 4)]],
                1e-10,
            );
        }
    }
    let views = [factors(80, 5, 0), factors(80, 4, 1), factors(80, 3, 2)];
    let mut options = cca(1, Sparsity::Exactly(6), &[0.0]);
    options.design = Some(design);
    let matrix = Moments::from(covariance(&joined(&views), true));
    let of_matrix = options.fit_moments(matrix, &[5, 4, 3], &Settings::default()).unwrap();
    assert_close(
        of_matrix.solution.x.values(),
        checked_cca(&options, &views, &Settings::default()).solution.x.values(),
        1e-6,
    );
    let flawed = [
        ([0.0, 1.0, 0.0], "links view 3 to no other"),
        ([-1.0, 1.0, 1.0], "no weight may be negative"),
        ([1e-6, 1e-6, 1e-6], "largest weight is 1e-6"),
    ];
    for ([c, a, b], cause) in flawed {
        options.design = Some(Matrix::from_rows(&[[0.0, a, b], [a, 0.0, c], [b, c, 0.0]]));
        assert_refused(&options, &as_data(&views), cause);
    }
    options.design = Some(Matrix::zeros(2, 2));
    assert_refused(&options, &as_data(&views), "must be 3 x 3");
}

fn classes(samples: usize, count: usize) -> Vec<(String, Vec<String>)> {
    vec![("class".into(), (0..samples).map(|i| format!("c{}", i % count)).collect())]
}

/// Noise, in which variable j stands out for the samples of class j.
fn marked(samples: usize, variables: usize, count: usize, seed: u64) -> Matrix {
    let own = noise(samples, variables, seed);
    Matrix::from_fn(samples, variables, |i, j| {
        own[(i, j)] + f64::from(j == i % count) * (2.0 + j as f64)
    })
}

#[test]
fn an_outcome_of_labels_gives_fishers_discriminants_and_further_components() {
    let view = marked(90, 6, 3, 0);
    let indicators = Matrix::from_fn(90, 2, |i, j| f64::from(i % 3 == j));
    let expected: Vec<f64> = squared_canonical_correlations(&view, &indicators)
        .iter()
        .map(|square| square.sqrt())
        .collect();
    let data = [Data::from(&view), Data::of_labels(&classes(90, 3)).unwrap()];
    for components in [2, 4] {
        let fit = cca(components, Sparsity::Weight(0.0), &[0.0])
            .fit(&data, &Settings::default())
            .unwrap();
        assert!(fit.solution.converged() && fit.shrinkage == [0.0, 0.0]);
        assert_close(&[fit.correlations[0][(0, 1)], fit.correlations[1][(0, 1)]], &expected, 1e-6);
        let of_scores = covariance(&joined(&fit.scores), false);
        assert_close(
            &[of_scores[(1, 1 + components)], of_scores[(components, components)]],
            &[expected[1], 1.0],
            1e-6,
        );
        let stored = Model::from_json(&fit.model.to_json()).unwrap();
        assert!(
            stored == fit.model
                && stored.views()[1].is_outcome()
                && !stored.views()[0].is_outcome()
        );
        assert_eq!(stored.views()[1].variables().unwrap(), ["class=c0", "class=c1", "class=c2"]);
    }
}

#[test]
fn an_outcome_of_numbers_gives_the_regression_on_the_best_variables() {
    let (view, error) = (noise(100, 30, 0), noise(100, 1, 1));
    let outcome = Matrix::from_fn(100, 1, |i, _| {
        50.0 * (view[(i, 4)] - 2.0 * view[(i, 9)] + 0.3 * error[(i, 0)])
    });
    let data = [Data::from(&outcome).outcome(), Data::from(&view)];
    let fit = cca(1, Sparsity::Automatic, &[0.0]).fit(&data, &Settings::default()).unwrap();
    assert_eq!(supports(&fit.solution.x), [[0, 5, 10]]);
    let all = covariance(&joined(&[outcome.clone(), view.clone()]), true);
    let mut factor = Cholesky::new(2);
    *factor.matrix_mut() = Matrix::from_rows(&[[1.0, all[(5, 10)]], [all[(5, 10)], 1.0]]);
    let pulls = [all[(0, 5)], all[(0, 10)]];
    let mut slopes = pulls;
    assert!(factor.factor());
    factor.solve(&mut slopes);
    let multiple = dot(&slopes, &pulls).sqrt();
    let x = fit.solution.x.values();
    assert_close(&[x[0], x[5], x[10]], &[-1.0, -slopes[0] / multiple, -slopes[1] / multiple], 1e-6);
    assert_close(&[fit.correlations[0][(0, 1)]], &[multiple], 1e-9);
}

#[test]
fn an_outcome_is_neither_penalised_bounded_nor_counted() {
    let views = [marked(90, 40, 3, 0), marked(90, 30, 3, 1)];
    let data = [as_data(&views), vec![Data::of_labels(&classes(90, 3)).unwrap()]].concat();
    let fit = |options: &SparseMcca| {
        let fit = options.fit(&data, &Settings::default()).unwrap();
        assert!(fit.solution.converged(), "{}", fit.solution.message);
        fit
    };
    let mut options = cca(1, Sparsity::Weight(5.0), &[]);
    options.penalty.nonnegative = true;
    let heavy = fit(&options);
    assert_eq!(counts(&heavy), [[1, 1, 3]]);
    let (x, link) = (heavy.solution.x.values(), &heavy.correlations[0]);
    assert!(
        x[..70].iter().all(|&x| x >= 0.0) && x[70..].iter().any(|&x| x < 0.0) && link[(0, 2)] > 0.9
    );
    // A single variable has the weight 1 and an unshrunk score, and the outcome adds no penalty.
    assert_close(
        &[heavy.solution.objective],
        &[2.0 * 5.0 - link.values().iter().sum::<f64>()],
        1e-4,
    );
    let counted = counts(&fit(&cca(1, Sparsity::Nonzeros(10), &[])));
    assert_eq!(counted[0][0] + counted[0][1], 10);
    let mut options = cca(3, Sparsity::Automatic, &[]);
    options.counts = vec![5, 4];
    assert_eq!(counts(&fit(&options)), [[5, 4, 3]; 3]);
    let (options, mut settings) = (cca(2, Sparsity::Weight(0.3), &[]), Settings::default());
    let saved = fit(&options).solution;
    settings.start = Some(saved.x.clone());
    let again = options.fit(&data, &settings).unwrap().solution;
    assert_close(again.x.values(), saved.x.values(), 1e-4);
    assert!(
        2 * again.iterations < saved.iterations,
        "{} and {}",
        again.iterations,
        saved.iterations
    );
}

#[test]
fn outcomes_that_say_nothing_are_refused() {
    for (count, cause) in [(1, "has 1"), (30, "from 2 to 15 distinct labels")] {
        assert!(Data::of_labels(&classes(30, count)).unwrap_err().to_string().contains(cause));
    }
    let (view, labels) = (noise(30, 40, 0), Data::of_labels(&classes(30, 2)).unwrap());
    assert_refused(&SparseMcca::new(1), &[labels.clone(), labels], "every view is an outcome");
    assert_refused(
        &SparseMcca::new(1),
        &[Data::from(&view), Data::from(&view).outcome()],
        "can match any scores",
    );
}

#[test]
fn components_beyond_a_lone_outcome_do_not_change_the_count() {
    let view = marked(90, 60, 2, 0);
    let data = [Data::from(&view), Data::of_labels(&classes(90, 2)).unwrap()];
    let curve = |components: usize| {
        let fit = cca(components, Sparsity::Automatic, &[]).fit(&data, &Settings::default());
        fit.unwrap().solution.tuning.unwrap().points.pop().unwrap().held_out
    };
    assert_close(&[curve(3)], &[curve(1)], 1e-6);
}
