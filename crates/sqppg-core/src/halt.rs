use crate::summary::Status;

/// Why a method ends a run. Only the driver's own test can make that `converged`.
#[derive(Clone, Debug)]
pub struct Halt {
    pub(crate) status: Status,
    pub(crate) reason: String,
}

impl Halt {
    /// The driver completes `reason` with the figures of the returned point.
    pub fn new(status: Status, reason: impl Into<String>) -> Self {
        let status = if status == Status::Converged { Status::Stalled } else { status };
        Self { status, reason: reason.into() }
    }

    pub(crate) fn by_observer() -> Self {
        Self::new(Status::Interrupted, "interrupted by the observer")
    }
}
