//! The primal-dual barrier method of `sqppg`, for large sparse problems. Use it through that crate's
//! `Method::barrier`; what this one exports may change in any release.
//!
//! `docs/method.md` has its pseudocode, formulas and sources.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `stepper` | The method as the driver sees it |
//! | `outer_loop` | Which phase the next iteration belongs to |
//! | `interior` | One Newton step on the barrier problem |
//! | `barrier_parameter` | μ, by Mehrotra's rule or the monotone one |
//! | `line_search`, `filter` | The length of that step |
//! | `restoration` | Steps that only reduce the violation, when the search finds none |
//! | `crossover` | From near a solution to exact zeros and active bounds |
//! | `newton`, `kkt` | The condensed Newton system, and its matrix with the right inertia |
//! | `hessian` | Second derivatives: the problem's own, or a few products or differences |
//! | `model`, `units`, `terms`, `ball` | The problem with slacks, in scaled units, and the terms of h |
//! | `iterate`, `start`, `linear_start` | The primal and dual variables, and their first values |

mod ball;
mod barrier_parameter;
mod crossover;
mod filter;
mod hessian;
mod interior;
mod iterate;
mod kkt;
mod line_search;
mod linear_start;
mod model;
mod newton;
mod outer_loop;
mod restoration;
mod start;
mod stepper;
mod terms;
mod units;

#[doc(hidden)]
pub use stepper::Builder;
