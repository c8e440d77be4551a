//! A solver for
//!
//! ```text
//! minimise f(x) + h(x)  subject to  c(x) = 0
//! ```
//!
//! with f and c smooth, and h convex but not smooth. Inequalities and bounds are allowed too.
//!
//! ```
//! use sqppg::{FnProblem, Options, prox::L1};
//!
//! // The sparse unit vector nearest to a.
//! let a = [3.5, -4.5, 0.2];
//! let problem = FnProblem::new(3, |x, gradient| {
//!     (0..3).for_each(|i| gradient[i] = x[i] - a[i]);
//!     gradient.iter().map(|g| 0.5 * g * g).sum()
//! })
//! .equalities(1, |x, c, jacobian| {
//!     c[0] = x.iter().map(|x| x * x).sum::<f64>() - 1.0;
//!     (0..3).for_each(|i| jacobian[i] = 2.0 * x[i]);
//! });
//! let summary = sqppg::solve(&problem, &L1::new(0.5)?, &[1.0; 3], &Options::default())?;
//! assert!(summary.converged());
//! assert!((summary.x[0] - 0.6).abs() < 1e-5 && summary.x[2] == 0.0);
//! # Ok::<(), sqppg::InputError>(())
//! ```
//!
//! There are three [`Method`]s. SQP-PG as published by Wei and Yang (2024) and its accelerated form
//! share one [`subproblem`], and a barrier method takes large sparse problems. The default chooses
//! between the last two.

mod accelerated;
mod choice;
mod options;
mod published;
pub mod subproblem;
#[cfg(test)]
mod testing;

pub use options::{
    AcceleratedOptions, BarrierOptions, Method, Metric, Options, SqpPgOptions, UserMetric,
};
pub use sqppg_core::{
    BarrierStep, Coarse, DenseJacobian, DerivativeReport, DifferenceStep, Differences, FnProblem,
    Hessian, HessianEntries, InputError, Interrupted, Jacobian, Mismatch, Observer, Problem,
    Record, Start, Status, Stopping, Summary, ValueProblem, check_derivatives, finite_differences,
};
pub use sqppg_linalg::{Matrix, MatrixError, SparseMatrix, SymmetricEntries};
pub use sqppg_prox as prox;

use sqppg_core::internal::{self, Stage};
use sqppg_core::method::{Instance, Point};
use sqppg_prox::Prox;

/// Minimises f + h under the problem's constraints.
///
/// `start` is a point, or an earlier [`Summary`] to warm-start from. Bad input is an error; a run
/// that does not converge still returns its last point, with a [`Status`] that says why.
pub fn solve<'s>(
    problem: &impl Problem,
    h: &dyn Prox,
    start: impl Into<Start<'s>>,
    options: &Options,
) -> Result<Summary, InputError> {
    solve_observed(problem, h, start, options, &mut ())
}

/// [`solve`], with an observer that sees every iteration and may end the run.
pub fn solve_observed<'s>(
    problem: &impl Problem,
    h: &dyn Prox,
    start: impl Into<Start<'s>>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Summary, InputError> {
    run(&Instance::new(problem, h, &options.stopping)?, start.into(), options, observer)
}

/// Not generic, so that the methods are compiled once.
fn run(
    instance: &Instance<'_>,
    start: Start<'_>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Summary, InputError> {
    options.method.validate()?;
    let x_scale = options.x_scale.as_deref();
    let alone = |method: &dyn internal::Method, observer: &mut dyn Observer| {
        internal::solve(instance, start, x_scale, observer, &|_, _| {
            (Stage { method, budget: None }, None)
        })
    };
    match &options.method {
        Method::Accelerated(own) if own.may_use_barrier => {
            let accelerated = accelerated::Builder(own);
            let barrier = sqppg_barrier::Builder::as_alternative(own.second_order);
            let plan = |instance: &Instance<'_>, first: &Point<'_>| {
                choice::plan(instance, first, &accelerated, &barrier)
            };
            internal::solve(instance, start, x_scale, observer, &plan)
        }
        Method::Accelerated(own) => alone(&accelerated::Builder(own), observer),
        Method::Barrier(own) => alone(&sqppg_barrier::Builder::new(own.second_order), observer),
        Method::SqpPg(own) => alone(&published::Builder(own), observer),
    }
}
