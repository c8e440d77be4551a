//! Small problems on which a solver's verdict tends to be wrong, with derivatives and without.

use sqppg::prox::L1;
use sqppg::{DifferenceStep, Status, Summary};

use crate::model::{INF, Model, distance, linear};

fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> f64 {
    let valley = x[1] - x[0] * x[0];
    gradient[0] = -400.0 * valley * x[0] - 2.0 * (1.0 - x[0]);
    gradient[1] = 200.0 * valley;
    100.0 * valley * valley + (1.0 - x[0]).powi(2)
}

fn unit_sphere(x: &[f64], gradient: &mut [f64]) -> f64 {
    (0..x.len()).for_each(|j| gradient[j] = 2.0 * x[j]);
    x.iter().map(|x| x * x).sum::<f64>() - 1.0
}

#[track_caller]
fn assert_at(summary: &Summary, solution: &[f64], accuracy: f64) {
    assert!(
        summary.converged() && distance(&summary.x, solution) <= accuracy,
        "{summary}\n{:?}",
        summary.x
    );
}

#[track_caller]
fn assert_reaches(summaries: [Summary; 2], objective: f64) {
    for summary in summaries {
        assert!(summary.converged() && (summary.objective - objective).abs() <= 1e-5, "{summary}");
    }
}

#[test]
fn a_big_m_slack_loosens_nothing() {
    for price in [1e5, 1e6, 1e7, 1e9, 1e12] {
        let model = Model::new(|x, gradient| {
            gradient[2] = price;
            rosenbrock(x, gradient) + price * x[2]
        });
        for summary in model.bounded(&[-INF, -INF, 0.0], &[INF; 3]).solve_both(&[-1.2, 1.0, 1.0]) {
            assert_at(&summary, &[1.0, 1.0, 0.0], 1e-4);
        }
    }
}

#[test]
fn a_large_multiplier_loosens_nothing() {
    let a = [0.7, 0.2, 0.1];
    let model = Model::new(|x, gradient| {
        let mut value = 1e7 * (x.iter().sum::<f64>() - 1.0);
        for i in 0..3 {
            value += (i + 1) as f64 * (x[i] - a[i]).powi(2);
            gradient[i] = 2.0 * (i + 1) as f64 * (x[i] - a[i]) + 1e7;
        }
        value
    });
    for summary in model.equality(linear(&[1.0; 3], -1.0)).solve_both(&[0.0, 0.0, 1.0]) {
        assert_at(&summary, &a, 1e-3);
    }
}

#[test]
fn a_small_slope_on_a_large_variable_counts() {
    let model = Model::new(linear(&[-1e-7, 1.0], 0.0)).bounded(&[1e6, 0.0], &[1e7, 1.0]);
    for summary in model.solve_both(&[2e6, 0.5]) {
        assert_at(&summary, &[1e7, 0.0], 0.0);
    }
}

#[test]
fn a_far_start_does_not_loosen_the_test_of_a_small_objective() {
    let model = Model::new(|x, gradient| {
        let value = rosenbrock(x, gradient);
        gradient.iter_mut().for_each(|slope| *slope *= 1e-8);
        1e-8 * value
    });
    for summary in model.solve_both(&[100.0, 100.0]) {
        assert_at(&summary, &[1.0, 1.0], 1e-3);
    }
}

#[test]
fn small_variables_must_meet_their_constraints() {
    let model = Model::new(|x, gradient| {
        (0..2).for_each(|j| gradient[j] = 2.0 * x[j] / 1e-14);
        (x[0] * x[0] + x[1] * x[1]) / 1e-14
    });
    for summary in model.equality(linear(&[1.0; 2], -1e-7)).solve_both(&[0.0; 2]) {
        assert_at(&summary, &[5e-8; 2], 1e-12);
    }
}

