//! A run that is told to stop does so from inside an iteration. Work is counted, never timed.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use sqppg::prox::{L1, Zero};
use sqppg::{
    DifferenceStep, Interrupted, Jacobian, Method, Observer, Options, Problem, Record, Status,
    ValueProblem, solve, solve_observed,
};

const LINKS: usize = 2000;

/// xᵢ₊₁ − xᵢ = sin i, known only by products. CG needs thousands of them for each solve.
struct Chain<'c>(&'c dyn Fn());

impl Jacobian for Chain<'_> {
    fn shape(&self) -> (usize, usize) {
        (LINKS, LINKS + 1)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0();
        (0..LINKS).for_each(|i| out[i] = v[i + 1] - v[i]);
    }

    fn apply_adjoint(&self, multipliers: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (i, multiplier) in multipliers.iter().enumerate() {
            out[i] -= multiplier;
            out[i + 1] += multiplier;
        }
    }

    fn row_norms(&self, out: &mut [f64]) {
        out.fill(std::f64::consts::SQRT_2);
    }
}

impl Problem for Chain<'_> {
    type Jacobian = Self;

    fn new_jacobian(&self) -> Self {
        Self(self.0)
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        _: &mut Self,
    ) -> Result<f64, Interrupted> {
        gradient.copy_from_slice(x);
        (0..LINKS).for_each(|i| c[i] = x[i + 1] - x[i] - ((i * i) as f64).sin());
        Ok(x.iter().map(|x| 0.5 * x * x).sum())
    }
}

#[test]
fn a_cancelled_run_abandons_its_linear_solve() {
    for method in [Method::default(), Method::sqp_pg()] {
        let (flag, products) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
        let count = || flag.store(products.fetch_add(1, Relaxed) >= 100, Relaxed);
        let options = Options::from(method).with_cancel(flag.clone());
        let h = L1::new(0.1).unwrap();
        let summary = solve(&Chain(&count), &h, &vec![1.0; LINKS + 1], &options).unwrap();
        assert_eq!((summary.status, summary.iterations), (Status::Interrupted, 0));
        assert!(products.load(Relaxed) < 150, "{products:?}");
    }
}

/// Ends the run at its first heartbeat.
struct Impatient;

impl Observer for Impatient {
    fn observe(&mut self, _: &Record<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn heartbeat(&mut self, _: f64) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn an_observer_can_end_a_long_iteration() {
    let products = AtomicUsize::new(0);
    let slow_once = || {
        if products.fetch_add(1, Relaxed) == 100 {
            std::thread::sleep(Duration::from_millis(150));
        }
    };
    let (problem, start) = (Chain(&slow_once), vec![1.0; LINKS + 1]);
    let summary =
        solve_observed(&problem, &Zero, &start, &Options::default(), &mut Impatient).unwrap();
    assert_eq!((summary.status, summary.iterations), (Status::Interrupted, 0));
    assert!(products.load(Relaxed) < 150, "{products:?}");
}

#[test]
fn a_cancelled_run_abandons_its_finite_differences() {
    let (flag, calls) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
    let problem = ValueProblem::new(500, DifferenceStep::Automatic, |x| {
        flag.store(calls.fetch_add(1, Relaxed) >= 4000, Relaxed);
        x.iter().enumerate().map(|(j, x)| (1 + j % 7) as f64 * (x - 0.01).powi(2)).sum()
    });
    let options = Options::default().with_cancel(flag.clone());
    let summary = solve(&problem, &Zero, &vec![0.0; 500], &options).unwrap();
    assert_eq!(summary.status, Status::Interrupted);
    assert!(calls.load(Relaxed) <= 4002, "{calls:?}");
}
