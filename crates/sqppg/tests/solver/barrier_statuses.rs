//! How the barrier method ends without a solution, and how the default then goes on.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use sqppg::prox::*;
use sqppg::{
    FnProblem, HessianEntries, Interrupted, Method, Options, Problem, Record, SparseMatrix, Status,
    SymmetricEntries, check_derivatives, solve, solve_observed,
};

use crate::hard_cases::sphere;
use crate::regularisers::assert_fixed_point;
use crate::support::largest;

/// Σ (xⱼ − 1 − j mod 2)⁴ with x₂ᵢ + x₂ᵢ₊₁ = 5, whose solution is xⱼ = 2 + j mod 2. From some call
/// on its Hessian is `spoiled`: multiplied by a factor, or interrupted if there is none.
struct Quartic {
    n: usize,
    spoiled: (usize, Option<f64>),
    calls: AtomicUsize,
}

impl Quartic {
    fn new(n: usize, from_call: usize, factor: Option<f64>) -> Self {
        Self { n, spoiled: (from_call, factor), calls: AtomicUsize::new(0) }
    }
}

fn offset(x: &[f64], j: usize) -> f64 {
    x[j] - 1.0 - (j % 2) as f64
}

impl Problem for Quartic {
    type Jacobian = SparseMatrix;

    fn new_jacobian(&self) -> SparseMatrix {
        SparseMatrix::from_entries(self.n / 2, self.n, (0..self.n).map(|j| (j / 2, j, 1.0)))
            .unwrap()
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<f64, Interrupted> {
        jacobian.values_mut().fill(1.0);
        (0..c.len()).for_each(|i| c[i] = x[2 * i] + x[2 * i + 1] - 5.0);
        (0..self.n).for_each(|j| gradient[j] = 4.0 * offset(x, j).powi(3));
        Ok((0..self.n).map(|j| offset(x, j).powi(4)).sum())
    }

    fn hessian_entries(&self) -> Option<&dyn HessianEntries> {
        Some(self)
    }
}

impl HessianEntries for Quartic {
    fn write(
        &self,
        x: &[f64],
        _: &[f64],
        entries: &mut SymmetricEntries,
    ) -> Result<(), Interrupted> {
        let is_spoiled = self.calls.fetch_add(1, Ordering::Relaxed) >= self.spoiled.0;
        let factor = if is_spoiled { self.spoiled.1.ok_or(Interrupted)? } else { 1.0 };
        (0..self.n).for_each(|j| entries.add(j, j, factor * 12.0 * offset(x, j).powi(2)));
        Ok(())
    }
}

#[test]
fn an_interrupted_hessian_ends_the_run_at_once() {
    for method in [Method::default(), Method::barrier(), Method::accelerated()] {
        for call in 0..3 {
            let problem = Quartic::new(200, call, None);
            let summary = solve(&problem, &Zero, &[7.0; 200], &method.clone().into()).unwrap();
            assert_eq!(summary.status, Status::Interrupted, "{method:?}, call {call}");
            assert_eq!(problem.calls.into_inner(), call + 1, "{method:?}");
        }
    }
    assert!(check_derivatives(&Quartic::new(4, 0, None), &Zero, &[7.0; 4]).is_err());
}

#[test]
fn a_hessian_that_is_not_finite_is_named_and_the_default_does_without_it() {
    let problem = Quartic::new(200, 0, Some(f64::NAN));
    let alone = solve(&problem, &Zero, &[7.0; 200], &Method::barrier().into()).unwrap();
    assert_eq!(alone.status, Status::NumericalFailure);
    assert!(alone.message.contains("hessian[0, 0] is NaN"), "{alone}");

    let mut phases = Vec::new();
    let mut observer = |record: &Record<'_>| {
        phases.push(record.phase);
        ControlFlow::Continue(())
    };
    let summary =
        solve_observed(&problem, &Zero, &[7.0; 200], &Options::default(), &mut observer).unwrap();
    let error = largest((0..200).map(|j| offset(&summary.x, j) - 1.0));
    assert!(summary.converged() && error < 1e-5, "{summary}");
    assert!(summary.method == "accelerated" && phases.contains(&"hand-over"));
}

