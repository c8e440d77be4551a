//! The Newton step on the face, by projected conjugate gradients in a trust region.

use sqppg_core::Hessian;
use sqppg_core::method::{Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, max_norm, norm, update};
use sqppg_newton::{CgLimits, ConjugateGradient, LinearMap};

use super::iterates::{Iterate, Iterates};
use crate::subproblem::Subproblem;
use crate::tune;

pub(super) struct Newton<'a> {
    hessian: Box<dyn Hessian + 'a>,
    cg: ConjugateGradient,
    rhs: Vec<f64>,
    last_face: Vec<f64>,
    /// Iterations for which the face has not changed.
    settled: usize,
    products: usize,
}

impl<'a> Newton<'a> {
    /// `None` unless the problem has a Hessian, and h adds no curvature of its own.
    pub fn new(instance: &Instance<'a>) -> Option<Self> {
        let n = instance.shape().1;
        let hessian = instance.hessian().filter(|_| instance.h().is_polyhedral())?;
        Some(Self {
            hessian,
            cg: ConjugateGradient::new(n),
            rhs: vec![0.0; n],
            last_face: vec![0.0; n],
            settled: 0,
            products: 0,
        })
    }

    pub fn products(&self) -> usize {
        self.products
    }

    /// Writes the step from y, unless it is too early for Newton's method to pay.
    pub fn propose(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        tangent: &[f64],
        reach: f64,
        out: &mut [f64],
    ) -> bool {
        let (step_size, tolerance) = (iterates.step_size, iterates.instance.stopping().tolerance);
        let length = iterates.length();
        let Iterate { point, subproblem, .. } = &mut iterates.current;
        let changes = subproblem.face().iter().zip(&self.last_face).filter(|(a, b)| a != b).count();
        let size = subproblem.face().iter().filter(|&&a| a != 0.0).count();
        self.settled =
            if changes as f64 <= tune("CHG", 0.0) * size as f64 { self.settled + 1 } else { 0 };
        self.last_face.copy_from_slice(subproblem.face());
        let gradient_scale = max_norm(&point.gradient).max(max_norm(subproblem.subgradient()));
        let residual = max_norm(subproblem.direction()) / step_size / gradient_scale;
        let early = self.hessian.is_cheap() && residual < tune("EARLY", 1e9);
        if !(early || self.settled as f64 >= tune("SETTLE", 3.0) || residual < tune("LATE", 1e-5)) {
            return false;
        }
        self.hessian.prepare(&point.x, subproblem.multipliers(), subproblem.face());

        // The reduced gradient at y is −P(V/t − W·V).
        assign(out, [subproblem.direction(), subproblem.face()], |[v, used]| v * used);
        let shift = tune("SHIFT", 0.0) * norm(tangent) / step_size / length;
        let mut reduced = ReducedHessian { hessian: &mut *self.hessian, subproblem, point, shift };
        reduced.apply(out, &mut self.rhs);
        update(&mut self.rhs, tangent, |curved, tangent| tangent / step_size - curved);

        let forcing = (tune("FORCE", 1.0) * residual.sqrt())
            .min(tune("FMAX", 0.1))
            .max(0.1 * tolerance / residual)
            .min(0.5);
        let mut limits = CgLimits::new(forcing * norm(&self.rhs), tune("CGMAX", 500.0) as usize);
        limits.radius = reach;
        let report = self.cg.solve(&mut reduced, &self.rhs, out, limits);
        if tune("LOG", 0.0) > 0.0 {
            eprintln!(
                "   cg {report:?} face {size} changes {changes} reach {reach:.1e} len {:.1e}",
                norm(out)
            );
        }
        self.products += report.iterations + 1;
        true
    }
}

/// P·W·P, for vectors that P leaves as they are.
struct ReducedHessian<'r, 'a> {
    hessian: &'r mut dyn Hessian,
    subproblem: &'r mut Subproblem<'a>,
    point: &'r Point<'r>,
    shift: f64,
}

impl LinearMap for ReducedHessian<'_, '_> {
    fn dimension(&self) -> usize {
        self.point.x.len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(v.len(), |image| {
            image.fill(0.0);
            self.hessian.apply(v, image);
            axpy(self.shift, v, image);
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
