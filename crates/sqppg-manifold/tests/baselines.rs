//! The retractions, and the four baselines beside the two SQP methods.

#[path = "../../sqppg/tests/solver/support.rs"]
mod support;

use sqppg::prox::{Bounded, L1, Zero};
use sqppg::{FnProblem, Method, Status, Stopping};
use sqppg_core::method::Instance;
use sqppg_linalg::vector::{axpy, dot, max_norm, norm, scale};
use sqppg_manifold::retraction::NearestPoint;
use sqppg_manifold::{Baseline, Manifold, Options, RetractionChoice, solve, subgradient_start};
use sqppg_problems::generate;
use support::{Evaluation, assert_kkt, trace};

const BASELINES: [Baseline; 5] =
    [Baseline::ManPg, Baseline::ManPgAda, Baseline::LsqI, Baseline::LsqII, Baseline::RpnCg];

/// Removes from `v` its part along the constraints' gradients at `x`, by Gram–Schmidt.
fn make_tangent(problem: &impl Manifold, x: &[f64], v: &mut [f64]) {
    let at = Evaluation::of(problem, x);
    let (m, mut basis) = (at.constraints.len(), Vec::<Vec<f64>>::new());
    for i in 0..m {
        let mut normal = at.pulled(&(0..m).map(|k| f64::from(k == i)).collect::<Vec<_>>());
        basis.iter().for_each(|earlier| axpy(-dot(earlier, &normal), earlier, &mut normal));
        scale(1.0 / norm(&normal), &mut normal);
        axpy(-dot(&normal, v), &normal, v);
        basis.push(normal);
    }
}

#[test]
fn retractions_land_on_the_manifold_and_agree_with_the_step_to_first_order() {
    fn check(_: &str, problem: &impl Manifold, _: f64, start: &[f64]) {
        let stopping = Stopping::default();
        let instance = Instance::new(problem, &Zero, &stopping).unwrap();
        let (mut from, mut trial) = (instance.new_point(), instance.new_point());
        from.x.copy_from_slice(start);
        assert!(instance.evaluate(&mut from).unwrap());
        let mut v: Vec<f64> = (0..start.len()).map(|i| ((i * i) as f64).cos()).collect();
        make_tangent(problem, start, &mut v);
        scale(1.0 / norm(&v), &mut v);

        let retractions = [
            (problem.retraction(Baseline::ManPg, RetractionChoice::Fastest), false),
            (problem.retraction(Baseline::LsqI, RetractionChoice::Fastest), false),
            (problem.retraction(Baseline::ManPg, RetractionChoice::NearestPoint), true),
            (Box::new(NearestPoint::new(problem)), true),
        ];
        for (mut retraction, nearest) in retractions {
            for length in [0.3, 1e-2, 1e-4] {
                let mut gap: Vec<f64> = start.iter().zip(&v).map(|(x, v)| x + length * v).collect();
                trial.x.copy_from_slice(&gap);
                assert!(retraction.retract(&instance, &from, &mut trial).unwrap());
                assert!(max_norm(&Evaluation::of(problem, &trial.x).constraints) < 1e-10);
                axpy(-1.0, &trial.x, &mut gap);
                assert!(norm(&gap) <= 2.0 * length * length);
                make_tangent(problem, &trial.x, &mut gap);
                assert!(
                    !nearest || norm(&gap) < 1e-10,
                    "the nearest point is reached along a normal"
                );
            }
        }
    }
    each_family!(check);
}