#[test]
fn the_derivative_check_finds_wrong_entries() {
    let check = |factor: f64| {
        check_derivatives(&Quartic::new(4, 0, Some(factor)), &Zero, &[7.0; 4]).unwrap()
    };
    assert!(check(1.0).passed());
    assert_eq!(check(1.01).mismatches.len(), 4);
    assert!(check(1.01).mismatches[0].name.starts_with("hessian"));
}

#[test]
fn a_factor_that_is_too_large_is_refused_or_done_without() {
    let n = 8000;
    let (problem, start) = (Quartic::new(n, usize::MAX, None), vec![7.0; n]);
    let h = GroupL2::new(1.0, vec![(0..n).collect()]).unwrap();
    let refusal = solve(&problem, &h, &start, &Method::barrier().into()).unwrap_err();
    assert!(refusal.to_string().contains("too large or too dense"), "{refusal}");
    let summary = solve(&problem, &h, &start, &Options::default()).unwrap();
    assert_fixed_point(&problem, &h, &summary);
    assert_eq!(summary.method, "accelerated");
}

fn slope<'a>() -> FnProblem<'a> {
    FnProblem::new(2, |x, gradient| {
        gradient.fill(1.0);
        x[0] + x[1]
    })
}

#[test]
fn infeasible_and_unbounded_problems_are_called_so() {
    let options = Method::barrier().into();
    let far_box = Bounded::new(Zero, vec![2.0; 2], vec![3.0; 2]).unwrap();
    let infeasible =
        solve(&slope().equalities(1, sphere(1.0, 1.0)), &far_box, &[2.5; 2], &options).unwrap();
    assert_eq!(infeasible.status, Status::Infeasible, "{infeasible}");
    assert!((infeasible.infeasibility - 7.0).abs() < 1e-3, "{infeasible}");

    let below = Bounded::new(Zero, vec![f64::NEG_INFINITY; 2], vec![3.0; 2]).unwrap();
    let unbounded = solve(&slope(), &below, &[0.0; 2], &options).unwrap();
    assert_eq!(unbounded.status, Status::Unbounded, "{unbounded}");
}

/// Newton's method finds where the given gradient vanishes, which is a unit from the minimum.
#[test]
fn a_wrong_gradient_is_not_solved_for() {
    for (n, wrong) in [(1, 0), (5, 3), (500, 123)] {
        let problem = FnProblem::new(n, |x, gradient| {
            gradient.copy_from_slice(x);
            gradient[wrong] -= 1.0;
            x.iter().map(|x| 0.5 * x * x).sum()
        });
        let summary = solve(&problem, &Zero, &vec![3.0; n], &Method::barrier().into()).unwrap();
        assert!(
            summary.status == Status::Stalled && summary.message.contains("check_derivatives"),
            "{n}: {summary}"
        );
    }
}

#[test]
fn a_maximum_is_left_for_the_minimum() {
    let problem = slope().equalities(1, sphere(2.0, 1.0));
    for start in [[1.0, 1.0], [2.0, 2.0], [0.0, 0.0]] {
        let summary = solve(&problem, &Zero, &start, &Method::barrier().into()).unwrap();
        assert!(
            summary.converged() && (summary.objective + 2.0).abs() < 1e-6,
            "{start:?}: {summary}"
        );
    }
}

#[test]
fn an_iteration_limit_returns_a_point_within_the_bounds() {
    let h = Bounded::new(Zero, vec![2.2; 200], vec![9.0; 200]).unwrap();
    for limit in 0..4 {
        let options = Options::default().with_max_iterations(limit);
        let summary =
            solve(&Quartic::new(200, usize::MAX, None), &h, &[7.0; 200], &options).unwrap();
        assert_eq!((summary.status, summary.iterations), (Status::IterationLimit, limit));
        assert!(summary.x.iter().all(|x| (2.2..=9.0).contains(x)));
    }
}
