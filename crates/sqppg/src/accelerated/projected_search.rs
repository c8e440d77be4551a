//! The projected search: a trial point stops at the kinks, bounds and inequalities in its way.
//!
//! For a target p = y + τe and the subgradient ξ of h at y, the trial point is
//!
//! ```text
//! argmin ‖z − p‖²/(2T) + h(z) − ⟨ξ, z⟩  subject to  A(z − x) = A·v.
//! ```
//!
//! A polyhedral h − ⟨ξ, ·⟩ is constant on the face of y and rises beyond it. So z = p unless p lies
//! beyond a kink, and a long T then holds that entry at the kink. For any other h only the bounds
//! and inequalities stop the step, and z is the projection of p on them.

use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{axpy, max_norm, update};
use sqppg_prox::Prox;

use super::iterates::Iterate;
use super::normal_step::NormalSolver;

/// T·‖ξ‖∞ is this many times the longest move of an entry. From one on it holds every entry that
/// crosses a kink; the rest is room for entries that the constraints move. A much longer T would
/// drown p in the rounding of T·ξ.
const HOLDING_STRENGTH: f64 = 2.0;

/// Writes the trial point for the step `tau`·`face_step` from the y of `iterate`.
pub(super) fn place_trial(
    iterate: &Iterate<'_>,
    face_step: &[f64],
    tau: f64,
    h: &dyn Prox,
    normal: &mut NormalSolver<'_>,
    out: &mut [f64],
) {
    let candidate = iterate.subproblem().candidate();
    let subgradient = iterate.subproblem().subgradient();
    out.copy_from_slice(candidate);
    axpy(tau, face_step, out);

    let long_step = HOLDING_STRENGTH * (tau * max_norm(face_step)) / max_norm(subgradient);
    let stops_at_kinks = long_step.is_normal() && h.is_polyhedral();
    if !stops_at_kinks && !normal.has_bounds_or_inequalities() {
        return;
    }
    let (subproblem, bounds) = normal.workspace();
    let stopper = if stops_at_kinks { h } else { bounds };
    let step = if stops_at_kinks { long_step } else { 1.0 };

    let damping = iterate.subproblem().damping();
    with_scratch(iterate.normal_residual().len(), |residual| {
        residual.copy_from_slice(iterate.normal_residual());
        if damping > 0.0 {
            // Stabilised constraints have yielded, so the plane is the one through p.
            iterate.point().jacobian().apply(face_step, residual);
            update(residual, iterate.subproblem().linearised_violations(), |e, v| v + tau * e);
        }
        // As a subproblem at x, the objective has the gradient (x − p)/T − ξ.
        let gradient = &mut *out;
        update(gradient, &iterate.point().x, |target, x| (x - target) / step);
        if stops_at_kinks {
            axpy(-1.0, subgradient, gradient);
        }
        let plane = (&*residual, damping);
        let solved =
            subproblem.solve_prox_on_plane(iterate.point(), stopper, step, gradient, plane);
        out.copy_from_slice(if solved { subproblem.candidate() } else { candidate });
    });
}

#[cfg(test)]
mod tests {
    use sqppg_prox::L1;

    use super::*;
    use crate::accelerated::iterates::Iterates;
    use crate::accelerated::step_size::StepSize;
    use crate::testing::{assert_close, at_point, distance_to, sum_is};

    #[test]
    fn a_step_stops_at_a_kink_and_stays_on_the_constraints() {
        let h = L1::new(1.0).unwrap();
        let problem = distance_to(&[1.0, 4.0, 4.0]).equalities(1, sum_is(9.0));
        at_point(&problem, &h, &[1.0, 4.0, 4.0], |instance, first| {
            let mut normal = NormalSolver::new(instance);
            let mut iterates = Iterates::new(instance, first, &mut normal);
            assert!(iterates.solve_current(StepSize::new(0.5)));
            let mut trial = [0.0; 3];
            place_trial(iterates.current(), &[-2.0, 1.0, 1.0], 0.25, &h, &mut normal, &mut trial);
            assert_close(&trial, &[0.5, 4.25, 4.25], 1e-6);
            place_trial(iterates.current(), &[-2.0, 1.0, 1.0], 1.0, &h, &mut normal, &mut trial);
            assert_close(&trial, &[0.0, 4.5, 4.5], 1e-6);
            assert_eq!(trial[0], 0.0);
        });
    }
}