#[test]
fn all_methods_agree_and_the_baselines_traces_are_as_pinned() {
    fn check(family: &str, problem: &impl Manifold, weight: f64, start: &[f64]) {
        let h = L1::new(weight).unwrap();
        let mut objectives = Vec::new();
        for method in [Method::default(), Method::sqp_pg()] {
            let summary = sqppg::solve(problem, &h, start, &method.into()).unwrap();
            assert_kkt(problem, weight, start, &summary, 1e-6);
            objectives.push(summary.objective);
        }
        for (method, choice) in BASELINES
            .into_iter()
            .flat_map(|m| [(m, RetractionChoice::NearestPoint), (m, RetractionChoice::Fastest)])
        {
            let mut options = Options::from(method);
            (options.retraction, options.stopping.tolerance) = (choice, 1e-5);
            // One outer iteration of LSq is hundreds of Barzilai–Borwein steps, which amplify rounding.
            let (pinned, most) = if matches!(method, Baseline::LsqI | Baseline::LsqII) {
                (0, 150)
            } else {
                (5, 10_000)
            };
            let trace = trace(pinned, most, |observer| {
                let summary = solve(problem, &h, start, &options, observer).unwrap();
                assert_kkt(problem, weight, start, &summary, 1e-5);
                objectives.push(summary.objective);
                summary
            });
            if choice == RetractionChoice::Fastest {
                insta::assert_snapshot!(format!("{method:?}_{family}").to_lowercase(), trace);
            }
        }
        assert!(
            objectives.iter().all(|objective| (objective / objectives[0] - 1.0).abs() < 0.025),
            "{family}: {objectives:?}"
        );
    }
    each_family!(check);
}

#[test]
fn the_authors_rules_give_the_papers_first_row() {
    let (problem, h) = (generate::compressed_modes(128, 6).unwrap(), L1::new(0.4).unwrap());
    for (method, iterations) in BASELINES.into_iter().zip([1622.3, 671.8, 49.6, 48.0]) {
        let mut options = Options::from(method);
        options.own_rule = true;
        let warm_up =
            if matches!(method, Baseline::ManPg | Baseline::ManPgAda) { 128 * 6 } else { 0 };
        let runs = [0, 1, 2, 3, 4].map(|seed| {
            let start =
                subgradient_start(&problem, &h, &problem.random_start(seed), warm_up).unwrap();
            solve(&problem, &h, &start, &options, &mut ()).unwrap()
        });
        let mean = runs.iter().map(|run| run.iterations as f64).sum::<f64>() / 5.0;
        assert!((1.0 / 3.0..3.0).contains(&(mean / iterations)), "{method:?}: {mean}");
        assert!(
            runs.iter().all(|run| (run.objective / 8.544 - 1.0).abs() < 2e-3
                && (run.zeros() - 0.9136).abs() < 0.02)
        );
    }
}

/// −x₁ on the unit circle, which the problem refuses to evaluate beyond x₁ = 0.5.
/// Huang and Si report 93 iterations for this instance, where ManPG takes thousands.
#[test]
fn rpn_cg_converges_like_a_newton_method() {
    let (problem, h) = (generate::compressed_modes(256, 4).unwrap(), L1::new(0.1).unwrap());
    let mut options = Options::from(Baseline::RpnCg);
    options.stopping.tolerance = 1e-8;
    let mut iterations = [0, 1, 2, 3, 4].map(|seed| {
        let start = problem.random_start(seed);
        let summary = solve(&problem, &h, &start, &options, &mut ()).unwrap();
        assert_kkt(&problem, 0.1, &start, &summary, 1e-8);
        summary.iterations
    });
    iterations.sort_unstable();
    assert!(iterations[2] <= 3 * 93, "{iterations:?}");
}

#[test]
fn a_failed_projection_is_never_accepted() {
    let problem = FnProblem::new(2, |x, gradient| {
        gradient[1] = -1.0;
        -x[1]
    })
    .equalities(1, |x, c, jacobian| {
        c[0] = if x[1] > 0.5 { f64::NAN } else { x[0] * x[0] + x[1] * x[1] - 1.0 };
        jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
    });
    for method in BASELINES {
        let mut options = Options::from(method);
        options.stopping.max_iterations = 30;
        let mut on_circle = |record: &sqppg::Record<'_>| {
            assert!((norm(record.x) - 1.0).abs() < 1e-11 && record.x[1] <= 0.5);
            std::ops::ControlFlow::Continue(())
        };
        let summary = solve(&problem, &Zero, &[1.0, 0.0], &options, &mut on_circle).unwrap();
        assert!(summary.status != Status::Converged && summary.x[1] > 0.49, "{summary}");
    }
    let boxed = Bounded::new(Zero, vec![0.0; 2], vec![1.0; 2]).unwrap();
    assert!(
        solve(&problem, &boxed, &[1.0, 0.0], &Baseline::ManPg.into(), &mut ())
            .unwrap_err()
            .to_string()
            .contains("no bounds")
    );
}
