//! The adaptive regularised semismooth Newton method of Xiao, Li, Wen and Zhang (2018), which is
//! Algorithm 3.2 of Wei and Yang (2024). The constants are those of Huang and Si (2024).

use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, dot, norm, scale};

use crate::equation::{Equation, LinearMap, Report};
use crate::linear::LinearSolver;

/// The default limit on Newton systems. It is generous because the safeguards converge slowly.
const MAX_ITERATIONS: usize = 1000;

/// ν: a Newton step is taken if it brings ‖Θ‖ below this fraction of the last Newton step's. The
/// proof of convergence needs ν < 1; smaller hands more steps to the slow safeguards.
const DECREASE: f64 = 0.99;
/// θ₁: from this ratio a rejected trial point is used for a projection. Smaller takes projections
/// that barely move; larger discards more trial points.
const USEFUL: f64 = 0.2;
/// θ₂: from this ratio λ falls. Smaller lowers λ where the model is poor; larger keeps it high.
const VERY_USEFUL: f64 = 0.75;

/// λ₀, where the regularisation is η = λ·‖Θ‖. Larger gives shorter and safer first steps.
const INITIAL_FACTOR: f64 = 0.2;
/// The floor of λ. The lower it is, the more failed steps it takes to restore the damping.
const MIN_FACTOR: f64 = 1e-5;
/// λ is divided by this after a very useful trial point. For this and the next two, a larger number
/// adapts λ in fewer steps but overshoots further.
const VERY_USEFUL_DECREASE: f64 = 4.0;
/// λ is multiplied by this after a trial point that is only useful.
const USEFUL_INCREASE: f64 = 2.0;
/// λ is multiplied by this after a discarded trial point.
const FAILED_INCREASE: f64 = 4.0;
/// In η, the relative ‖Θ‖ counts as at least this, so that a singular G keeps some shift. Larger
/// makes the finish linear sooner.
const MIN_RELATIVE_RESIDUAL: f64 = 1e-11;
/// In η, the relative ‖Θ‖ counts as at most this. Larger shortens the steps far from the root.
const MAX_RELATIVE_RESIDUAL: f64 = 0.1;

/// CG's relative residual is this multiple of η, so that it vanishes with ‖Θ‖ as superlinear
/// convergence requires. Smaller costs products; larger costs Newton steps.
const FORCING_PER_SHIFT: f64 = 0.1;
/// The largest relative residual asked of CG. Larger lets CG's error distort the ratio test.
const MAX_FORCING: f64 = 0.01;

/// ASSN: regularised Newton steps, safeguarded by hyperplane projections and fixed-point steps.
pub struct Assn {
    /// The most Newton systems in one solve; 1000 at first.
    pub max_iterations: usize,
    linear: LinearSolver,
    residual: Vec<f64>,
    direction: Vec<f64>,
    trial: Vec<f64>,
    trial_residual: Vec<f64>,
}

