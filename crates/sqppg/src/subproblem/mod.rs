//! The subproblem that all the proximal methods share, (3.1) of Wei and Yang:
//!
//! ```text
//! minimise ⟨∇f(x), V⟩ + ½‖V‖²_B + h(x + V)  subject to  c(x) + Dc(x)·V = 0
//! ```
//!
//! for a diagonal B. It is solved through its dual, which has one unknown per constraint.

mod dual;
mod sparse_gram;

use sqppg_core::method::{Instance, Point, State};
use sqppg_linalg::vector::{self, assign, dot};
use sqppg_newton::{Assn, ConvexNewton, Equation};
use sqppg_prox::Prox;

pub(crate) use dual::inverse_norm;
use dual::{Dual, Workspace};

/// Rows of the Jacobian that are dependent to within the square root of this are treated as such.
const PROJECTION_SHIFT: f64 = 1e-12;

/// The subproblem's workspace and its last solution.
pub struct Subproblem<'a> {
    h: &'a dyn Prox,
    work: Workspace<'a>,
    /// The multipliers in the dual's own units.
    scaled: Vec<f64>,
    subgradient: Vec<f64>,
    newton: ConvexNewton,
    assn: Option<Assn>,
    iterations: usize,
}

/// Departures from the plain subproblem.
#[derive(Clone, Copy, Default)]
pub(crate) struct Variant<'v> {
    /// Replaces h.
    pub h: Option<&'v dyn Prox>,
    /// Replaces ∇f(x).
    pub gradient: Option<&'v [f64]>,
    /// Asks for c + A·V = offset, a target that a normal step has shown to be attainable.
    pub offset: Option<&'v [f64]>,
    /// Weights W and a damping ν: the constraints become the term ‖W(c + A·V)‖²/(2ν).
    pub soft: Option<(&'v [f64], f64)>,
    /// Solves the dual less accurately, which a merit function with an error of second order allows.
    pub rough: bool,
}

impl<'a> Subproblem<'a> {
    /// A workspace with B = I and zero multipliers.
    pub fn new(instance: &Instance<'a>) -> Self {
        let (m, n) = instance.shape();
        Self {
            h: instance.h(),
            work: Workspace::new(m, n, instance.limits()),
            scaled: vec![0.0; m],
            subgradient: vec![0.0; n],
            newton: ConvexNewton::new(m),
            assn: None,
            iterations: 0,
        }
    }

    /// Solves by ASSN, as published. The line search then only finishes what ASSN leaves.
    pub(crate) fn use_assn(&mut self) {
        self.assn.insert(Assn::new(self.scaled.len())).max_iterations = 30;
    }

    /// Sets B = I/`step`.
    pub fn set_step(&mut self, step: f64) {
        if (self.work.longest_step, self.work.shortest_step) != (step, step) {
            self.work.steps.fill(step);
            (self.work.longest_step, self.work.shortest_step) = (step, step);
        }
    }

    /// Sets B to this positive diagonal, or to the nearest larger one that h can take.
    pub fn set_metric(&mut self, diagonal: &[f64]) {
        assign(&mut self.work.steps, [diagonal], |[d]| 1.0 / d);
        self.h.conform_steps(&mut self.work.steps);
        self.work.longest_step = vector::max_norm(&self.work.steps);
        self.work.shortest_step = 1.0 / vector::max_norm(diagonal);
    }

    /// Sets the multipliers that the next solve starts from; by default they are the last found.
    pub fn set_multipliers(&mut self, multipliers: &[f64]) {
        self.work.multipliers.copy_from_slice(multipliers);
    }

    /// Solves at `point`. Returns false if the linearised constraints could not be met; the
    /// solution is then a negligible step.
    pub fn solve(&mut self, point: &Point<'_>) -> bool {
        self.solve_variant(point, Variant::default())
    }

    pub(crate) fn solve_variant(&mut self, point: &Point<'_>, variant: Variant<'_>) -> bool {
        self.work.begin(point, &variant, &mut self.scaled);
        let mut dual = Dual::new(&mut self.work, point, self.h, variant);
        let by_assn = self.assn.as_mut().map(|assn| assn.solve(&mut dual, &mut self.scaled));
        self.iterations += by_assn.map_or(0, |report| report.iterations);
        let report = by_assn.filter(|report| report.converged).unwrap_or_else(|| {
            dual.forget_jacobian();
            let report = self.newton.solve(&mut dual, &mut self.scaled);
            self.iterations += report.iterations;
            report
        });
        let solved = report.residual <= 1e3 * dual.tolerance();
        if !solved && variant.soft.is_none() {
            self.stand_still(point);
        }
        let Workspace { input, output, steps, .. } = &self.work;
        assign(&mut self.subgradient, [input, output, steps], |[z, y, t]| (z - y) / t);
        solved
    }

    /// Leaves a true prox point next to x, so that a run which ends here has something to return.
    fn stand_still(&mut self, point: &Point<'_>) {
        self.set_step(1e-6 * self.work.shortest_step);
        self.scaled.fill(0.0);
        Dual::new(&mut self.work, point, self.h, Variant::default()).move_to(&self.scaled);
    }

    /// The solution V.
    pub fn direction(&self) -> &[f64] {
        &self.work.direction
    }

    /// x + V, with the exact zeros that the prox gave it.
    pub fn candidate(&self) -> &[f64] {
        &self.work.output
    }

    /// The multipliers Λ of the linearised constraints.
    pub fn multipliers(&self) -> &[f64] {
        &self.work.multipliers
    }

    /// ξ = AᵀΛ − ∇f − B·V, a subgradient of h at x + V.
    pub fn subgradient(&self) -> &[f64] {
        &self.subgradient
    }

