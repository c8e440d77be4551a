use crate::summary::Status;

/// Why a method ends a run. Only the driver's own test can make that `converged`.
#[derive(Clone, Debug)]
pub struct Halt {
    pub(crate) status: Status,
    pub(crate) reason: String,
    /// Whether the driver is to add what may have caused it, which depends on the problem.
    pub(crate) wants_cause: bool,
    pub(crate) kind: Kind,
}

/// What a halt means for the other methods of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// The method has ended.
    Final,
    /// It has ended, and another would find no more.
    Conclusive,
    /// It could go on, but is so slow that another should try.
    Slow,
    /// It cannot take this problem at all.
    Refusal,
}

impl Halt {
    /// The driver completes `reason` with the figures of the returned point.
    pub fn new(status: Status, reason: impl Into<String>) -> Self {
        let status = if status == Status::Converged { Status::Stalled } else { status };
        Self { status, reason: reason.into(), wants_cause: false, kind: Kind::Final }
    }

    /// The method cannot take this problem. That is an error, unless the run has another method.
    #[doc(hidden)]
    pub fn refusal(reason: impl Into<String>) -> Self {
        Self { kind: Kind::Refusal, ..Self::new(Status::Stalled, reason) }
    }

    /// The same, where no other method need try.
    #[doc(hidden)]
    pub fn conclusive(self) -> Self {
        Self { kind: Kind::Conclusive, ..self }
    }

    pub(crate) fn slow() -> Self {
        Self {
            kind: Kind::Slow,
            ..Self::new(Status::Stalled, "stalled, since progress is too slow")
        }
    }

    pub(crate) fn no_progress() -> Self {
        Self::stalled_with_cause("stalled, since no step makes progress")
    }

    pub(crate) fn stalled_with_cause(reason: &str) -> Self {
        Self { wants_cause: true, ..Self::new(Status::Stalled, reason) }
    }

    /// Whether it claims that the method can go no further, and is not a limit that was set.
    pub(crate) fn is_claim(&self) -> bool {
        matches!(self.kind, Kind::Final | Kind::Conclusive) && self.status.is_claim()
    }

    pub(crate) fn by_problem() -> Self {
        Self::new(Status::Interrupted, "interrupted by the problem")
    }

    pub(crate) fn by_observer() -> Self {
        Self::new(Status::Interrupted, "interrupted by the observer")
    }
}
