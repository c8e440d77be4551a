//! LSq's first-order phase: the Barzilai–Borwein method of Wen and Yin (2013).

use sqppg_core::method::Halt;
use sqppg_linalg::vector::{assign, dot};

use super::augmented::Augmented;

/// The search takes its fifth trial whatever its value, but never a failed retraction.
const TRIALS: usize = 5;
const MAX_TRIALS: usize = 30;
/// The weight of the past in Zhang and Hager's reference value.
const MEMORY: f64 = 0.85;

/// Takes at most `cap` steps, until ‖g‖ < `goal`. `scratch` holds two vectors.
pub(super) fn descend(
    phi: &mut Augmented<'_, '_>,
    goal: f64,
    cap: usize,
    scratch: &mut [Vec<f64>; 2],
) -> Result<(), Halt> {
    let [step, change] = scratch;
    let (mut length, mut reference, mut weight) = (1e-3, phi.current.value, 1.0);
    let noise = phi.rounding();
    phi.descent_direction();
    for iteration in 1..=cap {
        change.copy_from_slice(&phi.current.gradient);
        let decrease = 1e-4 * phi.current.gradient_norm.powi(2);
        for trial in 1.. {
            match phi.try_step(-length, change)? {
                Some(value)
                    if trial >= TRIALS || value <= reference - length * decrease + noise =>
                {
                    break;
                }
                None if trial == MAX_TRIALS => return Err(phi.instance.dead_end()),
                _ => length *= 0.1,
            }
        }
        phi.accept();
        phi.descent_direction();
        if phi.current.gradient_norm < goal {
            break;
        }
        assign(step, [&phi.current.point.x, &phi.trial.point.x], |[new, old]| new - old);
        assign(change, [&phi.current.gradient, &phi.trial.gradient], |[new, old]| new - old);
        let curvature = dot(step, change).abs();
        length = if iteration % 2 == 1 {
            curvature / dot(change, change)
        } else {
            dot(step, step) / curvature
        };
        length = if length.is_nan() { 1e-3 } else { length.clamp(1e-20, 1e20) };
        reference = (MEMORY * weight * reference + phi.current.value) / (MEMORY * weight + 1.0);
        weight = MEMORY * weight + 1.0;
    }
    phi.current.riemannian_gradient();
    Ok(())
}
