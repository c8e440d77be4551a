//! Small problems on which constrained solvers tend to go wrong.

use std::sync::atomic::{AtomicUsize, Ordering};

use sqppg::prox::{L1, Zero};
use sqppg::{FnProblem, InputError, Options, Status, Summary, check_derivatives, solve};

use crate::support::{assert_kkt, largest};

const A: [f64; 3] = [3.5, -4.5, 0.2];
pub const SOLUTION: [f64; 3] = [0.6, -0.8, 0.0];

fn distance_to_a(x: &[f64], gradient: &mut [f64], scale: f64) -> f64 {
    (0..3).for_each(|i| gradient[i] = scale * (x[i] - A[i]));
    (0..3).map(|i| 0.5 * scale * (x[i] - A[i]).powi(2)).sum()
}

/// scale·(‖x‖² − square) = 0.
pub fn sphere(square: f64, scale: f64) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
    move |x, c, jacobian| {
        c[0] = scale * (x.iter().map(|x| x * x).sum::<f64>() - square);
        (0..x.len()).for_each(|i| jacobian[i] = 2.0 * scale * x[i]);
    }
}

/// scale·½‖x − a‖² on the unit sphere. With h = 0.5·scale·‖x‖₁ its minimum is at `SOLUTION`.
pub fn nearest_on_sphere(scale: f64) -> FnProblem<'static> {
    FnProblem::new(3, move |x, gradient| distance_to_a(x, gradient, scale))
        .equalities(1, sphere(1.0, 1.0))
}

fn run(problem: &FnProblem<'_>, weight: f64, start: &[f64]) -> Summary {
    solve(problem, &L1::new(weight).unwrap(), start, &Options::default()).unwrap()
}

#[track_caller]
fn solved(
    problem: &FnProblem<'_>,
    weight: f64,
    start: &[f64],
    expected: &[f64],
    objective: f64,
) -> Summary {
    let summary = run(problem, weight, start);
    assert_kkt(problem, weight, start, &summary, 1e-6);
    assert!(
        largest(summary.x.iter().zip(expected).map(|(x, expected)| x - expected)) < 1e-5,
        "{:?}",
        summary.x
    );
    assert!((summary.objective / objective - 1.0).abs() < 1e-5, "{summary}");
    summary
}

#[test]
fn repeated_constraints_share_the_multiplier() {
    let problem =
        nearest_on_sphere(1.0).equalities(1, sphere(1.0, 1.0)).equalities(1, sphere(1.0, 3.0));
    let multipliers = solved(&problem, 0.5, &[1.0; 3], &SOLUTION, 11.77).multipliers;
    assert!((multipliers[0] + multipliers[1] + 3.0 * multipliers[2] + 2.0).abs() < 1e-5);
    assert!(largest(multipliers) < 10.0);
}

#[test]
fn more_equalities_than_variables() {
    let problem = FnProblem::new(2, |x, gradient| {
        gradient.fill(1.0);
        x[0] + x[1]
    })
    .equalities(3, |x, c, jacobian| {
        c.copy_from_slice(&[
            x[0] * x[0] + x[1] * x[1] - 5.0,
            x[0] * x[1] - 2.0,
            3.0 * x[0] - x[1] - 1.0,
        ]);
        jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1], x[1], x[0], 3.0, -1.0]);
    });
    solved(&problem, 0.5, &[2.0, 3.0], &[1.0, 2.0], 4.5);
}

#[test]
fn a_vanishing_jacobian_is_left_behind_at_any_scale() {
    for scale in [1.0, 1e-12] {
        let problem = FnProblem::new(2, |x, gradient| {
            gradient.copy_from_slice(&[2.0 * x[0], 6.0 * x[1]]);
            x[0] * x[0] + 3.0 * x[1] * x[1]
        })
        .equalities(1, sphere(4.0, scale));
        let summary = run(&problem, 0.5, &[0.0; 2]);
        assert_kkt(&problem, 0.5, &[0.0; 2], &summary, 1e-6);
        assert!((summary.objective - 5.0).abs() < 1e-5 && summary.x[1] == 0.0, "{summary}");
    }
}

#[test]
fn no_feasible_point_is_said_promptly_with_the_true_violation() {
    let problem = nearest_on_sphere(1.0)
        .equalities(1, |x, c, jacobian| (c[0], jacobian[0]) = (x[0] - 3.0, 1.0));
    let summary = run(&problem, 0.5, &[1.0; 3]);
    let violation =
        largest([summary.x.iter().map(|x| x * x).sum::<f64>() - 1.0, summary.x[0] - 3.0]);
    assert_eq!(summary.status, Status::Infeasible, "{summary}");
    assert!(
        violation >= 1.438
            && (summary.infeasibility - violation).abs() < 1e-12
            && summary.evaluations < 500,
        "{summary}"
    );
}

fn log_barrier(outside: f64) -> FnProblem<'static> {
    const WEIGHTS: [f64; 3] = [1.0, 9.0, 90.0];
    FnProblem::new(3, move |x, gradient| {
        (0..3).for_each(|i| gradient[i] = -WEIGHTS[i] / x[i]);
        if x.iter().all(|&x| x > 0.0) {
            (0..3).map(|i| -WEIGHTS[i] * x[i].ln()).sum()
        } else {
            outside
        }
    })
    .equalities(1, |x, c, jacobian| {
        c[0] = x.iter().sum::<f64>() - 1.0;
        jacobian.fill(1.0);
    })
}

