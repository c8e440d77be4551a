use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use sqppg::{Matrix, Record, Stopping};
use sqppg_linalg::threads;

use crate::error::{Error, Result, ensure};

const MAX_STARTS: usize = 100_000;

/// Vectors of the solution's size that a solve holds, most of them L-BFGS pairs.
const WORKING_COPIES: f64 = 80.0;

/// The solver behind a fit. It parses from its [`name`](Self::name).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The accelerated method of [`sqppg`].
    #[default]
    Accelerated,
    /// SQP-PG as published.
    SqpPg,
    /// The manifold proximal gradient method.
    ManPg,
    /// ManPG with an adaptive step.
    ManPgAda,
    /// The augmented Lagrangian method, searched on the objective.
    LsqI,
    /// The same, searched on the gradient's norm.
    LsqII,
    /// The Riemannian proximal Newton-CG method.
    RpnCg,
}

impl Method {
    /// Every method, the default first.
    pub const ALL: &[Self] = &[
        Self::Accelerated,
        Self::SqpPg,
        Self::ManPg,
        Self::ManPgAda,
        Self::LsqI,
        Self::LsqII,
        Self::RpnCg,
    ];

    /// The name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Accelerated => "accelerated",
            Self::SqpPg => "sqp-pg",
            Self::ManPg => "manpg",
            Self::ManPgAda => "manpg-ada",
            Self::LsqI => "lsq-i",
            Self::LsqII => "lsq-ii",
            Self::RpnCg => "rpn-cg",
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::Invalid(format!(
                "the method is {name:?}, but must be one of {}",
                names.join(", ")
            ))
        })
    }
}

/// How the variables, or the weight of the penalty, are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Sparsity {
    /// The fewest variables whose held-out fit is within a standard error of the best, chosen
    /// directly. With only a covariance matrix or too few samples it is `Keep(0.9)`.
    #[default]
    Automatic,
    /// `Automatic`, with [`Penalty::path`] set.
    Path,
    /// The last weight on the path that keeps this share of the unpenalised variance, or for MCCA of
    /// the covariance between the views. It is above 0 and up to 1.
    Keep(f64),
    /// This weight.
    Weight(f64),
    /// A weight that leaves this many variables per component, on average. Where there is no
    /// such weight, or only one that starves a component, it turns to `Exactly`.
    Nonzeros(usize),
    /// This many variables in each component, chosen directly and not penalised. MCCA shares them
    /// evenly among the views.
    Exactly(usize),
}

/// What makes the components sparse.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Penalty {
    /// The choice of its weight.
    pub sparsity: Sparsity,
    /// Penalise the 2-norm of each variable's row, so that all components use the same variables.
    pub shared: bool,
    /// Allow no negative entry.
    pub nonnegative: bool,
    /// With `Automatic` or `Keep`, also report fits from all the variables to the fewest.
    pub path: bool,
}

impl From<Sparsity> for Penalty {
    fn from(sparsity: Sparsity) -> Self {
        Self { sparsity, ..Self::default() }
    }
}

/// One iteration of one of a fit's solves.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Which start it belongs to, from 0.
    pub start: usize,
    /// Which fold of a cross-validation it belongs to, from 0.
    pub fold: Option<usize>,
    /// The weight of this solve.
    pub weight: f64,
    /// The solver's state.
    pub record: &'a Record<'a>,
}

/// Sees every iteration, on the thread that made it.
pub type Watcher = Arc<dyn Fn(&Progress<'_>) + Send + Sync>;

/// Work that consists of many fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// The folds of a cross-validation.
    Folds,
    /// The resamples behind a stability.
    Resamples,
    /// The folds that choose the number of variables.
    Tuning,
    /// The permutations behind p-values.
    Permutations,
}

/// How far a [`Task`] has come. It displays as a phrase such as `3 of 5 folds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The work.
    pub task: Task,
    /// Its fits that have ended.
    pub done: usize,
    /// All its fits.
    pub total: usize,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let things = match self.task {
            Task::Folds => "folds",
            Task::Resamples => "resamples",
            Task::Tuning => "folds that choose the count",
            Task::Permutations => "permutations",
        };
        write!(f, "{} of {} {things}", self.done, self.total)
    }
}

