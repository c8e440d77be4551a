//! The watchdog: near-phase steps are kept only while they do as well as a far-phase step would.

use sqppg_core::method::Halt;

use super::far::Far;
use super::iterates::Iterates;

/// Steps that the near phase gets to show progress.
const WINDOW: usize = 40;
/// Far-phase steps that it then gets to shed its violation, before it is judged.
const GRACE: usize = 3;
/// Steps without progress after which the run has stalled.
const PATIENCE: usize = 400;
/// Progress is a residual below this share of the least so far,
const NEW_RECORD: f64 = 0.9;
/// or a fall in the penalty function by this share of ‖V‖²/t at the checkpoint.
const SUFFICIENT: f64 = 1e-4;

pub(super) enum Verdict {
    CarryOn,
    /// Take far-phase steps from here.
    Settle,
    GoBack,
    GiveUp,
}

/// The last point that showed progress.
struct Checkpoint {
    x: Vec<f64>,
    violations: Vec<f64>,
    multipliers: Vec<f64>,
    objective: f64,
    step_size: f64,
    square_length: f64,
}

pub(super) struct Watchdog {
    checkpoint: Checkpoint,
    least_residual: f64,
    /// Steps since the last progress, and those of them in the near phase since the last return.
    idle: usize,
    idle_near: usize,
    /// Far-phase steps still to take, and how many the next return imposes.
    imposed: usize,
    sentence: usize,
}

impl Watchdog {
    pub fn new(iterates: &Iterates<'_, '_>) -> Self {
        let point = &iterates.current.point;
        let checkpoint = Checkpoint {
            x: point.x.clone(),
            violations: point.violations.clone(),
            multipliers: vec![0.0; point.violations.len()],
            objective: point.objective,
            step_size: iterates.step_size,
            square_length: 0.0,
        };
        Self {
            checkpoint,
            least_residual: f64::INFINITY,
            idle: 0,
            idle_near: 0,
            imposed: 0,
            sentence: 3,
        }
    }

    /// Whether the next step must be one of the far phase.
    pub fn insists(&self) -> bool {
        self.imposed > 0
    }

    pub fn review(&mut self, iterates: &Iterates<'_, '_>, far: &Far, near: bool) -> Verdict {
        let (current, saved) = (&iterates.current, &self.checkpoint);
        let near = near || self.idle_near >= WINDOW;
        let square_length = current.subproblem.square_length();
        let residual = (square_length / iterates.step_size).sqrt();
        let penalty = if near {
            far.penalty().max(2.0 * far.exact_penalty(current.subproblem.multipliers()))
        } else {
            far.penalty()
        };
        let decrease = saved.objective - current.point.objective
            + penalty
                * (far.violation(&saved.violations) - far.violation(&current.point.violations));
        let noise = 10.0 * current.rounding();
        let wanted = if near { SUFFICIENT * saved.square_length } else { 0.0 };
        let record = near && residual < NEW_RECORD * self.least_residual;
        self.imposed = self.imposed.saturating_sub(1);
        if record || decrease > wanted + noise {
            self.least_residual = if record { residual } else { self.least_residual };
            self.save(iterates, square_length);
            return Verdict::CarryOn;
        }
        (self.idle, self.idle_near) = (self.idle + 1, self.idle_near + usize::from(near));
        // Where rounding hides the decrease, the penalty function is no better judge.
        let measurable =
            decrease < -noise || saved.square_length > noise || self.idle_near != WINDOW;
        if self.idle >= PATIENCE {
            Verdict::GiveUp
        } else if !measurable {
            self.idle_near = 0;
            Verdict::CarryOn
        } else if self.idle_near == WINDOW {
            self.imposed = GRACE;
            Verdict::Settle
        } else if self.idle_near >= WINDOW + GRACE {
            Verdict::GoBack
        } else {
            Verdict::CarryOn
        }
    }

    fn save(&mut self, iterates: &Iterates<'_, '_>, square_length: f64) {
        let (saved, current) = (&mut self.checkpoint, &iterates.current);
        saved.x.copy_from_slice(&current.point.x);
        saved.violations.copy_from_slice(&current.point.violations);
        saved.multipliers.copy_from_slice(current.subproblem.multipliers());
        (saved.objective, saved.step_size, saved.square_length) =
            (current.point.objective, iterates.step_size, square_length);
        (self.idle, self.idle_near) = (0, 0);
    }

    /// Returns to the checkpoint, and imposes far-phase steps: more of them each time.
    pub fn restore(&mut self, iterates: &mut Iterates<'_, '_>) -> Result<(), Halt> {
        if iterates.jump_to(&self.checkpoint.x)? {
            iterates.step_size = self.checkpoint.step_size;
            iterates.last_length = (self.checkpoint.square_length * iterates.step_size).sqrt();
            iterates.current.subproblem.set_multipliers(&self.checkpoint.multipliers);
        }
        (self.imposed, self.idle_near) = (self.sentence, 0);
        self.sentence = (2 * self.sentence).min(100);
        Ok(())
    }
}
