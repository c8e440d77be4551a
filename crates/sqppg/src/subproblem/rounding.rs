//! How much of a change in a merit function is rounding.

use sqppg_core::method::Point;
use sqppg_linalg::vector::norm;

/// Rounding errors allowed for each term. With fewer, a search rejects good steps near a solution;
/// with more, it accepts steps that go uphill.
const ERRORS_PER_TERM: f64 = 4.0;

/// The rounding error to expect in f + h + ⟨Λ, c⟩ at `point`, with |Λᵢ| given by `multiplier(i)`.
///
/// Line searches allow for it: near a solution the decrease that they look for is smaller.
pub fn rounding(point: &Point<'_>, multiplier: impl Fn(usize) -> f64) -> f64 {
    // A value is rounded itself, and moves by ‖gradient‖·ε‖x‖ when x is rounded.
    let constraint_slope: f64 =
        point.row_norms.iter().enumerate().map(|(i, norm)| norm * multiplier(i).abs()).sum();
    let through_x = (norm(&point.gradient) + constraint_slope) * norm(&point.x);
    let regulariser = point.objective - point.smooth;
    ERRORS_PER_TERM * f64::EPSILON * (point.smooth.abs() + regulariser.abs() + through_x)
}
