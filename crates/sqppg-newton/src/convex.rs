//! Newton's method for Θ = ∇ψ with ψ convex.
//!
//! Each step solves (G + ηI)·d = Θ and searches along −d. The Jacobian element G may be singular,
//! so it gets the Levenberg–Marquardt shift η = λ·min(‖Θ‖/scale, 1). That vanishes at the root,
//! which keeps the finish fast. The regularisation factor λ rises when the search has to shorten a
//! step, and falls when a full step makes slow progress.

use sqppg_linalg::vector::{assign, dot, norm, update};

use crate::equation::{Equation, Report};
use crate::line_search::{Bracket, Sample};
use crate::linear::LinearSolver;

/// The default limit on Newton systems, which bounds the work on an equation without a root.
const MAX_ITERATIONS: usize = 100;

/// The first λ. Larger damps the first steps even where Newton's model is good; smaller makes them
/// very long where G is singular, which costs trials.
const INITIAL_FACTOR: f64 = 1e-3;
/// The largest λ. For a G with a diagonal of about one, more would only shorten a gradient step.
const MAX_FACTOR: f64 = 1.0;
/// The least η, for such a G. A much smaller one would be lost in rounding when added to it.
const MIN_SHIFT: f64 = 1e-14;
/// A full step that leaves more than this fraction of ‖Θ‖ is taken to be damped too much. Smaller
/// lowers λ after good steps too; larger tolerates slow linear convergence.
const SLOW_CONTRACTION: f64 = 0.1;
/// Such a step multiplies λ by this. Nearer 1 needs more steps to shed the damping; smaller risks
/// that the next step is too long.
const FACTOR_DECREASE: f64 = 0.1;
/// A step cut to length α divides λ by α, but by no less than this, lest one sharp kink damp many
/// later steps. Larger needs more searches to raise λ.
const MIN_FACTOR_DIVISOR: f64 = 0.01;
/// While G is unchanged and each step leaves at most this fraction of ‖Θ‖, η is kept, and so is the
/// factorisation. Larger saves factorisations, but keeps a shift that slows convergence.
const REUSE_CONTRACTION: f64 = 1e-3;

/// CG aims at this fraction of the equation's tolerance, leaving the rest for the error of the
/// linear model. Smaller costs products; nearer 1 more often costs another Newton step.
const CG_TOLERANCE_FRACTION: f64 = 0.3;
/// The least relative residual asked of CG. Further digits are wasted if G then changes.
const MIN_FORCING: f64 = 1e-4;
/// The largest relative residual asked of CG. Larger makes steps cheaper, but they gain little.
const MAX_FORCING: f64 = 0.1;

/// Near the tolerance, a step that leaves more than this fraction of ‖Θ‖ is taken to have met
/// rounding, and ends the solve. Smaller gives up on slow but real progress.
const STALLED_CONTRACTION: f64 = 0.9;
/// "Near" is within this multiple of the tolerance. Larger mistakes a kink for rounding; smaller
/// spends the whole iteration limit on a tolerance that cannot be met.
const STALLED_RESIDUAL: f64 = 100.0;

/// The most evaluations of Θ in one search. Fewer may find no descent along a very long direction;
/// more only prolong a search that rounding has defeated.
const MAX_TRIALS: usize = 40;
/// A trial that brings ‖Θ‖ below this fraction of the least so far is accepted whatever its slope,
/// since a good Newton step may just pass the minimum. Nearer 1 accepts more steps that raise ψ.
const RESIDUAL_DECREASE: f64 = 0.5;

/// Regularised semismooth Newton with a line search, for a Θ that is a convex function's gradient.
///
/// The search needs only that function's slope ⟨Θ, d⟩, and never its values.
pub struct ConvexNewton {
    /// The most Newton systems in one solve; 100 at first.
    pub max_iterations: usize,
    linear: LinearSolver,
    residual: Vec<f64>,
    direction: Vec<f64>,
    trial: Vec<f64>,
}

impl ConvexNewton {
    /// A solver for equations of this dimension.
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        let linear = LinearSolver::new(dimension);
        Self {
            max_iterations: MAX_ITERATIONS,
            linear,
            residual: zeros(),
            direction: zeros(),
            trial: zeros(),
        }
    }

    /// The linear solver, which holds the last Jacobian element that was formed.
    pub fn linear_solver(&mut self) -> &mut LinearSolver {
        &mut self.linear
    }

    /// Moves `x` to a root. The first [`Equation::linearize`] of a new equation must return true.
    pub fn solve(&mut self, equation: &mut dyn Equation, x: &mut [f64]) -> Report {
        equation.residual(x, &mut self.residual);
        let mut report = Report { residual: norm(&self.residual), ..Report::default() };
        let mut least_residual = report.residual;
        let mut factor = INITIAL_FACTOR;
        let mut shift = 0.0;
        let mut contraction = 1.0;
        while report.residual > equation.tolerance()
            && report.iterations < self.max_iterations
            && !equation.must_stop()
        {
            let changed = equation.linearize();
            if changed {
                self.linear.load(equation);
            }
            if changed || contraction > REUSE_CONTRACTION {
                shift = (factor * (report.residual / equation.scale()).min(1.0)).max(MIN_SHIFT);
            }
            let forcing = (CG_TOLERANCE_FRACTION * equation.tolerance() / report.residual)
                .clamp(MIN_FORCING, MAX_FORCING);
            self.linear.solve(equation, shift, &self.residual, &mut self.direction, forcing);
            report.iterations += 1;

            let length = self.search(equation, x, least_residual);
            let residual = norm(&self.residual);
            contraction = residual / report.residual;
            report.residual = residual;
            least_residual = least_residual.min(residual);

            let Some(length) = length else { break };
            if contraction > STALLED_CONTRACTION
                && residual < STALLED_RESIDUAL * equation.tolerance()
            {
                break;
            }
            if length != 1.0 {
                factor = (factor / length.max(MIN_FACTOR_DIVISOR)).min(MAX_FACTOR);
                report.safeguards += 1;
            } else if contraction > SLOW_CONTRACTION {
                factor *= FACTOR_DECREASE;
            }
        }
        report.converged = report.residual <= equation.tolerance();
        report
    }

    /// Moves x along −direction and returns the step length, or `None` if it finds no descent.
    ///
    /// Either way the last residual is that at x.
    fn search(
        &mut self,
        equation: &mut dyn Equation,
        x: &mut [f64],
        least_residual: f64,
    ) -> Option<f64> {
        let initial_slope = -dot(&self.residual, &self.direction);
        let mut bracket = Bracket::new(initial_slope);
        let mut length = 1.0;
        let trials = if initial_slope < 0.0 { MAX_TRIALS } else { 0 };
        for trial in 0..trials {
            assign(&mut self.trial, [x, &self.direction], |[x, d]| x - length * d);
            equation.residual(&self.trial, &mut self.residual);
            let slope = -dot(&self.residual, &self.direction);
            // The full step is never lengthened, so it need only descend.
            let descends = slope <= 0.0 && (trial == 0 || bracket.is_flat_enough(slope));
            if descends
                || norm(&self.residual)
                    <= (RESIDUAL_DECREASE * least_residual).max(equation.tolerance())
            {
                x.copy_from_slice(&self.trial);
                return Some(length);
            }
            length = bracket.narrow(Sample { length, slope });
        }

        let length = bracket.longest_descent();
        if length > 0.0 {
            update(x, &self.direction, |x, d| x - length * d);
        }
        equation.residual(x, &mut self.residual);
        if length > 0.0 { Some(length) } else { None }
    }
}
