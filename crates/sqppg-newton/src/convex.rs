use sqppg_linalg::vector::{assign, dot, norm};

use crate::{Equation, LinearSolver, Report};

/// The least regularisation, for a Jacobian scaled to a diagonal of about one.
const LEAST_SHIFT: f64 = 1e-14;
const MAX_TRIALS: usize = 40;

/// Regularised semismooth Newton with a line search, for a Θ that is a convex function's gradient.
///
/// The search looks only at that function's slope ⟨Θ, d⟩. Its values would drown in rounding
/// while Θ is still the square root of its attainable size.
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
        Self { max_iterations: 100, linear, residual: zeros(), direction: zeros(), trial: zeros() }
    }

    /// The linear solver, which holds the last Jacobian element that was formed.
    pub fn linear_solver(&mut self) -> &mut LinearSolver {
        &mut self.linear
    }

    /// Moves `x` to a root. The first [`Equation::linearize`] of a new equation must return true.
    pub fn solve(&mut self, equation: &mut dyn Equation, x: &mut [f64]) -> Report {
        equation.residual(x, &mut self.residual);
        let mut report = Report { residual: norm(&self.residual), ..Report::default() };
        let (mut record, mut caution, mut shift) = (report.residual, 1e-3, 0.0);
        let mut contraction = 1.0;
        while report.residual > equation.tolerance() && report.iterations < self.max_iterations {
            let changed = equation.linearize();
            if changed {
                self.linear.load(equation);
            }
            // An old factor that gains three digits a step is not worth replacing.
            if changed || contraction > 1e-3 {
                shift = (caution * (report.residual / equation.scale()).min(1.0)).max(LEAST_SHIFT);
            }
            let accuracy = (0.3 * equation.tolerance() / report.residual).clamp(1e-4, 0.1);
            self.linear.solve(equation, shift, &self.residual, &mut self.direction, accuracy);
            report.iterations += 1;
            let length = self.search(equation, x, record);
            contraction = norm(&self.residual) / report.residual;
            report.residual = norm(&self.residual);
            record = record.min(report.residual);
            match length {
                None => break,
                // This near the tolerance, a step that gains nothing has met rounding.
                _ if contraction > 0.9 && report.residual < 100.0 * equation.tolerance() => break,
                Some(1.0) => caution *= if contraction > 0.1 { 0.1 } else { 1.0 },
                Some(length) => {
                    caution = (caution / length.max(0.01)).min(1.0);
                    report.safeguards += 1;
                }
            }
        }
        report.converged = report.residual <= equation.tolerance();
        report
    }

    /// Moves x along −direction to where the slope is not yet positive, and returns the length.
    fn search(&mut self, equation: &mut dyn Equation, x: &mut [f64], record: f64) -> Option<f64> {
        let first_slope = -dot(&self.residual, &self.direction);
        let (mut low, mut high) = ((0.0, first_slope), (f64::NAN, f64::NAN));
        let mut length = 1.0;
        for trial in (0..MAX_TRIALS).take_while(|_| first_slope < 0.0) {
            assign(&mut self.trial, [x, &self.direction], |[x, d]| x - length * d);
            equation.residual(&self.trial, &mut self.residual);
            let slope = -dot(&self.residual, &self.direction);
            let far_enough = trial == 0 || slope >= 0.5 * first_slope;
            if (slope <= 0.0 && far_enough)
                || norm(&self.residual) <= (0.5 * record).max(equation.tolerance())
            {
                x.copy_from_slice(&self.trial);
                return Some(length);
            }
            let older =
                std::mem::replace(if slope <= 0.0 { &mut low } else { &mut high }, (length, slope));
            length = next_length(low, high, (slope > 0.0).then_some(older), 0.05 * first_slope);
        }
        assign(
            &mut self.trial,
            [x, &self.direction],
            |[x, d]| if low.0 > 0.0 { x - low.0 * d } else { x },
        );
        x.copy_from_slice(&self.trial);
        equation.residual(x, &mut self.residual);
        (low.0 > 0.0).then_some(low.0)
    }
}

/// A guess inside the bracket of where the slope equals `target`, from (length, slope) pairs.
///
/// The slope is often flat and then steep, so two points on the steep part predict best.
fn next_length(low: (f64, f64), high: (f64, f64), beyond: Option<(f64, f64)>, target: f64) -> f64 {
    let through =
        |other: (f64, f64)| high.0 + (target - high.1) * (other.0 - high.0) / (other.1 - high.1);
    let inside = |length: &f64| low.0 < *length && *length < high.0;
    let width = high.0 - low.0;
    let least = if low.0 > 0.0 { low.0 + 0.3 * width } else { 0.0 };
    let chord = || Some(through(low).max(least)).filter(inside);
    beyond.map(through).filter(inside).or_else(chord).unwrap_or(low.0 + 0.5 * width)
}