impl Assn {
    /// A solver for equations of this dimension.
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        Self {
            max_iterations: MAX_ITERATIONS,
            linear: LinearSolver::new(dimension),
            residual: zeros(),
            direction: zeros(),
            trial: zeros(),
            trial_residual: zeros(),
        }
    }

    /// Moves `x` to a root of the equation.
    pub fn solve(&mut self, equation: &mut dyn Equation, x: &mut [f64]) -> Report {
        equation.residual(x, &mut self.residual);
        let mut report = Report { residual: norm(&self.residual), ..Report::default() };
        let mut last_newton_residual = report.residual;
        let mut factor = INITIAL_FACTOR;
        while report.residual > equation.tolerance()
            && report.iterations < self.max_iterations
            && !equation.must_stop()
        {
            let relative = report.residual / equation.scale();
            let shift = factor * relative.clamp(MIN_RELATIVE_RESIDUAL, MAX_RELATIVE_RESIDUAL);
            self.newton_direction(equation, shift, report.iterations == 0);
            report.iterations += 1;
            assign(&mut self.trial, [x, &self.direction], |[x, d]| x + d);
            equation.residual(&self.trial, &mut self.trial_residual);
            if norm(&self.trial_residual) <= DECREASE * last_newton_residual {
                self.accept_trial(x);
                last_newton_residual = norm(&self.residual);
            } else {
                factor = self.safeguard(equation, x, factor, shift);
                report.safeguards += 1;
            }
            report.residual = norm(&self.residual);
        }
        report.converged = report.residual <= equation.tolerance();
        report
    }

    /// Solves (G + ηI)·d = −Θ, through the normal equations if G is not symmetric.
    fn newton_direction(&mut self, equation: &mut dyn Equation, shift: f64, first: bool) {
        let changed = equation.linearize() || first;
        let forcing = (FORCING_PER_SHIFT * shift).min(MAX_FORCING);
        if equation.is_symmetric() {
            if changed {
                self.linear.load(equation);
            }
            self.linear.solve(equation, shift, &self.residual, &mut self.direction, forcing);
        } else {
            equation.apply_transpose(&self.residual, &mut self.trial);
            axpy(shift, &self.residual, &mut self.trial);
            let mut squared = NormalEquations { equation, shift };
            self.linear.load(&mut squared);
            self.linear.solve(&mut squared, 0.0, &self.trial, &mut self.direction, forcing);
        }
        scale(-1.0, &mut self.direction);
    }

    fn accept_trial(&mut self, x: &mut [f64]) {
        x.copy_from_slice(&self.trial);
        std::mem::swap(&mut self.residual, &mut self.trial_residual);
    }

    /// Uses a rejected trial point u = x + d, and returns the next λ.
    ///
    /// By monotonicity every root lies behind the hyperplane through u with normal Θ(u). If
    /// ⟨Θ(u), −d⟩ > 0 then x lies in front of it, and projecting on it brings x nearer to all roots.
    fn safeguard(
        &mut self,
        equation: &mut dyn Equation,
        x: &mut [f64],
        factor: f64,
        shift: f64,
    ) -> f64 {
        let separation = -dot(&self.trial_residual, &self.direction);
        // Where Θ is affine, Θ(u) = Θ(x) + G·d = −η·d, so separation/‖d‖² = η. Dividing by η makes
        // the ratio 1 for an exact model, so θ₁ and θ₂ do not depend on how small η has become.
        let ratio = separation / dot(&self.direction, &self.direction) / shift.min(1.0);
        if ratio < USEFUL || ratio.is_nan() {
            // x stays, and the equation must next be linearised there and not at u.
            equation.residual(x, &mut self.residual);
            return FAILED_INCREASE * factor;
        }
        let length = separation / dot(&self.trial_residual, &self.trial_residual);
        assign(&mut self.trial, [x, &self.trial_residual], |[x, normal]| x - length * normal);
        equation.residual(&self.trial, &mut self.trial_residual);
        // A projection may raise ‖Θ‖, which a step of an averaged map never does.
        if let Some(step) = equation.fixed_point_step()
            && norm(&self.trial_residual) > norm(&self.residual)
        {
            assign(&mut self.trial, [x, &self.residual], |[x, residual]| x - step * residual);
            equation.residual(&self.trial, &mut self.trial_residual);
        }
        self.accept_trial(x);
        if ratio >= VERY_USEFUL {
            (factor / VERY_USEFUL_DECREASE).max(MIN_FACTOR)
        } else {
            USEFUL_INCREASE * factor
        }
    }
}

/// (G + ηI)ᵀ(G + ηI), which lets the symmetric solvers handle a G that is not symmetric.
struct NormalEquations<'a> {
    equation: &'a mut dyn Equation,
    shift: f64,
}

impl LinearMap for NormalEquations<'_> {
    fn dimension(&self) -> usize {
        self.equation.dimension()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(v.len(), |image| {
            self.equation.apply(v, image);
            axpy(self.shift, v, image);
            self.equation.apply_transpose(image, out);
            axpy(self.shift, image, out);
        });
    }

    fn must_stop(&self) -> bool {
        self.equation.must_stop()
    }
}