/// Hears of each fit of a [`Task`] that ends, on the thread that made it.
pub type Counter = Arc<dyn Fn(Tally) + Send + Sync>;

/// How to run any fit.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The solver.
    pub method: Method,
    /// The tolerance and limits. The iteration limit is for each solve, the time limit for the fit.
    pub stopping: Stopping,
    /// Replaces the first start: a row per variable and a column per component.
    pub start: Option<Matrix>,
    /// How many starts to try, up to 100,000. All but the first are random.
    pub starts: usize,
    /// Fixes the random starts, the folds, the permutations and the resamples.
    pub seed: u64,
    /// The most threads; zero means one per core. The result does not depend on it.
    pub threads: usize,
    /// The bytes that a fit may plan to use.
    pub memory_limit: u64,
    /// For progress and traces. It does not see the solves of resamples.
    pub watcher: Option<Watcher>,
    /// For the progress of folds, permutations and resamples.
    pub counter: Option<Counter>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            stopping: Stopping::default(),
            start: None,
            starts: 1,
            seed: 0,
            threads: 0,
            memory_limit: isize::MAX as u64,
            watcher: None,
            counter: None,
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, stopping, starts, seed, threads, .. } = self;
        write!(
            f,
            "Settings {{ {method:?}, {stopping:?}, {starts} starts, seed {seed}, {threads} threads, .. }}"
        )
    }
}

impl Settings {
    /// Checks the settings, and that solves with this many variables and components fit in memory.
    pub(crate) fn check(&self, variables: usize, components: usize) -> Result<()> {
        self.stopping.validate()?;
        let starts = self.starts;
        ensure!(
            (1..=MAX_STARTS).contains(&starts),
            "the number of starts is {starts}, but must be from 1 to {MAX_STARTS}"
        );
        ensure!(
            (1..=variables).contains(&components),
            "the number of components is {components}, but must be from 1 to the number of variables, {variables}"
        );
        if let Some(start) = &self.start {
            let (rows, columns) = (start.rows(), start.columns());
            ensure!(
                (rows, columns) == (variables, components),
                "the start is {rows} x {columns}, but must be {variables} x {components}: a row per variable and a column per component"
            );
            start.check_finite().map_err(|cause| Error::from(cause).within("the start"))?;
        }
        let at_once = threads::with_limit(self.threads, threads::available).min(starts) as f64;
        self.check_memory(
            WORKING_COPIES * at_once * variables as f64 * components as f64,
            format_args!("a solution of {variables} x {components}"),
        )
    }

    pub(crate) fn check_memory(&self, numbers: f64, what: fmt::Arguments<'_>) -> Result<()> {
        let (needed, limit) = (8.0 * numbers / 1e9, self.memory_limit as f64 / 1e9);
        if needed <= limit {
            return Ok(());
        }
        Err(Error::TooLarge(format!(
            "{what} would need about {needed:.1} GB of memory; the limit is {limit:.1} GB"
        )))
    }

    pub(crate) fn cancelled(&self) -> bool {
        self.stopping.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Runs a `job` that cannot look at the cancel flag. If it is `long`, it gets a thread of its
    /// own, which is left to finish unobserved once the flag is set.
    pub(crate) fn abandonable<T: Send + 'static>(
        &self,
        long: bool,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        self.poll()?;
        if !long || self.stopping.cancel.is_none() {
            return Ok(job());
        }
        let (alive, ended) = mpsc::channel::<()>();
        let worker = std::thread::spawn(move || {
            let _alive = alive;
            job()
        });
        while ended.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
            self.poll()?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// Ends preprocessing once the cancel flag is set.
    pub(crate) fn poll(&self) -> Result<()> {
        if self.cancelled() { Err(Error::Interrupted) } else { Ok(()) }
    }
}
