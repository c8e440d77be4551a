//! What the searches of ManPG and RPN-CG compare.

use sqppg_core::method::Point;
use sqppg_linalg::vector::dot;

/// f + h − ⟨Λ, c⟩. A retraction is exact only to 1e-12, which near a solution outweighs the decrease sought.
pub(crate) fn corrected_objective(point: &Point<'_>, multipliers: &[f64]) -> f64 {
    point.objective - dot(multipliers, &point.constraints)
}
