//! A line search on a convex function φ(α) that uses only its slope φ′.
//!
//! Near a minimum φ differs from its least value by about φ′², so comparisons of values are lost in
//! rounding when the slope has only half of its attainable digits. Convexity makes them needless:
//! φ′ increases, so φ(α) ≤ φ(0) wherever φ′(α) ≤ 0.

/// A shortened step must have raised the slope to this fraction of φ′(0), as in Wolfe's curvature
/// condition. Nearer 1 accepts steps that barely move; nearer 0 takes more trials.
const ACCEPTED_SLOPE: f64 = 0.5;
/// Interpolation aims at this fraction of φ′(0). Aiming at 0 would often land just past the
/// minimum, and be rejected; a larger fraction stops further short of it.
const TARGET_SLOPE: f64 = 0.05;
/// Once a trial has fallen short, a chord step crosses at least this fraction of the bracket.
/// Smaller lets the lower end creep, as in regula falsi; larger overrides good interpolations.
const MIN_ADVANCE: f64 = 0.3;

/// A step length α with its slope φ′(α).
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub length: f64,
    pub slope: f64,
}

/// An interval of step lengths around the minimum of φ.
pub(crate) struct Bracket {
    initial_slope: f64,
    /// The longest step known not to pass the minimum.
    low: Sample,
    /// The shortest step known to pass it, or to give NaN.
    high: Sample,
}

impl Bracket {
    /// The bracket before any trial, from φ′(0). Its upper end is not yet known.
    pub fn new(initial_slope: f64) -> Self {
        Self {
            initial_slope,
            low: Sample { length: 0.0, slope: initial_slope },
            high: Sample { length: f64::NAN, slope: f64::NAN },
        }
    }

    /// Whether a step with this slope has gone far enough towards the minimum.
    pub fn is_flat_enough(&self, slope: f64) -> bool {
        slope >= ACCEPTED_SLOPE * self.initial_slope
    }

    /// The longest step known to decrease φ, or zero.
    pub fn longest_descent(&self) -> f64 {
        self.low.length
    }

    /// Moves one end to a rejected trial, and returns the length to try next.
    pub fn narrow(&mut self, trial: Sample) -> f64 {
        let previous_high = self.high;
        if trial.slope <= 0.0 {
            self.low = trial;
        } else {
            self.high = trial;
        }

        // The slope is often flat and then steep, so two points on the steep part predict best.
        if trial.slope > 0.0 {
            let extrapolated = self.secant(previous_high);
            if self.contains(extrapolated) {
                return extrapolated;
            }
        }
        let low = self.low.length;
        let width = self.high.length - low;
        let shortest = if low > 0.0 { low + MIN_ADVANCE * width } else { 0.0 };
        let chord = self.secant(self.low).max(shortest);
        if self.contains(chord) { chord } else { low + 0.5 * width }
    }

    /// Where the line through the upper end and `other` has the target slope.
    fn secant(&self, other: Sample) -> f64 {
        let high = self.high;
        let rise = TARGET_SLOPE * self.initial_slope - high.slope;
        high.length + rise * (other.length - high.length) / (other.slope - high.slope)
    }

    fn contains(&self, length: f64) -> bool {
        self.low.length < length && length < self.high.length
    }
}
