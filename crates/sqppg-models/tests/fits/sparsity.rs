use sqppg::Matrix;
use sqppg_models::{Method, Settings, Sparsity};

use crate::common::*;

fn counts(x: &Matrix) -> Vec<usize> {
    (0..x.columns()).map(|j| x.column(j).iter().filter(|&&x| x != 0.0).count()).collect()
}

#[test]
fn a_weight_is_found_for_a_number_of_nonzeros() {
    for count in [1, 3, 5, 9] {
        let solution =
            checked_pca(&pca(3, Sparsity::Nonzeros(count)), &wine(), &Settings::default()).solution;
        assert_eq!((solution.nonzeros(), solution.fixed_support), (3 * count, false));
    }
    let views = [factors(40, 30, 1), factors(40, 50, 2)];
    assert_eq!(
        checked_cca(&cca(1, Sparsity::Nonzeros(12), &[]), &views, &Settings::default())
            .solution
            .nonzeros(),
        12
    );
}

#[test]
fn variables_are_chosen_directly_where_they_leave_together() {
    let solution =
        checked_pca(&pca(3, Sparsity::Nonzeros(10)), &factors(60, 300, 1), &Settings::default())
            .solution;
    assert!(solution.fixed_support && solution.notes[0].contains("chosen directly"));
    assert_eq!(counts(&solution.x), [10; 3]);
}

#[test]
fn exact_counts_hold_where_supports_overlap() {
    for count in 1..=13 {
        let solution =
            checked_pca(&pca(4, Sparsity::Exactly(count)), &wine(), &Settings::default()).solution;
        assert_eq!(counts(&solution.x), [count; 4]);
    }
}

#[test]
fn a_count_out_of_reach_is_explained() {
    let solution =
        checked_pca(&pca(2, Sparsity::Nonzeros(50)), &wine(), &Settings::default()).solution;
    assert!(solution.notes[0].contains("only 13 variables"), "{:?}", solution.notes);
}

#[test]
fn the_weight_that_keeps_a_share_is_the_paths_choice() {
    let mut options = pca(3, Sparsity::Keep(0.9));
    let default = checked_pca(&options, &wine(), &Settings::default()).solution;
    options.penalty.path = true;
    let path = checked_pca(&options, &wine(), &Settings::default()).solution;
    assert_eq!((default.weight, &default.x), (path.weight, &path.x));
    assert!(
        path.path.is_sorted_by(|a, b| a.weight < b.weight)
            && path.path.iter().all(|point| point.converged)
    );
    assert_eq!((path.path[0].nonzeros, path.path[path.path.len() - 1].nonzeros), (13.0, 1.0));
    let variance =
        default.weight * sqppg_linalg::vector::sum_norm(default.x.values()) - default.objective;
    assert!(variance >= -0.9 * path.path[0].objective && default.nonzeros() < 30);
}

#[test]
fn shared_components_use_the_same_variables() {
    for sparsity in [Sparsity::Nonzeros(8), Sparsity::Exactly(8)] {
        let mut options = pca(3, sparsity);
        options.penalty.shared = true;
        let x = checked_pca(&options, &wine(), &Settings::default()).solution.x;
        assert_eq!(counts(&x), [8; 3]);
        assert_eq!(counts(&x.transposed()).iter().filter(|&&used| used > 0).count(), 8);
    }
}

#[test]
fn nonnegative_loadings_are_optimal_despite_disjoint_supports() {
    let mut settings = Settings::default();
    settings.starts = 4;
    for sparsity in
        [Sparsity::Weight(0.0), Sparsity::Weight(0.5), Sparsity::Automatic, Sparsity::Exactly(3)]
    {
        let mut options = pca(3, sparsity);
        options.penalty.nonnegative = true;
        let x = checked_pca(&options, &wine(), &settings).solution.x;
        assert!(counts(&x.transposed()).iter().all(|&used| used <= 1));
    }
    let mut options = cca(2, Sparsity::Weight(0.1), &[]);
    options.penalty.nonnegative = true;
    checked_cca(&options, &[factors(40, 30, 1), factors(40, 50, 2)], &settings);
    settings.method = Method::ManPg;
    let views = [wine(), wine()];
    let refusal = options.fit(&[(&views[0]).into(), (&views[1]).into()], &settings).unwrap_err();
    assert!(refusal.to_string().contains("bounds"), "{refusal}");
}

#[test]
fn starts_give_one_answer_on_any_number_of_threads() {
    let fit = |starts, threads| {
        let mut settings = Settings::default();
        (settings.starts, settings.threads, settings.seed) = (starts, threads, 7);
        checked_pca(&pca(5, Sparsity::Weight(0.8)), &wine(), &settings).solution
    };
    let (single, serial, parallel) = (fit(1, 1), fit(12, 1), fit(12, 3));
    assert_eq!((&serial.x, &serial.spread), (&parallel.x, &parallel.spread));
    let spread = serial.spread.unwrap();
    assert_eq!(
        (spread.objectives[0], spread.objectives[spread.best]),
        (single.objective, serial.objective)
    );
    assert!(spread.objectives.iter().all(|&end| end >= serial.objective) && spread.agreeing < 12);
}
