//! The forward–backward envelope, which judges steps near the constraints:
//!
//! ```text
//! φ(x) = f(x) + min { ⟨∇f(x), V⟩ + ‖V‖²/(2t) + h(x + V)  :  A·V = A·v }.
//! ```
//!
//! It equals f + h at a KKT point, and contains the term −⟨Λ, c⟩ of the Lagrangian. So it needs no
//! penalty parameter, and accepts long steps along curved constraints.

use super::iterates::Iterate;

/// φ must fall by this fraction of ‖V‖²/t. The plain step gains (1 − t·L)/2 of it, so a fraction
/// much larger would reject even that.
const SUFFICIENT_DECREASE: f64 = 1e-3;
/// φ is the Lagrangian less ‖V‖²/(2t), the gain that the step to y promises. Where the curvature
/// exceeds 1/t that promise is false, and a bad point with a long V would have a low φ. So a trial
/// point's promise counts only up to this many times the current point's. With less, good steps
/// into a steep valley would be rejected.
const MAX_CREDIT: f64 = 10.0;
/// For the same reason, a step along the face may not raise the Lagrangian above its value at the
/// start of each of this many last searches. A shorter memory would forbid the rises that a quasi-Newton method needs.
const MEMORY: usize = 20;

/// The envelope at one point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    /// φ.
    value: f64,
    /// ‖V‖²/t.
    square_length: f64,
}

impl Envelope {
    /// At an iterate whose subproblem is solved.
    pub fn at(iterate: &Iterate<'_>) -> Self {
        let subproblem = iterate.subproblem();
        Self {
            value: subproblem.envelope(iterate.point()),
            square_length: subproblem.square_length(),
        }
    }

    /// Where h is linear from x to y, φ = f + h − ⟨Λ, c⟩ − ‖V‖²/(2t).
    fn lagrangian(self) -> f64 {
        self.value + 0.5 * self.square_length
    }
}

/// The Lagrangian at the start of the last searches, rounding included. An iterate has one search
/// for each t that is tried.
pub(super) struct History {
    lagrangians: [f64; MEMORY],
}

impl History {
    pub fn new() -> Self {
        Self { lagrangians: [f64::NEG_INFINITY; MEMORY] }
    }

    /// Records the `current` point, and returns the test for the trial points from it.
    pub fn begin_search(&mut self, current: Envelope, rounding: f64) -> AcceptanceTest {
        self.lagrangians.rotate_left(1);
        self.lagrangians[MEMORY - 1] = current.lagrangian() + rounding;
        AcceptanceTest {
            target: current.value - SUFFICIENT_DECREASE * current.square_length + rounding,
            max_square_length: MAX_CREDIT * current.square_length,
            max_lagrangian: self.lagrangians.into_iter().fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

pub(super) struct AcceptanceTest {
    target: f64,
    max_square_length: f64,
    max_lagrangian: f64,
}

impl AcceptanceTest {
    /// The test for the plain step to y.
    pub fn decreases_enough(&self, trial: Envelope) -> bool {
        self.credited_value(trial) <= self.target
    }

    /// The test for a step along the face.
    pub fn accepts(&self, trial: Envelope) -> bool {
        self.decreases_enough(trial) && trial.lagrangian() <= self.max_lagrangian
    }

    /// Whether `trial` fails, but by less than the step on to its own y could gain.
    pub fn correction_may_pass(&self, trial: Envelope) -> bool {
        let value = self.credited_value(trial);
        value > self.target && value - trial.square_length <= self.target
    }

    fn credited_value(&self, trial: Envelope) -> f64 {
        trial.value + 0.5 * (trial.square_length - self.max_square_length).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn envelope(value: f64, square_length: f64) -> Envelope {
        Envelope { value, square_length }
    }

    #[test]
    fn a_trial_must_lower_the_envelope_beyond_rounding() {
        let exact = History::new().begin_search(envelope(0.0, 1.0), 0.0);
        assert!(exact.accepts(envelope(-0.01, 1.0)));
        assert!(!exact.accepts(envelope(-1e-6, 1.0)));
        let rounded = History::new().begin_search(envelope(0.0, 1.0), 0.01);
        assert!(rounded.accepts(envelope(0.0, 1.0)));
    }

    #[test]
    fn a_low_envelope_that_comes_from_a_long_direction_does_not_count() {
        let test = History::new().begin_search(envelope(0.0, 1.0), 0.0);
        assert!(!test.decreases_enough(envelope(-100.0, 1000.0)));
    }

    #[test]
    fn the_lagrangian_may_rise_only_to_a_recent_level() {
        let rise = envelope(-1.0, 8.0);
        let mut history = History::new();
        history.begin_search(envelope(5.0, 1.0), 0.0);
        for _ in 1..MEMORY {
            assert!(history.begin_search(envelope(0.0, 1.0), 0.0).accepts(rise));
        }
        let test = history.begin_search(envelope(0.0, 1.0), 0.0);
        assert!(test.decreases_enough(rise) && !test.accepts(rise));
    }
}
