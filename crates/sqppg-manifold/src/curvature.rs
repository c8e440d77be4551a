//! Products with the Hessian of the Lagrangian, for a problem that offers none.

use sqppg_core::method::{Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, norm, update};

/// The length of the difference, relative to ‖x‖. It balances truncation against rounding.
const RELATIVE_LENGTH: f64 = 1e-7;
/// ‖x‖ counts as at least this, so that there is a difference at the origin too.
const LEAST_SIZE: f64 = 1e-100;

/// out ← ∇²L·v at `point`, from a difference of gradients for which `probe` is overwritten.
/// A halt, or a probe that is not finite, gives NaN.
pub(crate) fn by_differences(
    instance: &Instance<'_>,
    (point, multipliers): (&Point<'_>, &[f64]),
    probe: &mut Point<'_>,
    v: &[f64],
    out: &mut [f64],
) {
    let shift = RELATIVE_LENGTH * norm(&point.x).max(LEAST_SIZE) / norm(v);
    assign(&mut probe.x, [&point.x, v], |[x, v]| x + shift * v);
    if !matches!(instance.evaluate(probe), Ok(true)) {
        return out.fill(f64::NAN);
    }
    probe.lagrangian_gradient(multipliers, out);
    with_scratch(v.len(), |base| {
        point.lagrangian_gradient(multipliers, base);
        update(out, base, |moved, base| (moved - base) / shift);
    });
}
