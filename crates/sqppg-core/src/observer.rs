use std::ops::ControlFlow;

/// The state of a run after an iteration; iteration 0 is the start.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Record<'a> {
    /// Outer iterations so far.
    pub iteration: usize,
    /// Points evaluated so far.
    pub evaluations: usize,
    /// Wall time so far.
    pub seconds: f64,
    /// The iterate.
    pub x: &'a [f64],
    /// f + h at the iterate.
    pub objective: f64,
    /// The largest constraint violation at the iterate.
    pub infeasibility: f64,
    /// The method's own estimate of the stationarity, divided by the gradient scale.
    pub residual: f64,
    /// The step size, or the mean inverse of the metric.
    pub step_size: f64,
    /// The penalty parameter, for a method that has one.
    pub penalty: f64,
    /// The kind of step that led here.
    pub phase: &'static str,
}

/// Sees every iteration, and may end the run. Closures are observers, and `()` is none.
pub trait Observer {
    /// Returning `Break` ends the run as [`Interrupted`](crate::Status::Interrupted).
    fn observe(&mut self, record: &Record<'_>) -> ControlFlow<()>;

    /// Called about ten times a second from whichever inner solve is at work, with the run's wall
    /// time, so that a long iteration can be reported or ended too.
    fn heartbeat(&mut self, _seconds: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Observer for () {
    fn observe(&mut self, _: &Record<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(&Record<'_>) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, record: &Record<'_>) -> ControlFlow<()> {
        self(record)
    }
}
