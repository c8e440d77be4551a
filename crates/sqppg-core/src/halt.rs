use crate::summary::Status;

/// Why a method ends a run. Only the driver's own test can make that `converged`.
#[derive(Clone, Debug)]
pub struct Halt {
    pub(crate) status: Status,
    pub(crate) reason: String,
    /// Whether the driver is to add what may have caused it, which depends on the problem.
    pub(crate) wants_cause: bool,
}

impl Halt {
    /// The driver completes `reason` with the figures of the returned point.
    pub fn new(status: Status, reason: impl Into<String>) -> Self {
        let status = if status == Status::Converged { Status::Stalled } else { status };
        Self { status, reason: reason.into(), wants_cause: false }
    }

    pub(crate) fn no_progress() -> Self {
        Self {
            wants_cause: true,
            ..Self::new(Status::Stalled, "stalled, since no step makes progress")
        }
    }

    /// Whether it claims that the method can go no further, and is not a limit that was set.
    pub(crate) fn is_claim(&self) -> bool {
        matches!(self.status, Status::Stalled | Status::Infeasible | Status::NumericalFailure)
    }

    pub(crate) fn by_observer() -> Self {
        Self::new(Status::Interrupted, "interrupted by the observer")
    }
}
