//! The step size t of the subproblem, where B = I/t, and every rule that changes it.
//!
//! The envelope has the problem's minimisers only while t·L < 1, where L is the curvature of the
//! Lagrangian. A longer t finds the right face sooner, so t is kept just below that limit.

use sqppg_core::method::Point;
use sqppg_linalg::vector::norm;

/// The first step moves x by this fraction of its scale. Longer ones are rejected more often, and
/// shorter ones take more iterations to grow.
const FIRST_MOVE: f64 = 0.1;
/// The factor of one rejection, and the most by which `adapt` changes t. Curvature is measured along
/// a single direction, so a larger factor would follow its noise; a smaller one costs more rejections.
const MAX_CHANGE: f64 = 3.0;
/// The growth after a composite step that did as its model predicted, as for a trust radius.
const GROWTH_AFTER_GOOD_STEP: f64 = 2.0;
/// t is reduced once t·L exceeds this, just short of where the envelope misleads.
const MAX_TL: f64 = 0.95;
/// The t·L to which it is reduced. It leaves room for a steeper direction than the one measured.
const TARGET_TL: f64 = 0.67;
/// Between this and [`MAX_TL`], t stays. Each change costs a solve, so the band is wide.
const MIN_TL: f64 = 0.2;
/// The growth below [`MIN_TL`], small enough not to overshoot the band.
const MILD_GROWTH: f64 = 1.5;
/// Below this t·L, t grows by [`MAX_CHANGE`] and is still far below the band.
const TINY_TL: f64 = 0.02;
/// From this t·L on, a gradient step goes uphill, so no trial is worth an evaluation.
const UNSTABLE_TL: f64 = 2.0;
/// From this t·L on, no noise in L can explain it, and t is mended at once. The subproblem would
/// otherwise lose x in the rounding of t·∇f long before t had come down by degrees.
const ABSURD_TL: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct StepSize(f64);

impl StepSize {
    pub fn new(t: f64) -> Self {
        Self(t)
    }

    /// A t at which the slopes of f and h move x by a small part of `length`.
    pub fn initial(point: &Point<'_>, length: f64) -> Self {
        let regulariser_slope = (point.objective - point.smooth).abs() / length;
        let t = FIRST_MOVE * length / norm(&point.gradient).max(regulariser_slope);
        Self(if t.is_normal() { t } else { 1.0 })
    }

    pub fn get(self) -> f64 {
        self.0
    }

    /// After a rejected step.
    pub fn shrink(&mut self) {
        self.0 /= MAX_CHANGE;
    }

    /// After a good composite step.
    pub fn grow(&mut self) {
        self.0 *= GROWTH_AFTER_GOOD_STEP;
    }

    /// Whether the plain step to y would go uphill where the curvature is this.
    pub fn is_unstable_for(self, curvature: f64) -> bool {
        self.0 * curvature > UNSTABLE_TL
    }

    pub fn is_absurd_for(self, curvature: f64) -> bool {
        self.0 * curvature > ABSURD_TL && curvature.is_finite()
    }

    pub fn fit_to(&mut self, curvature: f64) {
        self.0 = TARGET_TL / curvature;
    }

    /// Moves t·L towards the band, given a `curvature` that estimates L from below. Returns whether
    /// t changed.
    pub fn adapt(&mut self, curvature: f64, may_grow: bool) -> bool {
        let t = self.0;
        let tl = t * curvature;
        self.0 = if self.is_absurd_for(curvature) {
            TARGET_TL / curvature
        } else if tl > MAX_TL {
            (TARGET_TL / curvature).max(t / MAX_CHANGE)
        } else if may_grow && tl < TINY_TL {
            MAX_CHANGE * t
        } else if may_grow && tl < MIN_TL {
            MILD_GROWTH * t
        } else {
            return false;
        };
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_settles_below_the_inverse_curvature_from_either_side() {
        for first in [1e-9, 1e9] {
            let mut t = StepSize::new(first);
            let changes = (0..100).take_while(|_| t.adapt(4.0, true)).count();
            assert!(changes < 30, "{changes}");
            assert!((0.2..1.0).contains(&(4.0 * t.get())), "{t:?}");
        }
    }

    #[test]
    fn a_step_that_may_not_grow_still_shrinks() {
        let mut t = StepSize::new(1.0);
        assert!(!t.adapt(1e-6, false));
        assert!(t.adapt(10.0, false) && t.get() < 1.0);
    }
}
