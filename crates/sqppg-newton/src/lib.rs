//! Semismooth Newton methods for a monotone equation Θ(x) = 0.
//!
//! [`Assn`] works on any such equation. [`ConvexNewton`] is for a Θ that is the gradient of a
//! convex function, as the dual of a proximal subproblem is. Both solve their linear systems with
//! a [`LinearSolver`], and do not allocate once they are built.
//!
//! ```
//! use sqppg_newton::{Assn, Equation, LinearMap};
//!
//! /// Θ(x) = x + max(x, 0) − 4.
//! struct Kink { at: f64, slope: f64 }
//!
//! impl LinearMap for Kink {
//!     fn dimension(&self) -> usize { 1 }
//!     fn apply(&mut self, v: &[f64], out: &mut [f64]) { out[0] = self.slope * v[0] }
//! }
//!
//! impl Equation for Kink {
//!     fn residual(&mut self, x: &[f64], out: &mut [f64]) {
//!         self.at = x[0];
//!         out[0] = x[0] + x[0].max(0.0) - 4.0;
//!     }
//!     fn linearize(&mut self) -> bool {
//!         self.slope = if self.at > 0.0 { 2.0 } else { 1.0 };
//!         true
//!     }
//!     fn is_symmetric(&self) -> bool { true }
//!     fn tolerance(&self) -> f64 { 1e-12 }
//! }
//!
//! let mut x = [-7.0];
//! let report = Assn::new(1).solve(&mut Kink { at: 0.0, slope: 0.0 }, &mut x);
//! assert!(report.converged && (x[0] - 2.0).abs() < 1e-12);
//! ```

mod assn;
mod cg;
mod convex;
mod equation;
mod line_search;
mod linear;

pub use assn::Assn;
pub use cg::{CgEnd, CgLimits, CgReport, ConjugateGradient};
pub use convex::ConvexNewton;
pub use equation::{Equation, LinearMap, Report};
pub use linear::LinearSolver;
