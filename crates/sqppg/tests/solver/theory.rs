//! The claims of the paper's sections 3 and 4, on seeded random problems.

use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg::prox::{L1, Prox};
use sqppg::subproblem::Subproblem;
use sqppg::{Method, Metric, Options, Record, SqpPgOptions, Stopping, solve_observed};
use sqppg_core::method::{Instance, Point};
use sqppg_linalg::vector::dot;

use crate::planted::{Planted, WEIGHT};
use crate::support::largest;

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Poses subproblems at random points, in random diagonal metrics.
fn on_random_subproblems(check: impl Fn(&mut Subproblem<'_>, &Point<'_>, &[f64], &mut ChaCha8Rng)) {
    for seed in 0..100 {
        let (mut planted, mut rng) = (Planted::new(seed), ChaCha8Rng::seed_from_u64(seed));
        let x = planted.start(1.0);
        let (problem, h, stopping) =
            (planted.problem(), L1::new(WEIGHT).unwrap(), Stopping::default());
        let instance = Instance::new(&problem, &h, &stopping).unwrap();
        let (mut point, mut subproblem) = (instance.new_point(), Subproblem::new(&instance));
        point.x.copy_from_slice(&x);
        assert!(instance.evaluate(&mut point).unwrap());
        let metric: Vec<f64> = x.iter().map(|_| rng.random_range(-2.0..2.0_f64).exp()).collect();
        subproblem.set_metric(&metric);
        check(&mut subproblem, &point, &metric, &mut rng);
    }
}

#[test]
fn the_dual_residual_is_monotone() {
    on_random_subproblems(|subproblem, point, metric, rng| {
        let [(a, theta_a, v_a), (b, theta_b, v_b)] = [(); 2].map(|()| {
            let multipliers: Vec<f64> =
                point.constraints.iter().map(|_| rng.random_range(-3.0..3.0)).collect();
            let theta = subproblem.dual_residual(point, &multipliers);
            (multipliers, theta, subproblem.direction().to_vec())
        });
        let moved: f64 = difference(&v_a, &v_b).iter().zip(metric).map(|(v, d)| d * v * v).sum();
        assert!(
            moved > 0.0
                && dot(&difference(&theta_a, &theta_b), &difference(&a, &b))
                    >= moved * (1.0 - 1e-10)
        );
    });
}

#[test]
fn lemma_4_1_bounds_the_model_along_the_direction() {
    on_random_subproblems(|subproblem, point, metric, _| {
        assert!(subproblem.solve(point));
        let (h, v) = (L1::new(WEIGHT).unwrap(), subproblem.direction());
        let square: f64 = v.iter().zip(metric).map(|(v, d)| d * v * v).sum();
        let model = |alpha: f64| {
            let moved: Vec<f64> = point.x.iter().zip(v).map(|(x, v)| x + alpha * v).collect();
            alpha * dot(&point.gradient, v) + 0.5 * alpha * alpha * square + h.value(&moved)
        };
        for alpha in [0.01, 0.3, 0.7, 1.0] {
            let bound = alpha
                * (0.5 * (alpha - 2.0) * square
                    - dot(subproblem.multipliers(), &point.constraints));
            assert!(model(alpha) - model(0.0) <= bound + 1e-7 * square);
        }
    });
}

/// Each iteration's penalty, and its distance from the planted solution.
fn history(seed: u64, metric: Metric) -> (Vec<f64>, Vec<f64>) {
    let (mut planted, mut method) = (Planted::new(seed), SqpPgOptions::default());
    method.metric = metric;
    let (start, mut options) = (planted.start(0.2), Options::from(Method::SqpPg(method)));
    options.stopping.tolerance = 1e-9;
    let (mut penalties, mut errors) = (Vec::new(), Vec::new());
    let mut watch = |record: &Record<'_>| {
        penalties.push(record.penalty);
        errors.push(largest(difference(record.x, &planted.solution)));
        ControlFlow::Continue(())
    };
    let summary =
        solve_observed(&planted.problem(), &L1::new(WEIGHT).unwrap(), &start, &options, &mut watch)
            .unwrap();
    assert!(summary.converged(), "seed {seed}: {summary}");
    assert!(
        penalties[penalties.len() - 1] >= largest(summary.multipliers) + 1.0 - 1e-6,
        "rule (3.3)"
    );
    (penalties, errors)
}

#[test]
fn the_penalty_rises_and_then_settles() {
    for seed in 0..30 {
        let (penalties, _) = history(seed, SqpPgOptions::default().metric);
        assert!(penalties.windows(2).all(|pair| pair[1] == pair[0] || pair[1] >= 2.0 * pair[0]));
        assert!(
            penalties[2 * penalties.len() / 3..].windows(2).all(|pair| pair[0] == pair[1]),
            "seed {seed}: {penalties:?}"
        );
    }
}

#[test]
fn the_rate_is_linear_near_a_second_order_point() {
    // The Lagrangian's curvature lies in [0.4, 3.6], so B = 5I contracts by 0.28 to 0.92 a step.
    for seed in 0..30 {
        let (_, errors) = history(seed, Metric::Fixed(5.0));
        let near: Vec<f64> =
            errors.into_iter().filter(|error| (1e-8..1e-3).contains(error)).collect();
        let rate = (near[near.len() - 1] / near[0]).powf(1.0 / (near.len() - 1) as f64);
        assert!((0.28..0.92).contains(&rate), "seed {seed}: {rate}");
    }
}