#[test]
fn an_epigraph_is_not_unbounded() {
    let mut model = Model::new(linear(&[0.0, 0.0, 1.0], 0.0));
    for [a, b, c, d, e] in [
        [1.0, 1.0, -5.0, 0.0, 0.0],
        [11.0, 11.0, 5.0, -15.0, -80.0],
        [11.0, 21.0, -15.0, 0.0, -100.0],
    ] {
        model = model.inequality(move |x, gradient| {
            gradient.copy_from_slice(&[-2.0 * a * x[0] - c, -2.0 * b * x[1] - d, 1.0]);
            x[2] - (a * x[0] * x[0] + b * x[1] * x[1] + c * x[0] + d * x[1] + e)
        });
    }
    for height in [100.0, 0.0, 1e4, 1e8] {
        assert_reaches(model.solve_both(&[0.0, 0.0, height]), -6.234687);
    }
}

#[test]
fn a_symmetric_start_does_not_end_at_a_maximum_or_a_saddle() {
    let circle = Model::new(linear(&[1.0; 2], 0.0)).equality(unit_sphere);
    assert_reaches(circle.solve_both(&[1.0; 2]), -std::f64::consts::SQRT_2);
    let sphere = Model::new(|_, _| 0.0).equality(unit_sphere).with_h(L1::new(1.0).unwrap());
    assert_reaches(sphere.solve_both(&[1.0; 3]), 1.0);
    let wells = Model::new(|x, gradient| {
        gradient.copy_from_slice(&[2.0 * x[0], x[1].powi(3) - x[1]]);
        x[0] * x[0] + x[1].powi(4) / 4.0 - x[1] * x[1] / 2.0
    });
    assert_reaches(wells.solve_both(&[1.0, 0.0]), -0.25);
}

#[test]
fn a_way_down_may_lead_off_a_bound_or_past_an_inflection() {
    let cap = Model::new(|x, gradient| {
        (0..3).for_each(|j| gradient[j] = -2.0 * x[j]);
        -x.iter().map(|x| x * x).sum::<f64>()
    });
    assert_reaches(cap.bounded(&[0.0; 3], &[1.0; 3]).solve_both(&[0.0; 3]), -3.0);
    let cubic = Model::new(|x, gradient| {
        gradient[0] = 3.0 * x[0] * x[0];
        x[0].powi(3)
    });
    let cubic = cubic.bounded(&[-2.0], &[2.0]);
    for start in [0.0, 1.0] {
        assert_reaches(cubic.solve_both(&[start]), -8.0);
    }
}

#[test]
fn diverging_multipliers_are_not_convergence() {
    let model = Model::new(linear(&[1.0, -1.0], 0.0)).equality(|x, gradient| {
        gradient.copy_from_slice(&[2.0 * x[0], 1.0]);
        x[0] * x[0] + x[1] - 1.0
    });
    for summary in model.bounded(&[-1.0; 2], &[1.0; 2]).solve_both(&[0.5; 2]) {
        assert_at(&summary, &[-0.5, 0.75], 1e-5);
    }
}

#[test]
fn a_difference_step_follows_a_small_variable() {
    let model = Model::new(|x, gradient| {
        gradient[0] = 1e6 - 1.0 / x[0];
        x[0] / 1e-6 - (x[0] / 1e-6).ln()
    });
    let model = model.bounded(&[1e-9], &[INF]);
    for start in [3e-6, 1e-2] {
        for summary in model.solve_both(&[start]) {
            assert_at(&summary, &[1e-6], 1e-10);
        }
    }
}

#[test]
fn a_rounded_objective_is_not_flat() {
    let mut model = Model::new(|x, _| (1e4 * (x[0] - 1.0).powi(2)).round() / 1e4);
    let automatic = model.solve(&[0.0], false);
    assert!((automatic.x[0] - 1.0).abs() <= 0.01, "{automatic}");
    assert!(automatic.converged() || automatic.message.contains("noise floor"), "{automatic}");

    model.step = DifferenceStep::Absolute(vec![0.01]);
    assert_at(&model.solve(&[0.0], false), &[1.0], 0.01);

    model.step = DifferenceStep::Absolute(vec![1e-8]);
    let flat = model.solve(&[0.0], false);
    assert!(flat.status == Status::Stalled && flat.message.contains("difference step"), "{flat}");
}