#[test]
fn a_step_that_leaves_the_domain_is_shortened() {
    for outside in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        solved(&log_barrier(outside), 0.5, &[0.8, 0.1, 0.1], &[0.01, 0.09, 0.9], 36.259127);
    }
}

#[test]
fn nan_that_no_shorter_step_cures_is_named() {
    let error =
        solve(&log_barrier(f64::NAN), &Zero, &[-1.0, 1.0, 1.0], &Options::default()).unwrap_err();
    assert_eq!(error, InputError::NotFiniteAtStart { name: "objective" });

    for options in [Options::default(), sqppg::Method::sqp_pg().into()] {
        let calls = AtomicUsize::new(0);
        let problem = FnProblem::new(3, |x, gradient| {
            let value = distance_to_a(x, gradient, 1.0);
            gradient[1] += if calls.fetch_add(1, Ordering::Relaxed) >= 2 { f64::NAN } else { 0.0 };
            value
        })
        .equalities(1, sphere(1.0, 1.0));
        let summary = solve(&problem, &L1::new(0.5).unwrap(), &[1.0; 3], &options).unwrap();
        assert_eq!(summary.status, Status::NumericalFailure, "{summary}");
        assert!(
            summary.message.contains("gradient")
                && largest(summary.x).is_finite()
                && summary.objective.is_finite()
        );
    }
}

#[test]
fn the_objective_may_have_any_scale() {
    for scale in [1e-100, 1e-10, 1e10, 1e100] {
        solved(&nearest_on_sphere(scale), 0.5 * scale, &[0.0, 0.0, 1.0], &SOLUTION, 11.77 * scale);
    }
}

#[test]
fn the_multiplier_is_the_price_of_the_constraint() {
    let summary = solved(&nearest_on_sphere(1.0), 0.5, &[1.0; 3], &SOLUTION, 11.77);
    assert!((summary.multipliers[0] + 2.0).abs() < 1e-5 && summary.x[2] == 0.0);
    let wider = FnProblem::new(3, |x, gradient| distance_to_a(x, gradient, 1.0))
        .equalities(1, sphere(1.001, 1.0));
    assert!((summary.objective - run(&wider, 0.5, &[1.0; 3]).objective - 0.0020).abs() < 1e-5);
}

#[test]
fn a_wrong_gradient_is_found_by_the_check_that_a_stall_suggests() {
    let problem = FnProblem::new(3, |x, gradient| {
        let value = distance_to_a(x, gradient, 1.0);
        gradient[1] = x[1] + A[1];
        value
    })
    .equalities(1, sphere(1.0, 1.0));
    let mismatches = check_derivatives(&problem, &Zero, &[1.0; 3]).unwrap().mismatches;
    assert!(mismatches.len() == 1 && mismatches[0].name == "gradient[1]");
    assert!(mismatches[0].supplied == -3.5 && (mismatches[0].measured - 5.5).abs() < 1e-8);
    let summary = run(&problem, 0.5, &[1.0; 3]);
    assert!(
        summary.status == Status::Stalled && summary.message.contains("check_derivatives"),
        "{summary}"
    );
}

#[test]
fn a_start_at_the_solution_succeeds_at_once() {
    let summary = solved(&nearest_on_sphere(1.0), 0.5, &SOLUTION, &SOLUTION, 11.77);
    assert!(summary.iterations == 0 && summary.evaluations <= 2);
}

#[test]
fn a_root_where_the_jacobian_is_singular_is_accepted_with_large_multipliers() {
    let problem = FnProblem::new(2, |_, _| 0.0).equalities(2, |x, c, jacobian| {
        let gap = x[0] - x[1] - 1.0;
        c.copy_from_slice(&[x[0] + x[1] - 3.0 + gap * gap, x[0] + x[1] - 3.0 - gap * gap]);
        jacobian.copy_from_slice(&[
            1.0 + 2.0 * gap,
            1.0 - 2.0 * gap,
            1.0 - 2.0 * gap,
            1.0 + 2.0 * gap,
        ]);
    });
    let h = L1::weighted(vec![0.5, 0.1]).unwrap();
    let summary = solve(&problem, &h, &[4.0, 1.0], &Options::default()).unwrap();
    let at = crate::support::Evaluation::of(&problem, &summary.x);
    let pulled = at.pulled(&summary.multipliers);
    assert!(summary.converged() && summary.evaluations < 100, "{summary}");
    assert!(largest([pulled[0] - 0.5, pulled[1] - 0.1]) <= 5e-7 && largest(at.constraints) <= 1e-6);
    assert!(largest([summary.x[0] - 2.0, summary.x[1] - 1.0]) < 1e-3);
}

#[test]
fn a_constant_objective_leaves_only_feasibility() {
    let problem = FnProblem::new(3, |_, _| 7.0).equalities(1, sphere(1.0, 1.0));
    assert_kkt(&problem, 0.0, &[3.0; 3], &run(&problem, 0.0, &[3.0; 3]), 1e-6);
}
