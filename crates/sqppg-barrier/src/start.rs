//! The first iterate: strictly inside its bounds, with duals to match.

use sqppg_core::method::{Halt, Point};

use crate::iterate::{Iterate, Variables};
use crate::model::Model;

/// How far a start is from the boundary.
#[derive(Clone, Copy)]
pub(crate) struct Depth {
    /// The least gap, as a share of the limit's size or of the range if that is less.
    pub push: f64,
    /// The largest product of a gap and its dual.
    pub mu: f64,
}

impl Depth {
    /// Nearer to a bound the first steps are cut short, and further in the user's start is lost.
    pub const COLD: Self = Self { push: 1e-2, mu: 1.0 };

    /// For a start with multipliers, whose scaled residuals are this large. Near the solution its
    /// active set should mostly stay, and far from it the steps need room to change that.
    pub fn warm(error: f64) -> Self {
        let mu = error.clamp(LEAST_WARM_MU, Self::COLD.mu);
        Self { push: mu.min(Self::COLD.push), mu }
    }
}

/// Any closer to the boundary, a few changes of the active set would take many steps.
const LEAST_WARM_MU: f64 = 1e-4;
/// If the problem is not finite at the pushed start, the push is tried again this much shorter.
const SHORTER_PUSH: f64 = 1e-2;
const MAX_PUSHES: usize = 5;

/// Makes `iterate` an interior point near `first`, with the scaled multipliers that it has.
pub(crate) fn enter_interior(
    model: &Model<'_, '_>,
    first: &Point<'_>,
    depth: Depth,
    iterate: &mut Iterate<'_>,
) -> Result<(), Halt> {
    let mut push = depth.push;
    for _ in 0..MAX_PUSHES {
        let v = &mut iterate.at.v;
        model.coordinates_of(first, v);
        push_inside(model, 0..model.n, push, v);
        if enter_balls(model, push, v) && model.evaluate(v, &mut iterate.point)? {
            model.coordinates_of(&iterate.point, v);
            push_inside(model, model.n..model.n + model.m, push, v);
            for (bound, gap) in model.terms.bounds.iter().zip(&mut iterate.at.gaps) {
                // A push can be lost when a large limit is rounded.
                let range = model.upper[bound.coordinate] - model.lower[bound.coordinate];
                *gap = bound.gap(v).max(push * range.min(1.0));
            }
            centre(model, depth.mu, &mut iterate.at);
            iterate.measure(model);
            return Ok(());
        }
        push *= SHORTER_PUSH;
    }
    Err(model.instance.dead_end())
}

/// Says whether the balls have room for variables that keep this `push` from their bounds.
fn enter_balls(model: &Model<'_, '_>, push: f64, v: &mut [f64]) -> bool {
    let terms = &model.terms;
    let mut anchor = vec![0.0; model.n];
    push_inside(model, 0..model.n, push, &mut anchor);
    terms.balls.iter().all(|ball| ball.draw_inside(terms, &anchor, push.sqrt(), v))
}

fn push_inside(
    model: &Model<'_, '_>,
    coordinates: std::ops::Range<usize>,
    push: f64,
    v: &mut [f64],
) {
    for k in coordinates {
        let (lower, upper) = (model.lower[k], model.upper[k]);
        let margin = |limit: f64| {
            (push * limit.abs().max(1.0).min(upper - lower)).min(0.5 * (upper - lower))
        };
        if lower.is_finite() {
            v[k] = v[k].max(lower + margin(lower));
        }
        if upper.is_finite() {
            v[k] = v[k].min(upper - margin(upper));
        }
    }
}

/// Chooses the duals, and the gaps of the kinks, for the coordinates and the bounds' gaps in `at`.
pub(crate) fn centre(model: &Model<'_, '_>, mu: f64, at: &mut Variables) {
    let terms = &model.terms;
    for k in 0..terms.bounds.len() {
        // A far bound would otherwise make the first μ enormous.
        at.duals[k] = (mu / at.gaps[k]).min(1.0);
    }
    for (kink, k) in terms.weighted_kinks() {
        // μ/p + μ/q = 2w and p − q = e give p + q = b + √(b² + e²), with b = μ/w.
        let (argument, width) = (kink.argument(&at.v), (mu / kink.weight).min(1.0));
        let smaller = 0.5 * width * (1.0 + width / (width.hypot(argument) + argument.abs()));
        at.gaps[k] = smaller + argument.max(0.0);
        at.gaps[k + 1] = smaller - argument.min(0.0);
        at.duals[k] = width * kink.weight / at.gaps[k];
        at.duals[k + 1] = width * kink.weight / at.gaps[k + 1];
    }
    for ball in &terms.balls {
        ball.centre(terms, mu, at);
    }
    for group in &terms.groups {
        let radius = group.radius(&at.v, mu);
        for &j in &group.indices {
            at.directions[j] = at.v[j] / radius;
        }
    }
}
