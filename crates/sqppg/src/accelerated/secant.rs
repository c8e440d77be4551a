//! The quasi-Newton step on the face.

use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, norm};
use sqppg_quasi_newton::InverseLbfgs;

use super::iterates::{Iterate, Iterates};

/// What the steps taken say about the curvature of the Lagrangian.
pub(super) struct Secant {
    lbfgs: InverseLbfgs,
    /// The last step s and its change of gradient w, until the face that they end on is known.
    pair: [Vec<f64>; 2],
    pending: bool,
    multipliers: Vec<f64>,
}

impl Secant {
    pub fn new((m, n): (usize, usize), memory: usize) -> Self {
        Self {
            lbfgs: InverseLbfgs::new(n, memory),
            pair: [vec![0.0; n], vec![0.0; n]],
            pending: false,
            multipliers: vec![0.0; m],
        }
    }

    pub fn forget(&mut self) {
        self.lbfgs.reset();
        self.pending = false;
    }

    /// The multipliers of the last pair, fitted at the point where it ended.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// Takes note of the step just accepted, and returns the curvature ‖w‖/‖s‖ that it shows.
    pub fn learn(&mut self, iterates: &mut Iterates<'_, '_>) -> f64 {
        let (new, old, [step, change]) = (&mut iterates.current, &iterates.trial, &mut self.pair);
        if new.point.jacobian().is_well_conditioned() {
            self.multipliers.copy_from_slice(new.subproblem.multipliers());
        } else {
            new.subproblem.least_squares_multipliers(&new.point, &mut self.multipliers);
        }
        new.point.lagrangian_gradient(&self.multipliers, change);
        old.point.lagrangian_gradient(&self.multipliers, step);
        axpy(-1.0, step, change);
        let curvature = norm(change) / iterates.last_length;
        if !iterates.instance.h().is_polyhedral() {
            // h is curved along its face too.
            axpy(1.0, new.subproblem.subgradient(), change);
            axpy(-1.0, old.subproblem.subgradient(), change);
        }
        step.copy_from_slice(&iterates.last_step);
        self.pending = true;
        curvature
    }

    /// Writes e = P·H·(P·V/t) − P·V, given `tangent` = P·V. False until there is a pair.
    ///
    /// A pair is projected once, on the face where it ends. Projecting all of them on each new
    /// face costs more than the evaluations do, and saves none.
    pub fn propose(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        tangent: &[f64],
        out: &mut [f64],
    ) -> bool {
        let (step_size, Iterate { point, subproblem, .. }) =
            (iterates.step_size, &mut iterates.current);
        with_scratch(out.len(), |scratch| {
            if std::mem::take(&mut self.pending) {
                subproblem.project(point, &self.pair[0], scratch);
                subproblem.project(point, &self.pair[1], out);
                self.lbfgs.update(scratch, out);
            }
            assign(scratch, [tangent], |[v]| v / step_size);
            let known = self.lbfgs.apply(scratch);
            subproblem.project(point, scratch, out);
            axpy(-1.0, tangent, out);
            known
        })
    }
}
