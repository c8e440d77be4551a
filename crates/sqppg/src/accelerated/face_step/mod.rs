//! The second-order step e from y along the face.
//!
//! On the face h is smooth, and the subproblem gives the reduced gradient of the Lagrangian at x as
//! −P·V/t. Each model turns that into a step, from what it knows of the Hessian ∇²L of the Lagrangian.
//!
//! To add a model, implement [`FaceStep`] in a file of its own, and return it from [`choose`]. That
//! is all for one that works by products with P. One that factors a matrix of its own must also
//! learn the active inequalities, which `subproblem/face.rs` keeps to itself.

mod model;
mod newton_cg;
mod quasi_newton;

use sqppg_core::method::Instance;

pub(super) use model::{FaceStep, Request};
use newton_cg::NewtonCg;
use quasi_newton::QuasiNewton;

use crate::options::AcceleratedOptions;

/// Newton's model if the problem has a Hessian and h adds no curvature of its own; else L-BFGS.
pub(super) fn choose<'a>(
    instance: &Instance<'a>,
    options: &AcceleratedOptions,
) -> Box<dyn FaceStep + 'a> {
    let (_, n) = instance.shape();
    if options.second_order
        && instance.h().is_polyhedral()
        && let Some(hessian) = instance.hessian()
    {
        return Box::new(NewtonCg::new(hessian, n, instance.stopping().tolerance));
    }
    Box::new(QuasiNewton::new(n, options.memory))
}
