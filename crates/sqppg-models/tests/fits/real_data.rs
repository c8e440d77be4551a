//! Checks on public data sets, which are read from the folder that SQPPG_DATA names.

use sqppg::Matrix;
use sqppg_models::{Method, Moments, Settings, Sparsity};

use crate::common::*;

fn read(name: &str) -> Matrix {
    let folder = std::env::var("SQPPG_DATA").expect("SQPPG_DATA names the data folder");
    parse(&std::fs::read_to_string(format!("{folder}/{name}.csv")).unwrap())
}

fn nutrimouse() -> Vec<Matrix> {
    ["nutrimouse_gene", "nutrimouse_lipid"].map(read).into()
}

/// Each objective with its reference value.
fn objectives(method: Method) -> [(f64, f64); 5] {
    let (mut settings, weight) = (Settings::default(), Sparsity::Weight);
    settings.method = method;
    let (matrix, options) = (read("pitprops_corr"), pca(6, weight(0.5)));
    let pitprops = options.fit_moments(Moments::from(matrix.clone()), &settings).unwrap().solution;
    assert_optimal(&matrix, &[13], &pitprops, options.penalty);
    let russett = ["russett_agriculture", "russett_industry", "russett_politics"].map(read);
    [
        (checked_pca(&pca(3, weight(0.5)), &wine(), &settings).solution.objective, -4.955110),
        (pitprops.objective, -6.131766),
        (
            checked_pca(&pca(4, weight(4.0)), &read("colon"), &settings).solution.objective,
            -879.3090,
        ),
        (
            checked_cca(&cca(1, weight(0.2), &[0.2]), &nutrimouse(), &settings).solution.objective,
            -3.657279,
        ),
        (
            checked_cca(&cca(1, weight(0.2), &[0.1]), &russett, &settings).solution.objective,
            -5.848603,
        ),
    ]
}

#[test]
#[ignore = "needs SQPPG_DATA"]
fn the_default_method_is_as_good_as_the_references() {
    for (found, reference) in objectives(Method::Accelerated) {
        assert!(found <= reference * (1.0 - 2e-6), "{found} against {reference}");
    }
}

#[test]
#[ignore = "needs SQPPG_DATA"]
fn the_published_method_is_within_three_per_cent() {
    for (found, reference) in objectives(Method::SqpPg) {
        assert_close(&[found / reference], &[1.0], 0.03);
    }
}

#[test]
#[ignore = "needs SQPPG_DATA"]
fn nonzeros_land_within_five_per_cent() {
    let settings = Settings::default();
    let tcga = ["tcga_mrna", "tcga_mirna", "tcga_protein"].map(read);
    let tables = [read("colon"), read("nutrimouse_gene"), tcga[0].clone()];
    for (components, count) in
        [1, 3].into_iter().flat_map(|k| [5, 10, 20, 50, 100].map(|count| (k, count)))
    {
        let sparsity = Sparsity::Nonzeros(count);
        let pcas = tables
            .iter()
            .map(|table| checked_pca(&pca(components, sparsity), table, &settings).solution);
        let views = [nutrimouse(), tcga.to_vec()];
        let ccas = views
            .iter()
            .map(|views| checked_cca(&cca(components, sparsity, &[]), views, &settings).solution);
        for solution in pcas.chain(ccas) {
            // There can be no fewer nonzeros than constraints, and a fit that needs more says so.
            let views = solution.multipliers.len() / components.pow(2);
            let fewest = views * components * (components + 1) / 2;
            assert_eq!(
                solution.notes.iter().any(|note| note.contains("uncorrelated")),
                components * count < fewest
            );
            let (found, wanted) = (solution.nonzeros(), fewest.max(components * count));
            assert!(
                20 * found.abs_diff(wanted) <= wanted,
                "{found} for {wanted} of {} variables",
                solution.x.rows()
            );
        }
    }
}

#[test]
#[ignore = "needs SQPPG_DATA"]
fn nonnegative_fits_converge() {
    for weight in [0.0, 0.1, 1.0].map(Sparsity::Weight) {
        let (mut components, mut canonical) = (pca(4, weight), cca(2, weight, &[]));
        (components.penalty.nonnegative, canonical.penalty.nonnegative) = (true, true);
        for name in ["colon", "tcga_mrna", "nutrimouse_lipid"] {
            checked_pca(&components, &read(name), &Settings::default());
        }
        checked_cca(&canonical, &nutrimouse(), &Settings::default());
    }
}

/// The multipliers of its first fold diverge, at a local minimum of the violation.
#[test]
#[ignore = "needs SQPPG_DATA"]
fn folds_of_five_nonnegative_components_end_promptly() {
    let (mut options, mut settings) = (cca(5, Sparsity::Weight(0.25), &[]), Settings::default());
    (options.penalty.nonnegative, options.folds, settings.stopping.max_iterations) =
        (true, 5, 2000);
    settings.watcher = Some(std::sync::Arc::new(|progress| {
        assert!(progress.record.residual < 1e100 && progress.record.iteration < 2000);
    }));
    checked_cca(&options, &nutrimouse(), &settings);
}

#[test]
#[ignore = "needs SQPPG_DATA"]
fn the_default_is_sparse_on_real_data() {
    let colon = checked_pca(&pca(2, Sparsity::Automatic), &read("colon"), &Settings::default());
    assert!(supports(&colon.solution.x).iter().all(|genes| (5..=100).contains(&genes.len())));
    let mut options = cca(2, Sparsity::Automatic, &[]);
    (options.scale, options.folds) = (false, 5);
    let mice = checked_cca(&options, &nutrimouse(), &Settings::default());
    assert!(mice.solution.zeros() > 0.5 && mice.held_out_correlations.unwrap()[0][(0, 1)] > 0.5);
}
