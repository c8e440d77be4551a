//! What every method for `minimise f(x) + h(x) subject to c(x) = 0` shares: the [`Problem`] trait,
//! the test of convergence, the [`Summary`] of a run, [`Observer`]s, finite [`Differences`] and the
//! derivative check.
//!
//! ```
//! use sqppg_core::{FnProblem, check_derivatives};
//! use sqppg_prox::Zero;
//!
//! let problem = FnProblem::new(2, |x, gradient| {
//!     gradient.copy_from_slice(&[2.0 * x[0], 2.0]); // the second entry should be 1
//!     x[0] * x[0] + x[1]
//! });
//! let report = check_derivatives(&problem, &Zero, &[1.0, 1.0])?;
//! assert!(report.to_string().starts_with("gradient[1] is 2"));
//! # Ok::<(), sqppg_core::InputError>(())
//! ```
//!
//! To write a method of your own, see [`method`].

mod check;
mod closures;
mod composed;
mod differences;
mod driver;
mod error;
mod escape;
mod frames;
mod gradient;
mod gram;
mod halt;
mod instance;
mod jacobian;
mod memory;
mod observer;
mod point;
mod precision;
mod probes;
mod problem;
mod products;
mod scaling;
mod start;
mod stepper;
mod stopping;
mod summary;
mod values;
mod verdict;
mod watch;

pub use check::{DerivativeReport, Mismatch, check_derivatives};
pub use closures::FnProblem;
pub use composed::Composed;
pub use differences::{DifferenceStep, Differences, finite_differences};
pub use error::{InputError, Interrupted};
pub use jacobian::{DenseJacobian, Jacobian};
pub use memory::Memory;
pub use observer::{BarrierStep, Observer, Record};
pub use problem::{Coarse, Hessian, HessianEntries, Problem};
pub use start::Start;
pub use stopping::Stopping;
pub use summary::{Status, Summary};
pub use values::ValueProblem;

/// For authors of methods: implement [`Stepper`](method::Stepper), and [`drive`](method::drive)
/// adds the limits, the observers and the test of convergence.
pub mod method {
    pub use crate::driver::drive;
    pub use crate::halt::Halt;
    pub use crate::instance::Instance;
    pub use crate::point::Point;
    pub use crate::stepper::{State, Stepper};
}

/// What the solver's own crates share. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::composed::{LiftedSolver, solve_lifted};
    pub use crate::driver::{Budget, Method, Plan, Scaling, Stage, solve};
    pub use crate::escape::{Escape, Restart, infeasible};
    pub use crate::frames::Frames;
    pub use crate::gram::{ActiveRows, Gram, SparseGram};
    pub use crate::jacobian::for_each_entry;
    pub use crate::probes::irregular_entries;
    pub use crate::products::hessian_products;
}
