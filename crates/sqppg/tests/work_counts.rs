//! The work that small runs take, pinned so that a change which should move no result shows if it does.
//!
//! Rounding can move a count, so the runs use the portable kernels and data in closed form.

#[path = "../examples/minimum_fuel/oscillator.rs"]
mod oscillator;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::process::Command;

use oscillator::Oscillator;
use sqppg::prox::{Bounded, GroupL2, L1, Prox, TotalVariation, Zero};
use sqppg::{FnProblem, Method, Options, Problem, Record, solve_observed};
use sqppg_problems::generate;

/// Entries in (−1, 1) with no pattern that a problem could share, from integer arithmetic.
fn scattered(len: usize) -> Vec<f64> {
    (1..=len).map(|i| ((i * i * 37 + i * 11) % 101) as f64 / 50.5 - 0.995).collect()
}

fn sphere(x: &[f64], c: &mut [f64], jacobian: &mut [f64]) {
    c[0] = x.iter().map(|x| x * x).sum::<f64>() - 1.0;
    for (slope, x) in jacobian.iter_mut().zip(x) {
        *slope = 2.0 * x;
    }
}

/// ½Σ(i + 1)(xᵢ − aᵢ)² on the unit sphere.
fn nearest_on_sphere(n: usize) -> FnProblem<'static> {
    let target = scattered(n);
    let objective = move |x: &[f64], gradient: &mut [f64]| {
        let mut value = 0.0;
        for i in 0..n {
            gradient[i] = (i + 1) as f64 * (x[i] - 3.0 * target[i]);
            value += 0.5 * gradient[i] * (x[i] - 3.0 * target[i]);
        }
        value
    };
    FnProblem::new(n, objective).equalities(1, sphere)
}

/// The chained Rosenbrock function. A `gradient_error` is added to the gradient's first entry.
fn rosenbrock(n: usize, steepness: f64, gradient_error: f64) -> FnProblem<'static> {
    FnProblem::new(n, move |x, gradient| {
        let mut value = 0.0;
        for i in 0..n - 1 {
            let valley = x[i + 1] - x[i] * x[i];
            value += steepness * valley * valley + (1.0 - x[i]) * (1.0 - x[i]);
            gradient[i] += -4.0 * steepness * valley * x[i] - 2.0 * (1.0 - x[i]);
            gradient[i + 1] += 2.0 * steepness * valley;
        }
        gradient[0] += gradient_error;
        value
    })
}

#[derive(Default)]
struct Table {
    lines: Vec<String>,
    steps: BTreeMap<&'static str, usize>,
}

impl Table {
    fn run(&mut self, name: &str, problem: &impl Problem, h: &dyn Prox, x: &[f64], method: Method) {
        let mut steps = BTreeMap::new();
        let mut count = |record: &Record<'_>| {
            if record.iteration > 0 {
                *steps.entry(record.phase).or_insert(0) += 1;
            }
            ControlFlow::Continue(())
        };
        let summary = solve_observed(problem, h, x, &Options::from(method), &mut count).unwrap();
        self.lines.push(format!(
            "{name}: {}, {} iterations, {} evaluations, {} inner steps, {} products\n    {steps:?}",
            summary.status,
            summary.iterations,
            summary.evaluations,
            summary.inner_iterations,
            summary.hessian_products,
        ));
        self.steps.extend(steps);
    }
}

fn measure() -> Table {
    let mut table = Table::default();
    let default = Method::default;
    let l1 = L1::new(0.5).unwrap();
    let on_sphere = nearest_on_sphere(12);
    table.run("sphere", &on_sphere, &l1, &[0.3; 12], default());
    table.run("sphere, as published", &on_sphere, &l1, &[0.3; 12], Method::sqp_pg());
    table.run("sphere, from far away", &on_sphere, &l1, &[1e4; 12], default());
    table.run("sphere, from its centre", &on_sphere, &l1, &[0.0; 12], default());
    let groups = GroupL2::rows(8.0, 6, 2).unwrap();
    table.run("sphere, group norm", &on_sphere, &groups, &[0.3; 12], default());
    let variation = TotalVariation::new(3.0).unwrap();
    table.run("sphere, total variation", &on_sphere, &variation, &[0.3; 12], default());
    let repeated = nearest_on_sphere(12).equalities(1, sphere);
    table.run("sphere, stated twice", &repeated, &l1, &[1.0; 12], default());
    let infeasible = nearest_on_sphere(3).equalities(1, |x, c, jacobian| {
        c[0] = x[0] - 3.0;
        jacobian[0] = 1.0;
    });
    table.run("sphere and a plane that misses it", &infeasible, &l1, &[1.0; 3], default());

    table.run("valley", &rosenbrock(2, 100.0, 0.0), &Zero, &[-1.2, 1.0], default());
    table.run("steep valley", &rosenbrock(2, 1e6, 0.0), &Zero, &[-1.2, 1.0], default());
    let alone = Method::accelerated;
    table.run("steep valley, accelerated", &rosenbrock(2, 1e6, 0.0), &Zero, &[-1.2, 1.0], alone());
    table.run("valley, wrong gradient", &rosenbrock(2, 100.0, 0.5), &Zero, &[-1.2, 1.0], default());
    let outside = rosenbrock(6, 100.0, 0.0).inequalities(1, sphere);
    let boxed = Bounded::new(l1.clone(), vec![-1.0; 6], vec![0.7; 6]).unwrap();
    table.run("valley, bounds and an inequality", &outside, &boxed, &scattered(6), default());

    let control = Oscillator { steps: 40 };
    table.run("control", &control, &control.regulariser().unwrap(), &[0.0; 120], default());
    table.run(
        "control, accelerated",
        &control,
        &control.regulariser().unwrap(),
        &[0.0; 120],
        alone(),
    );
    let modes = generate::compressed_modes(64, 2).unwrap();
    table.run("modes", &modes, &l1, &scattered(128), default());
    table
}

#[test]
fn work_counts_are_as_pinned() {
    // The kernels are chosen once in a process, so the test runs itself again with the portable ones.
    if std::env::var("SQPPG_SIMD").as_deref() != Ok("portable") {
        let this_test = std::env::current_exe().unwrap();
        let status = Command::new(this_test).env("SQPPG_SIMD", "portable").status().unwrap();
        assert!(status.success());
        return;
    }
    assert_eq!(sqppg_linalg::instruction_set(), "portable");
    let table = measure();
    insta::assert_snapshot!("work_counts", table.lines.join("\n"));
    for step in ["coarse", "escape", "far", "newton", "plain", "quasi-newton", "sqp-pg", "watchdog"]
    {
        assert!(table.steps.contains_key(step), "no run takes a {step} step");
    }
}
