//! A ceiling on each constraint's violation, which keeps the iterates from running away.
//!
//! The funnel bounds the distance ‖v‖ by a fraction of ‖x‖, and that is not always enough. In an
//! epigraph, τ ≥ f(x), the variable τ can fall without end while ∇f grows fast enough to keep ‖v‖
//! small beside it. What gives this away is that the violation is then as large as the constraint's
//! own terms. Such a violation may not grow beyond what was small at the last point where it was.

use sqppg_core::method::Point;
use sqppg_linalg::threads::with_scratch;

/// A violation is small if it is at most this fraction of its constraint's terms. In a runaway the
/// fraction is a half or more, and the funnel allows a sphere about a sixth.
const SMALL: f64 = 0.2;
/// Terms vanish at x = 0, so a ceiling is at least what a move of this fraction of the scale adds.
const LEAST_MOVE: f64 = 1e-2;
/// Some violations are never small beside their terms, as that of x·y = 0. One that has fallen by
/// this factor from its peak has shown that it can be shed, and counts as small too.
const SHED: f64 = 1e3;

pub(super) struct Ceiling {
    heights: Vec<f64>,
    /// The largest violation since each was last small.
    peaks: Vec<f64>,
}

impl Ceiling {
    /// No violation is limited yet.
    pub fn new(constraints: usize) -> Self {
        Self { heights: vec![f64::INFINITY; constraints], peaks: vec![0.0; constraints] }
    }

    /// Takes note of an iterate, whose lengths are relative to `scale`.
    pub fn follow(&mut self, point: &Point<'_>, scale: f64) {
        with_scratch(self.heights.len(), |terms| {
            point.constraint_terms(terms);
            for (i, violation) in point.violations.iter().map(|c| c.abs()).enumerate() {
                self.peaks[i] = self.peaks[i].max(violation);
                let is_small = violation <= SMALL * terms[i] || SHED * violation <= self.peaks[i];
                if is_small || self.heights[i] == f64::INFINITY {
                    let height = (SMALL * terms[i]).max(LEAST_MOVE * scale * point.row_norms[i]);
                    self.heights[i] =
                        if height > 0.0 { height.max(violation) } else { f64::INFINITY };
                    self.peaks[i] = violation;
                }
            }
        });
    }

    pub fn admits(&self, trial: &Point<'_>) -> bool {
        let is_above =
            |i: &usize| trial.violations[*i].abs() > self.heights[*i].max(self.peaks[*i]);
        let mut above = (0..self.heights.len()).filter(is_above).peekable();
        above.peek().is_none()
            || with_scratch(self.heights.len(), |terms| {
                trial.constraint_terms(terms);
                above.all(|i| trial.violations[i].abs() <= SMALL * terms[i])
            })
    }
}
