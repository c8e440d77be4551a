//! Limited-memory BFGS operators, which do not allocate once they are built.
//!
//! ```
//! use sqppg_quasi_newton::DampedLbfgs;
//!
//! // Two variables in one column, five pairs of memory, B₀ = I.
//! let mut metric = DampedLbfgs::new(2, 1, 5, 1.0);
//! metric.update(&[1.0, 0.0], &[3.0, 0.0]);
//! assert_eq!(metric.diagonal(), [3.0, 1.0]);
//! ```

mod damped;
mod inverse;

pub use damped::DampedLbfgs;
pub use inverse::InverseLbfgs;
