//! The KKT test for h = w‖x‖₁ in plain loops, and traces that any machine reproduces.

#![allow(dead_code, reason = "the manifold crate's tests share this file")]

use std::ops::ControlFlow;

use sqppg::{Jacobian, Observer, Problem, Record, Summary};

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

pub struct Evaluation<J> {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub constraints: Vec<f64>,
    pub jacobian: J,
}

impl<J: Jacobian> Evaluation<J> {
    pub fn of(problem: &impl Problem<Jacobian = J>, x: &[f64]) -> Self {
        let mut jacobian = problem.new_jacobian();
        let (mut gradient, mut constraints) = (vec![0.0; x.len()], vec![0.0; jacobian.shape().0]);
        let value = problem.evaluate(x, &mut gradient, &mut constraints, &mut jacobian).unwrap();
        Self { value, gradient, constraints, jacobian }
    }

    pub fn pulled(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.gradient.len()];
        self.jacobian.apply_adjoint(multipliers, &mut out);
        out
    }

    /// AᵀΛ − ∇f, which must be a subgradient of h.
    pub fn target(&self, multipliers: &[f64]) -> Vec<f64> {
        self.pulled(multipliers)
            .iter()
            .zip(&self.gradient)
            .map(|(pull, gradient)| pull - gradient)
            .collect()
    }
}

/// The least tolerance at which the point and multipliers of `summary` pass the KKT test.
pub fn kkt_residual(problem: &impl Problem, weight: f64, start: &[f64], summary: &Summary) -> f64 {
    let (x, at) = (&summary.x, Evaluation::of(problem, &summary.x));
    let target = at.target(&summary.multipliers);
    let slopes: Vec<f64> = (0..x.len())
        .map(|j| if x[j] == 0.0 { target[j].clamp(-weight, weight) } else { weight.copysign(x[j]) })
        .collect();
    let floor = largest(Evaluation::of(problem, start).gradient).min(1.0);
    let scale =
        largest(at.gradient.iter().chain(&slopes).copied()).max(floor).max(f64::MIN_POSITIVE);
    let size = largest(x.iter().copied()).max(1.0);
    let violations = at.constraints.iter().enumerate().map(|(i, &c)| {
        let unit: Vec<f64> = (0..at.constraints.len()).map(|k| f64::from(k == i)).collect();
        let norm = at.pulled(&unit).iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        if c == 0.0 { 0.0 } else { c / (norm * size).min(1.0) }
    });
    largest(violations)
        .max(largest(target.iter().zip(&slopes).map(|(target, slope)| target - slope)) / scale)
}

#[track_caller]
pub fn assert_kkt(
    problem: &impl Problem,
    weight: f64,
    start: &[f64],
    summary: &Summary,
    tolerance: f64,
) {
    assert!(summary.converged(), "{summary}");
    let residual = kkt_residual(problem, weight, start, summary);
    assert!(residual <= 1.001 * tolerance, "residual {residual:e} of {summary}");
    let objective = Evaluation::of(problem, &summary.x).value
        + weight * summary.x.iter().map(|x| x.abs()).sum::<f64>();
    assert!((summary.objective - objective).abs() <= 1e-12 * objective.abs());
}

/// The first iterations to four digits, and the end. In between, rounding moves a run's path.
pub fn trace(
    pinned: usize,
    most_iterations: usize,
    run: impl FnOnce(&mut dyn Observer) -> Summary,
) -> String {
    let mut lines = Vec::new();
    let summary = run(&mut |record: &Record<'_>| {
        if record.iteration <= pinned {
            let Record { iteration, phase, objective, .. } = record;
            lines.push(format!(
                "{iteration} {phase:12} objective {objective:.3e}  infeasibility {:.3}",
                record.infeasibility
            ));
        }
        ControlFlow::Continue(())
    });
    assert!(summary.iterations <= most_iterations, "{summary}");
    lines.push(format!(
        "{} within {most_iterations} iterations, objective {:.2e}",
        summary.status, summary.objective
    ));
    lines.join("\n")
}

/// Runs `$check(name, problem, weight, start)` on a small instance of each family.
#[macro_export]
macro_rules! each_family {
    ($check:expr) => {{
        use sqppg_problems::generate;
        let (cm, spca) =
            (generate::compressed_modes(64, 3).unwrap(), generate::sparse_pca(60, 3, 2).unwrap());
        let (qcco, mcca) = (generate::qcco(40, 4, 1).unwrap(), generate::mcca(40, 4, 1).unwrap());
        $check("cm", &cm, 0.4, &cm.random_start(1));
        $check("spca", &spca, 0.5, &spca.random_start(1));
        $check("qcco", &qcco.0, 0.4, &qcco.1);
        $check("mcca", &mcca, 0.1, &mcca.random_start(1));
    }};
}
