use std::fmt;
use std::sync::Arc;

use sqppg_core::{InputError, Stopping};

/// How to solve. Start from the default and set what you need.
///
/// ```
/// let mut options = sqppg::Options::from(sqppg::Method::sqp_pg());
/// options.stopping.tolerance = 1e-8;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The outer loop.
    pub method: Method,
    /// The tolerance and the limits.
    pub stopping: Stopping,
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self { method, ..Self::default() }
    }
}

/// The outer loop, with its own options.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Method {
    /// The default. It takes any start, and dependent constraints.
    Accelerated(AcceleratedOptions),
    /// Algorithm 3.1 of Wei and Yang. It expects a nearly feasible start and independent constraints.
    SqpPg(SqpPgOptions),
}

impl Default for Method {
    fn default() -> Self {
        Self::Accelerated(AcceleratedOptions::default())
    }
}

impl Method {
    /// The published method with its default options.
    pub fn sqp_pg() -> Self {
        Self::SqpPg(SqpPgOptions::default())
    }

    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let memory =
            |name, pairs: usize| InputError::require(pairs <= 1000, name, pairs, "at most 1000");
        let share = |name, value: f64| {
            InputError::require(value > 0.0 && value < 1.0, name, value, "above 0 and below 1")
        };
        let options = match self {
            Self::Accelerated(options) => return memory("memory", options.memory.unwrap_or(0)),
            Self::SqpPg(options) => options,
        };
        share("backtracking", options.backtracking)?;
        share("sufficient_decrease", options.sufficient_decrease)?;
        memory("merit_memory", options.merit_memory)?;
        InputError::require_positive("initial_penalty", options.initial_penalty)?;
        options
            .step_rule
            .map_or(Ok(()), |limit| InputError::require_positive("step_rule", limit))?;
        match options.metric {
            Metric::DiagonalLbfgs { memory: pairs, base } => memory("the metric's memory", pairs)
                .and(InputError::require_positive("the metric's base", base)),
            Metric::Fixed(curvature) => InputError::require_positive("the fixed metric", curvature),
            Metric::User(_) => Ok(()),
        }
    }
}

/// Options of the accelerated method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AcceleratedOptions {
    /// L-BFGS pairs to keep. By default 10, and up to 100 for fewer than 400 variables.
    pub memory: Option<usize>,
    /// Whether to use the problem's Hessian products and coarser versions, if it has them; true by default.
    pub second_order: bool,
}

impl Default for AcceleratedOptions {
    fn default() -> Self {
        Self { memory: None, second_order: true }
    }
}

/// Options of the published method. The paper gives no values for them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SqpPgOptions {
    /// Bₖ in the subproblem; diagonal L-BFGS with memory 5 and base 1 by default.
    pub metric: Metric,
    /// γ, by which a rejected step is shortened; 0.5 by default.
    pub backtracking: f64,
    /// σ in the search's test (3.5); 1e-4 by default.
    pub sufficient_decrease: f64,
    /// m, how many earlier merit values a step may be compared with; 1 by default.
    pub merit_memory: usize,
    /// μ₀; 1 by default.
    pub initial_penalty: f64,
    /// The paper's rule: also stop once ‖V‖² is at most this. It fires long before the KKT test
    /// holds, and the status is then [`Stalled`](crate::Status::Stalled). Off by default.
    pub step_rule: Option<f64>,
}

impl Default for SqpPgOptions {
    fn default() -> Self {
        Self {
            metric: Metric::DiagonalLbfgs { memory: 5, base: 1.0 },
            backtracking: 0.5,
            sufficient_decrease: 1e-4,
            merit_memory: 1,
            initial_penalty: 1.0,
            step_rule: None,
        }
    }
}

/// `metric(x, diagonal)` writes the positive diagonal of B at x.
pub type UserMetric = Arc<dyn Fn(&[f64], &mut [f64]) + Send + Sync>;

/// The diagonal metric of the published method.
#[derive(Clone)]
#[non_exhaustive]
pub enum Metric {
    /// The diagonal of a damped L-BFGS matrix, as in the paper's experiments.
    DiagonalLbfgs {
        /// Pairs to keep.
        memory: usize,
        /// δ in B₀ = δI.
        base: f64,
    },
    /// This multiple of I.
    Fixed(f64),
    /// Your own.
    User(UserMetric),
}

impl fmt::Debug for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DiagonalLbfgs { memory, base } => {
                write!(f, "DiagonalLbfgs {{ memory: {memory}, base: {base} }}")
            }
            Self::Fixed(curvature) => write!(f, "Fixed({curvature})"),
            Self::User(_) => f.write_str("User(..)"),
        }
    }
}
