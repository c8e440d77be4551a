//! The Newton step on the face, by projected conjugate gradients in a trust region.

use sqppg_core::Hessian;
use sqppg_core::method::{Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, max_norm, norm, update};
use sqppg_newton::{CgLimits, ConjugateGradient, LinearMap};

use super::iterates::{Iterate, Iterates};
use crate::subproblem::Subproblem;

/// CG gives up after this many products; its step is a descent direction all the same.
const MAX_PRODUCTS: usize = 500;

/// The most that CG may leave of the residual.
const LOOSEST: f64 = 0.25;

pub(super) struct Newton<'a> {
    hessian: Box<dyn Hessian + 'a>,
    cg: ConjugateGradient,
    /// W·V, and then CG's right-hand side.
    rhs: Vec<f64>,
    products: usize,
}

impl<'a> Newton<'a> {
    /// `None` unless the problem has a Hessian, and h adds no curvature of its own.
    pub fn new(instance: &Instance<'a>) -> Option<Self> {
        let n = instance.shape().1;
        let hessian = instance.hessian().filter(|_| instance.h().is_polyhedral())?;
        Some(Self { hessian, cg: ConjugateGradient::new(n), rhs: vec![0.0; n], products: 0 })
    }

    pub fn products(&self) -> usize {
        self.products
    }

    /// Fixes W for this iterate's face, and returns the curvature ‖W·V‖/‖V‖ on it.
    pub fn prepare(&mut self, Iterate { point, subproblem, .. }: &Iterate<'_>) -> f64 {
        self.hessian.prepare(&point.x, subproblem.multipliers(), subproblem.face());
        self.products += 1;
        with_scratch(self.rhs.len(), |on_face| {
            assign(on_face, [subproblem.direction(), subproblem.face()], |[v, used]| v * used);
            self.hessian.apply(on_face, &mut self.rhs);
            update(&mut self.rhs, subproblem.face(), |image, used| image * used);
            Some(norm(&self.rhs) / norm(on_face))
                .filter(|curvature| curvature.is_finite())
                .unwrap_or(0.0)
        })
    }

    /// Solves P·W·P·e = P(V/t − W·V), the reduced gradient at y, given `tangent` = P·V.
    pub fn propose(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        tangent: &[f64],
        reach: f64,
        out: &mut [f64],
    ) {
        let (step_size, tolerance) = (iterates.step_size, iterates.instance.stopping().tolerance);
        let Iterate { point, subproblem, .. } = &mut iterates.current;
        subproblem.project(point, &self.rhs, out);
        assign(&mut self.rhs, [tangent, out], |[tangent, curved]| tangent / step_size - curved);

        // Solving to the square root of the residual gives the order 1.5, and past the tolerance is waste.
        let gradient_scale = max_norm(&point.gradient).max(max_norm(subproblem.subgradient()));
        let residual = max_norm(subproblem.direction()) / step_size / gradient_scale;
        let forcing = residual.sqrt().max(0.1 * tolerance / residual).min(LOOSEST);
        let mut limits = CgLimits::new(forcing * norm(&self.rhs), MAX_PRODUCTS);
        limits.radius = reach;
        let mut reduced = ReducedHessian { hessian: &mut *self.hessian, subproblem, point };
        let report = self.cg.solve(&mut reduced, &self.rhs, out, limits);
        self.products += report.iterations;
    }
}

/// P·W·P, for vectors that P leaves as they are.
struct ReducedHessian<'r, 'a> {
    hessian: &'r mut dyn Hessian,
    subproblem: &'r mut Subproblem<'a>,
    point: &'r Point<'r>,
}

impl LinearMap for ReducedHessian<'_, '_> {
    fn dimension(&self) -> usize {
        self.point.x.len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(v.len(), |image| {
            image.fill(0.0);
            self.hessian.apply(v, image);

            self.subproblem.project(self.point, image, out);
        });
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(v.len(), |image| {
            if self.hessian.precondition(v, image) {
                self.subproblem.project(self.point, image, out);
            } else {
                out.copy_from_slice(v);
            }
        });
    }
}
