//! The face of a solved subproblem: the directions from y in which h is smooth.
//!
//! With M the projector on the face and A the active constraints' Jacobian,
//! P = M − M·Aᵀ(A·M·Aᵀ)⁻¹A·M projects on the face within the null space of A.

use sqppg_core::method::Point;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{axpy, update};
use sqppg_newton::{LinearMap, LinearSolver};

use super::active_set::Restriction;
use super::gram::Gram;

/// Added to the Gram matrix, so that rows which are dependent to within its square root count as
/// dependent. A smaller shift would amplify rounding; a larger one would leave P·v off the null space.
const SHIFT: f64 = 1e-12;
/// The relative residual of a projection that is solved by CG. The outer CG treats P as exact, so
/// it must be far below that one's.
const CG_ACCURACY: f64 = 1e-10;
/// Least-squares solves for one fit of the multipliers. The later ones make up for the shift and
/// for the squared condition number, at the cost of three products each.
const REFINEMENTS: usize = 3;

/// A solution of the subproblem, with the factor that projects on its face.
pub(crate) struct Face<'f, 'a> {
    gram: Gram<'f, 'a>,
    solver: &'f mut LinearSolver,
    point: &'f Point<'f>,
    subgradient: &'f [f64],
}

impl<'f, 'a> Face<'f, 'a> {
    /// Keeps the dual's last factor if that is the face's too, as it usually is for ℓ₁.
    pub(super) fn new(
        mut gram: Gram<'f, 'a>,
        solver: &'f mut LinearSolver,
        point: &'f Point<'f>,
        subgradient: &'f [f64],
    ) -> Self {
        let restriction = if gram.h.is_polyhedral() {
            Restriction::ProxJacobian
        } else {
            Restriction::FaceProjector
        };
        if gram.identify_active_set(restriction) {
            solver.load(&mut gram);
        }
        Self { gram, solver, point, subgradient }
    }

    /// x, where the subproblem was solved.
    pub fn point(&self) -> &'f Point<'f> {
        self.point
    }

    /// V.
    pub fn direction(&self) -> &[f64] {
        self.gram.storage.primal.direction()
    }

    /// Λ.
    pub fn multipliers(&self) -> &[f64] {
        self.gram.storage.primal.multipliers()
    }

    /// ξ ∈ ∂h(y).
    pub fn subgradient(&self) -> &[f64] {
        self.subgradient
    }

    /// Nonzero for each variable that the face involves.
    pub fn mask(&self) -> &[f64] {
        self.gram.storage.active_set.variable_weights()
    }

    /// out ← P·v.
    pub fn project(&mut self, v: &[f64], out: &mut [f64]) {
        self.gram.restrict(v, out);
        self.remove_normal_part(out);
    }

    /// out ← P·V.
    pub fn project_direction(&mut self, out: &mut [f64]) {
        self.gram.restrict(self.direction(), out);
        self.remove_normal_part(out);
    }

    /// Writes the multipliers that best balance ∇f + ξ on the face. Where the Jacobian is nearly
    /// singular they stay bounded, while those of the subproblem grow like 1/t.
    pub fn least_squares_multipliers(&mut self, out: &mut [f64]) {
        let n = self.point.x.len();
        out.copy_from_slice(self.multipliers());
        with_scratch(3 * n + out.len(), |scratch| {
            let (subgradient, rest) = scratch.split_at_mut(n);
            let (residual, rest) = rest.split_at_mut(n);
            let (on_face, correction) = rest.split_at_mut(n);
            // The subproblem's own subgradient is a difference over t, and noisy when t is small.
            let candidate = self.gram.storage.primal.candidate();
            if !self.gram.h.nearest_subgradient(candidate, self.subgradient, subgradient) {
                subgradient.copy_from_slice(self.subgradient);
            }
            for _ in 0..REFINEMENTS {
                self.point.lagrangian_gradient(out, residual);
                axpy(1.0, subgradient, residual);
                self.gram.restrict(residual, on_face);
                self.fit_rows(on_face, correction);
                update(correction, self.gram.storage.primal.row_scales(), |u, scale| u * scale);
                axpy(1.0, correction, out);
            }
        });
    }

    fn remove_normal_part(&mut self, on_face: &mut [f64]) {
        let m = self.gram.dimension();
        with_scratch(m + on_face.len(), |scratch| {
            let (coefficients, normal_part) = scratch.split_at_mut(m);
            self.fit_rows(on_face, coefficients);
            self.gram.combine_rows(coefficients, normal_part);
            axpy(-1.0, normal_part, on_face);
        });
    }

    /// Writes the u for which M·Aᵀ·D·u is nearest to `on_face`, from the normal equations.
    fn fit_rows(&mut self, on_face: &[f64], coefficients: &mut [f64]) {
        with_scratch(coefficients.len(), |rhs| {
            self.gram.apply_rows(on_face, rhs);
            self.solver.solve(&mut self.gram, SHIFT, rhs, coefficients, CG_ACCURACY);
        });
    }
}