#[test]
fn differences_leave_the_slope_of_a_fixed_variable_unknown() {
    let model = Model::new(linear(&[3.0], 0.0)).bounded(&[1.0], &[1.0]);
    let [exact, differenced] = model.solve_both(&[1.0]);
    assert!(exact.converged() && differenced.converged());
    assert_eq!((exact.gradient[0], exact.bound_multipliers[0]), (3.0, 3.0));
    assert!(differenced.gradient[0].is_nan() && differenced.bound_multipliers[0].is_nan());
}

#[test]
fn single_precision_is_recognised() {
    let mut model = Model::new(|x, gradient| {
        let (a, b) = (x[0] as f32, x[1] as f32);
        let valley = b - a * a;
        gradient[0] = f64::from(-400.0 * valley * a - 2.0 * (1.0 - a));
        gradient[1] = f64::from(200.0 * valley);
        f64::from(100.0 * valley * valley + (1.0 - a) * (1.0 - a))
    });
    for summary in model.solve_both(&[-1.2, 1.0]) {
        assert!(summary.iterations < 150 && distance(&summary.x, &[1.0; 2]) < 1e-3, "{summary}");
    }
    model.options.stopping.allows_single_precision = true;
    for summary in model.solve_both(&[-1.2, 1.0]) {
        assert_at(&summary, &[1.0; 2], 2e-3);
        assert!(
            summary.iterations < 100 && summary.message.contains("tolerance 3e-4"),
            "{summary}"
        );
    }
}

#[test]
fn a_run_stops_promptly_at_the_noise_floor_and_says_so() {
    let model = Model::new(|x, gradient| {
        rosenbrock(x, gradient) + 1e-7 * (1e12 * (x[0] + 1.7 * x[1])).sin()
    });
    let summary = model.solve(&[-1.2, 1.0], false);
    assert!(
        summary.status == Status::Stalled && summary.message.contains("noise floor"),
        "{summary}"
    );
    assert!(summary.iterations < 150 && distance(&summary.x, &[1.0; 2]) < 0.02, "{summary}");
}

#[test]
fn a_distant_minimum_is_not_unbounded() {
    let parabola = Model::new(|x, gradient| {
        gradient[0] = 2e-18 * x[0] - 1.0;
        1e-18 * x[0] * x[0] - x[0]
    });
    let bound = Model::new(linear(&[-1.0], 0.0)).bounded(&[0.0], &[5e17]);
    let limit = Model::new(linear(&[-1.0], 0.0)).inequality(linear(&[-1.0], 5e17));
    for model in [parabola, bound, limit] {
        let summary = model.solve(&[1.0], true);
        assert!(
            summary.status != Status::Unbounded && (summary.x[0] / 5e17 - 1.0).abs() < 1e-4,
            "{summary}"
        );
    }
}

#[test]
fn a_falling_objective_does_not_make_an_infeasible_problem_unbounded() {
    let model = Model::new(linear(&[-1.0, 0.0], 0.0))
        .equality(linear(&[1.0, -1.0], 0.0))
        .equality(linear(&[1.0, -1.0], -1.0));
    for summary in model.solve_both(&[0.0; 2]) {
        assert!(
            summary.message.contains("infeasible") || summary.status == Status::Infeasible,
            "{summary}"
        );
        assert!(!matches!(summary.status, Status::Unbounded | Status::Converged), "{summary}");
    }
}

#[test]
fn a_slope_that_only_fades_is_not_a_minimum() {
    let model = Model::new(|x, gradient| {
        gradient[0] = -1.0 / x[0];
        -x[0].ln()
    });
    for summary in model.solve_both(&[1.0]) {
        assert!(!summary.converged(), "{summary}");
    }
}
