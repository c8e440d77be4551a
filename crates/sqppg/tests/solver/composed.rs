//! Regularisers of a map, and problems on orthonormal matrices, from Rust.

use sqppg::prox::{L1, Prox, TotalVariation, Zero};
use sqppg::{
    Composed, FnProblem, Method, Options, Problem, SparseMatrix, check_derivatives, solve,
    solve_composed,
};
use sqppg_problems::{Orthonormal, generate};

use crate::support::{Evaluation, assert_kkt, largest};

fn distance_to(target: &[f64]) -> FnProblem<'_> {
    let problem = FnProblem::new(target.len(), |x, gradient| {
        (0..x.len()).for_each(|j| gradient[j] = x[j] - target[j]);
        gradient.iter().map(|g| 0.5 * g * g).sum()
    });
    problem.with_hessian(|x, _, entries| (0..x.len()).for_each(|j| entries.add(j, j, 1.0)))
}

fn differences(n: usize) -> SparseMatrix {
    SparseMatrix::from_entries(
        n - 1,
        n,
        (1..n).flat_map(|j| [(j - 1, j - 1, -1.0), (j - 1, j, 1.0)]),
    )
    .unwrap()
}

#[test]
fn the_l1_norm_of_differences_is_total_variation_as_a_matrix_and_as_rows() {
    for n in [8, 300] {
        let target: Vec<f64> = (0..n).map(|j| ((j * j) as f64).sin()).collect();
        let mut expected = vec![0.0; n];
        TotalVariation::new(0.4).unwrap().prox(&target, &vec![1.0; n], &mut expected);
        let (matrix, h) = (differences(n), L1::new(0.4).unwrap());
        let with_rows = distance_to(&target).equalities(n - 1, |x, c, jacobian| {
            matrix.apply(x, c);
            matrix.entries().for_each(|(i, j, entry)| jacobian[i * n + j] = entry);
        });
        let statements = [
            (distance_to(&target), Composed::linear(&h, differences(n))),
            (with_rows, Composed::of_rows(&h, 0..n - 1)),
        ];
        for (problem, composed) in &statements {
            for method in [Method::default(), Method::accelerated()] {
                let options = method.into();
                let summary =
                    solve_composed(problem, &Zero, composed, &vec![0.0; n], &options, &mut ())
                        .unwrap();
                assert!(
                    summary.converged()
                        && largest((0..n).map(|j| summary.x[j] - expected[j])) < 1e-5,
                    "{summary}"
                );
                assert!(
                    (1..n)
                        .all(|j| (summary.composed[j - 1] == 0.0)
                            == (expected[j] == expected[j - 1]))
                );
                assert!(summary.x.len() == n && summary.multipliers.is_empty());
                let again =
                    solve_composed(problem, &Zero, composed, &summary, &options, &mut ()).unwrap();
                assert_eq!(again.iterations, 0);
            }
        }
    }
}

#[test]
fn maps_that_do_not_fit_are_refused() {
    let problem = distance_to(&[1.0; 3]);
    for (composed, words) in [
        (Composed::linear(Zero, differences(4)), "columns of the map is 4"),
        (Composed::of_rows(Zero, 0..1), "within 0..0"),
    ] {
        let error =
            solve_composed(&problem, &Zero, &composed, &[0.0; 3], &Options::default(), &mut ())
                .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn an_objective_of_ones_own_gets_the_constraints_of_sparse_pca() {
    let reference = generate::sparse_pca(60, 3, 2).unwrap();
    let variance = FnProblem::new(180, |x, gradient| {
        let at = Evaluation::of(&reference, x);
        gradient.copy_from_slice(&at.gradient);
        at.value
    });
    let (problem, start) = (Orthonormal::new(variance, 3).unwrap(), reference.random_start(1));
    assert!(problem.columns() == 3 && check_derivatives(&problem, &Zero, &start).unwrap().passed());
    let summary = solve(&problem, &L1::new(0.5).unwrap(), &start, &Options::default()).unwrap();
    assert_kkt(&reference, 0.5, &start, &summary, 1e-6);
}
