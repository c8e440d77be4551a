//! The adaptive regularised semismooth Newton method of Xiao, Li, Wen and Zhang (2018), which is
//! Algorithm 3.2 of Wei and Yang (2024). The constants are those of Huang and Si (2024).

use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, dot, norm, scale};

use crate::{Equation, LinearMap, LinearSolver, Report};

/// ν: a Newton step is taken if it brings ‖Θ‖ below this share of the last Newton step's.
const DECREASE: f64 = 0.99;
/// θ₁ and θ₂: the ratios from which a trial point is useful, and very useful.
const USEFUL: f64 = 0.2;
const VERY_USEFUL: f64 = 0.75;
/// λ₀ and the floor of λ, where the regularisation is η = λ·‖Θ‖.
const FIRST_FACTOR: f64 = 0.2;
const LEAST_FACTOR: f64 = 1e-5;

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
            max_iterations: 1000,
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
        let (mut record, mut factor) = (report.residual, FIRST_FACTOR);
        while report.residual > equation.tolerance() && report.iterations < self.max_iterations {
            let shift = factor * (report.residual / equation.scale()).clamp(1e-11, 0.1);
            self.newton_direction(equation, shift, report.iterations == 0);
            report.iterations += 1;
            assign(&mut self.trial, [x, &self.direction], |[x, d]| x + d);
            equation.residual(&self.trial, &mut self.trial_residual);
            if norm(&self.trial_residual) <= DECREASE * record {
                self.accept_trial(x);
                record = norm(&self.residual);
            } else {
                factor = self.safeguard(equation, x, factor, shift);
                report.safeguards += 1;
            }
            report.residual = norm(&self.residual);
        }
        report.converged = report.residual <= equation.tolerance();
        report
    }

    fn newton_direction(&mut self, equation: &mut dyn Equation, shift: f64, first: bool) {
        let changed = equation.linearize() || first;
        let accuracy = (0.1 * shift).min(0.01);
        if equation.is_symmetric() {
            if changed {
                self.linear.load(equation);
            }
            self.linear.solve(equation, shift, &self.residual, &mut self.direction, accuracy);
        } else {
            equation.apply_transpose(&self.residual, &mut self.trial);
            axpy(shift, &self.residual, &mut self.trial);
            let mut squared = NormalEquations { equation, shift };
            self.linear.load(&mut squared);
            self.linear.solve(&mut squared, 0.0, &self.trial, &mut self.direction, accuracy);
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
        // Where Θ is affine the quotient equals η. Measuring in that unit frees θ₁ and θ₂ of Θ's.
        let ratio = separation / dot(&self.direction, &self.direction) / shift.min(1.0);
        if ratio < USEFUL || ratio.is_nan() {
            equation.residual(x, &mut self.residual);
            return 4.0 * factor;
        }
        let length = separation / dot(&self.trial_residual, &self.trial_residual);
        assign(&mut self.trial, [x, &self.trial_residual], |[x, normal]| x - length * normal);
        equation.residual(&self.trial, &mut self.trial_residual);
        if let Some(step) = equation.fixed_point_step()
            && norm(&self.trial_residual) > norm(&self.residual)
        {
            assign(&mut self.trial, [x, &self.residual], |[x, residual]| x - step * residual);
            equation.residual(&self.trial, &mut self.trial_residual);
        }
        self.accept_trial(x);
        if ratio >= VERY_USEFUL { (factor / 4.0).max(LEAST_FACTOR) } else { 2.0 * factor }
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
}