    /// ‖V‖²_B.
    pub fn square_length(&self) -> f64 {
        let Workspace { direction, shortest_step, longest_step, .. } = &self.work;
        if shortest_step == longest_step {
            return dot(direction, direction) / longest_step;
        }
        self.with_metric_direction(|scaled| dot(scaled, direction))
    }

    fn with_metric_direction(&self, job: impl FnOnce(&[f64]) -> f64) -> f64 {
        let Workspace { direction, steps, .. } = &self.work;
        sqppg_linalg::threads::with_scratch(steps.len(), |scaled| {
            assign(scaled, [direction, steps], |[v, t]| v / t);
            job(scaled)
        })
    }

    /// The state of a method whose iterate is `point`, with ‖B·V‖∞ as its estimate.
    pub fn state<'s>(&'s self, point: &'s Point<'s>) -> State<'s> {
        let Workspace { direction, shortest_step, longest_step, .. } = &self.work;
        let mut state = State::new(point, self.candidate(), &self.subgradient, self.multipliers());
        state.residual = if shortest_step == longest_step {
            vector::max_norm(direction) / longest_step
        } else {
            self.with_metric_direction(vector::max_norm)
        };
        (state.step_size, state.inner_iterations) = (*shortest_step, self.iterations);
        state
    }

    /// Whether the Lagrangian falls from `from` to `to`, which lies further along V.
    ///
    /// It judges by gradients, so it still works where the change in value is lost in rounding.
    pub fn descends(&self, from: &Point<'_>, to: &Point<'_>) -> bool {
        let slope = |point: &Point<'_>| {
            sqppg_linalg::threads::with_scratch(point.x.len(), |gradient| {
                point.lagrangian_gradient(self.multipliers(), gradient);
                dot(gradient, self.direction())
            })
        };
        slope(to) - slope(from) < 1.9 * self.square_length()
    }

    /// Θ(Λ) = c + A·V(Λ) of (3.16), whose root the solvers seek.
    pub fn dual_residual(&mut self, point: &Point<'_>, multipliers: &[f64]) -> Vec<f64> {
        self.set_multipliers(multipliers);
        self.work.begin(point, &Variant::default(), &mut self.scaled);
        Dual::new(&mut self.work, point, self.h, Variant::default()).move_to(&self.scaled);
        self.work.linearised.clone()
    }

    /// What is left of c + A·V, measured from the limits that the solution chose.
    pub(crate) fn linearised_violations(&self) -> &[f64] {
        &self.work.linearised
    }

    pub(crate) fn inner_iterations(&self) -> usize {
        self.iterations
    }

    /// f(x) plus the optimal value. It is the dual value, whose error is of second order.
    pub(crate) fn envelope(&self, point: &Point<'_>) -> f64 {
        let primal = dot(&point.gradient, self.direction())
            + 0.5 * self.square_length()
            + self.h.value(self.candidate());
        point.smooth + primal + self.work.dual_correction
    }

    /// Forms the face's Gram matrix for [`project`](Self::project), after a solve with equal steps.
    pub(crate) fn prepare_projection(&mut self, point: &Point<'_>) {
        let mut dual = Dual::new(&mut self.work, point, self.h, Variant::default());
        if dual.linearize_face() {
            self.newton.linear_solver().load(&mut dual);
        }
    }

    /// Writes the multipliers that best balance ∇f + ξ on the face. Where the Jacobian is nearly
    /// singular they stay bounded, while those of the subproblem grow like 1/t.
    pub(crate) fn least_squares_multipliers(&mut self, point: &Point<'_>, out: &mut [f64]) {
        self.prepare_projection(point);
        out.copy_from_slice(self.multipliers());
        sqppg_linalg::threads::with_scratch(2 * point.x.len(), |scratch| {
            let (unbalanced, slopes) = scratch.split_at_mut(point.x.len());
            // The subproblem's own subgradient is a difference over t, and noisy when t is small.
            if !self.h.nearest_subgradient(self.candidate(), &self.subgradient, slopes) {
                slopes.copy_from_slice(&self.subgradient);
            }
            // The later rounds make up for the shift and for the squared condition number.
            for _ in 0..3 {
                point.lagrangian_gradient(out, unbalanced);
                vector::axpy(1.0, slopes, unbalanced);
                let mut dual = Dual::new(&mut self.work, point, self.h, Variant::default());
                dual.balance(self.newton.linear_solver(), PROJECTION_SHIFT, unbalanced, out);
            }
        });
    }

    /// Nonzero for each variable that the face involves.
    pub(crate) fn face(&self) -> &[f64] {
        &self.work.weights
    }

    /// out ← P·v, where P projects on the face intersected with the null space of A.
    pub(crate) fn project(&mut self, point: &Point<'_>, v: &[f64], out: &mut [f64]) {
        let mut dual = Dual::new(&mut self.work, point, self.h, Variant::default());
        dual.project(self.newton.linear_solver(), PROJECTION_SHIFT, v, out);
    }
}

/// The rounding error to expect in f + h + ⟨Λ, c⟩ at `point`, with |Λᵢ| given by `price(i)`.
///
/// Line searches allow for it: near a solution the decrease that they look for is smaller.
pub fn rounding(point: &Point<'_>, price: impl Fn(usize) -> f64) -> f64 {
    let constraints: f64 =
        point.row_norms.iter().enumerate().map(|(i, norm)| norm * price(i).abs()).sum();
    let terms = (vector::norm(&point.gradient) + constraints) * vector::norm(&point.x);
    4.0 * f64::EPSILON * (point.smooth.abs() + (point.objective - point.smooth).abs() + terms)
}
