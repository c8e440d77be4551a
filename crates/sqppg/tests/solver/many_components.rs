//! Orthonormal matrices with more columns than the paper has.

use std::f64::consts::PI;

use sqppg::prox::{GroupL2, L1, Zero};
use sqppg::{Options, Problem, Summary, solve};
use sqppg_linalg::DenseSymmetric;
use sqppg_problems::{Mcca, generate};

use crate::support::{Evaluation, assert_kkt, largest};

fn checked(problem: &impl Problem, weight: f64, start: &[f64]) -> Summary {
    let options = Options::default().with_max_iterations(400);
    let summary = solve(problem, &L1::new(weight).unwrap(), start, &options).unwrap();
    assert_kkt(problem, weight, start, &summary, 1e-6);
    summary
}

#[test]
fn without_a_penalty_the_modes_span_the_lowest_eigenvectors() {
    let (points, modes) = (256, 21);
    let problem = generate::compressed_modes(points, modes).unwrap();
    let stiffness = (points as f64 / 50.0).powi(2);
    let level = |wave: i32| stiffness * (1.0 - (2.0 * PI * f64::from(wave) / points as f64).cos());
    let expected: f64 = (-10..=10).map(level).sum();
    let summary = solve(&problem, &Zero, &problem.random_start(0), &Options::default()).unwrap();
    assert!(summary.converged(), "{summary}");
    assert!((summary.objective / expected - 1.0).abs() < 1e-7, "{summary}, not {expected}");
}

/// Far apart, each mode is the same bump, so the objective is a multiple of a single one's.
#[test]
fn modes_with_room_to_spare_do_not_feel_each_other() {
    let objective = |modes| {
        let problem = generate::compressed_modes(1024, modes).unwrap();
        checked(&problem, 1.0, &problem.random_start(0)).objective
    };
    assert!((objective(16) / (16.0 * objective(1)) - 1.0).abs() < 1e-4);
}

#[test]
fn crowded_modes_converge_and_resume() {
    for (points, modes, weight) in [(256, 20, 0.1), (1024, 24, 0.3)] {
        let problem = generate::compressed_modes(points, modes).unwrap();
        let start = problem.random_start(0);
        let cold = checked(&problem, weight, &start);
        let again = solve(&problem, &L1::new(weight).unwrap(), &cold, &Options::default()).unwrap();
        assert_kkt(&problem, weight, &start, &again, 1e-6);
        assert_eq!(again.iterations, 0);
    }
}

#[test]
fn sparse_pca_converges_with_twenty_components_and_follows_a_changed_weight() {
    let problem = generate::sparse_pca(200, 20, 0).unwrap();
    let start = problem.random_start(0);
    let cold = checked(&problem, 0.3, &start);
    let warm = solve(&problem, &L1::new(0.301).unwrap(), &cold, &Options::default()).unwrap();
    assert_kkt(&problem, 0.301, &start, &warm, 1e-6);
    assert!(warm.evaluations < cold.evaluations / 2, "{warm} after {cold}");
}

#[test]
fn multiview_cca_converges_with_twelve_components() {
    let generated = generate::mcca(150, 3, 0).unwrap();
    let covariance = DenseSymmetric::new(generated.dense_covariance().unwrap().clone()).unwrap();
    let problem = Mcca::new(covariance, &[50; 3], 12).unwrap();
    checked(&problem, 0.05, &problem.random_start(0));
}

#[test]
fn a_penalty_on_rows_removes_whole_rows() {
    let (rows, columns, weight) = (100, 15, 10.0);
    let problem = generate::sparse_pca(rows, columns, 0).unwrap();
    let h = GroupL2::rows(weight, rows, columns).unwrap();
    let summary = solve(&problem, &h, &problem.random_start(0), &Options::default()).unwrap();
    assert!(summary.converged(), "{summary}");
    let at = Evaluation::of(&problem, &summary.x);
    let (target, scale) =
        (at.target(&summary.multipliers), largest(at.gradient.clone()).max(weight));
    let row = |matrix: &[f64], i| (0..columns).map(|j| matrix[i + j * rows]).collect::<Vec<f64>>();
    let length = |row: &[f64]| row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let mut empty = 0;
    for (x, slope) in (0..rows).map(|i| (row(&summary.x, i), row(&target, i))) {
        if length(&x) == 0.0 {
            empty += 1;
            assert!(length(&slope) <= weight + 4e-6 * scale);
        } else {
            let errors = x.iter().zip(&slope).map(|(entry, g)| g - weight * entry / length(&x));
            assert!(largest(errors) <= 1.001e-6 * scale);
        }
    }
    assert!(empty > 0 && largest(at.constraints) <= 1e-6);
}
