//! The dual equation Θ(Λ) = c + A·V(Λ) = 0, in units that make it the same for every problem.
//!
//! With D = diag(1/‖∇cᵢ‖) and t the longest step, the unknown is u = t·D⁻¹Λ and the residual is DΘ.
//! Both are lengths in the space of x, and the Jacobian's diagonal is at most one.

use sqppg_core::method::Point;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{self, assign, max_norm, update};
use sqppg_linalg::{Matrix, SparseMatrix};
use sqppg_newton::{Equation, LinearMap, LinearSolver};
use sqppg_prox::{Prox, ProxPoint};

use super::Variant;
use super::sparse_gram::SparseGram;

/// An inequality is an equality with a bounded slack, which starts at the nearest value to c(x)
/// and moves this many times more easily than x does. So an inactive one does not bend the step.
const SLACK_MOBILITY: f64 = 1e8;

/// The dual is solved to this share of ‖V‖.
const ACCURACY: f64 = 1e-8;
const ROUGH_ACCURACY: f64 = 1e-3;

pub(super) struct Workspace<'a> {
    limits: Option<(&'a [f64], &'a [f64])>,
    /// The diagonal of B⁻¹, and its extremes.
    pub steps: Vec<f64>,
    pub longest_step: f64,
    pub shortest_step: f64,
    row_scales: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The prox's argument z and result y, and V = y − x.
    pub input: Vec<f64>,
    pub output: Vec<f64>,
    pub direction: Vec<f64>,
    /// c + A·V − slack.
    pub linearised: Vec<f64>,
    /// The slacks' share of the objective, less ⟨Λ, Θ⟩.
    pub dual_correction: f64,
    /// What each row adds to the Jacobian's diagonal: now, and when the Jacobian was last chosen.
    give: [Vec<f64>; 2],
    /// The diagonal of J·B⁻¹/t when the Jacobian was last chosen.
    pub weights: Vec<f64>,
    /// Which Jacobian was last chosen: that of the dual, or (true) that of the face's projector.
    chosen: Option<bool>,
    /// The size of the terms that the residual is a sum of.
    magnitude: f64,
    scale: f64,
    tolerance: f64,
    sparse: SparseGram,
}

impl<'a> Workspace<'a> {
    pub fn new(m: usize, n: usize, limits: Option<(&'a [f64], &'a [f64])>) -> Self {
        Self {
            limits,
            steps: vec![1.0; n],
            longest_step: 1.0,
            shortest_step: 1.0,
            row_scales: vec![1.0; m],
            multipliers: vec![0.0; m],
            input: vec![0.0; n],
            output: vec![0.0; n],
            direction: vec![0.0; n],
            linearised: vec![0.0; m],
            dual_correction: 0.0,
            give: [vec![0.0; m], vec![0.0; m]],
            weights: vec![0.0; n],
            chosen: None,
            magnitude: 0.0,
            scale: 1.0,
            tolerance: 0.0,
            sparse: SparseGram::default(),
        }
    }

    /// Fixes the units for a new solve, and writes the multipliers in them.
    pub fn begin(&mut self, point: &Point<'_>, variant: &Variant<'_>, scaled: &mut [f64]) {
        match variant.soft {
            Some((weights, _)) => self.row_scales.copy_from_slice(weights),
            None => assign(&mut self.row_scales, [&point.row_norms], |[norm]| inverse_norm(norm)),
        }
        let step = self.longest_step;
        assign(scaled, [&self.multipliers, &self.row_scales], |[multiplier, scale]| {
            step * multiplier / scale
        });
        if !max_norm(scaled).is_finite() {
            scaled.fill(0.0);
        }
        let pull = step * max_norm(variant.gradient.unwrap_or(&point.gradient));
        self.magnitude = max_norm(&point.x) + pull;
        let violations = point.violations.iter().zip(&self.row_scales);
        self.scale = violations.fold(pull, |largest, (c, scale)| largest.max((c * scale).abs()));
        self.chosen = None;
    }
}

/// The scale that gives a row unit length. A row of zeros keeps its own.
pub(crate) fn inverse_norm(norm: f64) -> f64 {
    if norm > 1e-300 { 1.0 / norm } else { 1.0 }
}

pub(super) struct Dual<'d, 'a> {
    work: &'d mut Workspace<'a>,
    point: &'d Point<'d>,
    h: &'d dyn Prox,
    variant: Variant<'d>,
}

impl<'d, 'a> Dual<'d, 'a> {
    pub fn new(
        work: &'d mut Workspace<'a>,
        point: &'d Point<'d>,
        h: &'d dyn Prox,
        variant: Variant<'d>,
    ) -> Self {
        Self { work, point, h: variant.h.unwrap_or(h), variant }
    }

    pub fn forget_jacobian(&mut self) {
        self.work.chosen = None;
    }

    /// Computes V(Λ) of (3.15), the slacks, and what they leave of the constraints.
    pub fn move_to(&mut self, scaled: &[f64]) {
        let (work, point) = (&mut *self.work, self.point);
        let (step, gradient) =
            (work.longest_step, self.variant.gradient.unwrap_or(&point.gradient));
        assign(&mut work.multipliers, [scaled, &work.row_scales], |[u, scale]| u * scale / step);
        point.jacobian().apply_adjoint(&work.multipliers, &mut work.direction);
        let inputs = [&point.x, &work.steps, gradient, &work.direction];
        assign(&mut work.input, inputs, |[x, t, gradient, pull]| x - t * (gradient - pull));
        self.h.prox(&work.input, &work.steps, &mut work.output);
        assign(&mut work.direction, [&work.output, &point.x], |[y, x]| y - x);
        point.jacobian().apply(&work.direction, &mut work.linearised);
        vector::axpy(1.0, &point.violations, &mut work.linearised);

        work.give[0].fill(self.variant.soft.map_or(0.0, |soft| soft.1));
        work.dual_correction = 0.0;
        let Some((lower, upper)) = work.limits else { return };
        for (i, &scale) in work.row_scales.iter().enumerate().filter(|&(i, _)| lower[i] < upper[i])
        {
            let resting = point.constraints[i].clamp(lower[i], upper[i]);
            let wanted = -SLACK_MOBILITY * scaled[i] / scale;
            let moved = wanted.clamp(lower[i] - resting, upper[i] - resting);
            work.linearised[i] -= moved;
            work.dual_correction += (moved * scale).powi(2) / (2.0 * SLACK_MOBILITY * step);
            if moved == wanted && (wanted != 0.0 || (lower[i] < resting && resting < upper[i])) {
                work.give[0][i] += SLACK_MOBILITY;
            }
        }
    }

    /// Chooses the Jacobian with the face's projector in place of J, and says if that is a change.
    pub fn linearize_face(&mut self) -> bool {
        self.choose(!self.h.is_polyhedral())
    }

    fn choose(&mut self, face: bool) -> bool {
        let work = &mut *self.work;
        let at = ProxPoint::new(&work.input, &work.steps, &work.output);
        let same = with_scratch(work.weights.len(), |weights| {
            self.h.jacobian_diagonal(at, weights);
            if face {
                weights.iter_mut().for_each(|weight| *weight = f64::from(*weight > 0.0));
            } else if work.shortest_step < work.longest_step {
                let unit = 1.0 / work.longest_step;
                update(weights, &work.steps, |diagonal, step| diagonal * step * unit);
            }
            let same = vector::identical(weights, &work.weights);
            work.weights.copy_from_slice(weights);
            same
        });
        let unchanged = same
            && work.chosen == Some(face)
            && work.give[0] == work.give[1]
            && self.h.is_separable();
        let [now, then] = &mut work.give;
        then.copy_from_slice(now);
        work.chosen = Some(face);
        !unchanged
    }

    /// out ← J·B⁻¹·v/t, or the projection of v on the face.
    fn filter(&self, v: &[f64], out: &mut [f64]) {
        let work = &*self.work;
        let at = ProxPoint::new(&work.input, &work.steps, &work.output);
        if self.h.is_separable() {
            assign(out, [v, &work.weights], |[v, weight]| v * weight);
        } else if work.chosen == Some(true) {
            self.h.project_on_face(at, v, out);
        } else {
            self.h.jacobian_product(at, v, out);
            update(out, &work.steps, |entry, step| entry * step / work.longest_step);
        }
    }

    /// out ← filter(Aᵀ·D·u).
    fn pull_back(&self, u: &[f64], out: &mut [f64]) {
        with_scratch(u.len() + out.len(), |scratch| {
            let (unscaled, pulled) = scratch.split_at_mut(u.len());
            assign(unscaled, [u, &self.work.row_scales], |[u, scale]| u * scale);
            self.point.jacobian().apply_adjoint(unscaled, pulled);
            self.filter(pulled, out);
        });
    }

    /// out ← D·A·v.
    fn push_forward(&self, v: &[f64], out: &mut [f64]) {
        self.point.jacobian().apply(v, out);
        update(out, &self.work.row_scales, |entry, scale| entry * scale);
    }

    /// Corrects `multipliers` by the least-squares fit, on the face, of what they leave unbalanced.
    pub fn balance(
        &mut self,
        solver: &mut LinearSolver,
        shift: f64,
        unbalanced: &[f64],
        multipliers: &mut [f64],
    ) {
        with_scratch(2 * multipliers.len() + unbalanced.len(), |scratch| {
            let (on_face, rest) = scratch.split_at_mut(unbalanced.len());
            let (image, correction) = rest.split_at_mut(multipliers.len());
            self.filter(unbalanced, on_face);
            self.push_forward(on_face, image);
            solver.solve(self, shift, image, correction, 1e-10);
            update(correction, &self.work.row_scales, |u, scale| u * scale);
            vector::axpy(1.0, correction, multipliers);
        });
    }

    /// out ← (J − J·Aᵀ(A·J·Aᵀ)⁻¹A·J)·v, where J projects on the face.
    pub fn project(&mut self, solver: &mut LinearSolver, shift: f64, v: &[f64], out: &mut [f64]) {
        self.filter(v, out);
        let m = self.dimension();
        with_scratch(2 * m + v.len(), |scratch| {
            let (image, rest) = scratch.split_at_mut(m);
            let (coefficients, normal) = rest.split_at_mut(m);
            self.push_forward(out, image);
            solver.solve(self, shift, image, coefficients, 1e-10);
            self.pull_back(coefficients, normal);
            vector::axpy(-1.0, normal, out);
        });
    }
}

impl LinearMap for Dual<'_, '_> {
    fn dimension(&self) -> usize {
        self.work.row_scales.len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(self.point.x.len(), |pulled| {
            self.pull_back(v, pulled);
            self.push_forward(pulled, out);
        });
        out.iter_mut().zip(v).zip(&self.work.give[1]).for_each(|((out, v), give)| *out += give * v);
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) {
        assign(out, [v, &self.work.give[1]], |[v, give]| v / (1.0 + give));
    }

    fn prefers_dense(&self) -> bool {
        self.dimension() <= 64 || self.point.jacobian().has_gram()
    }

    fn write_dense(&mut self, out: &mut Matrix) -> bool {
        if !self.h.is_separable() || !self.point.jacobian().has_gram() {
            return false;
        }
        self.point.jacobian().weighted_gram(&self.work.weights, out);
        let scales = &self.work.row_scales;
        for (j, give) in self.work.give[1].iter().enumerate() {
            let column = &mut out.column_mut(j)[j..];
            column
                .iter_mut()
                .zip(&scales[j..])
                .for_each(|(entry, scale)| *entry *= scale * scales[j]);
            column[0] += give;
        }
        true
    }

    fn sparse_lower(&mut self) -> Option<(&SparseMatrix, bool)> {
        let Workspace { sparse, weights, row_scales, give, .. } = &mut *self.work;
        let (gram, complete) =
            sparse.form(self.point.jacobian().as_sparse()?, weights, row_scales, &give[1])?;
        Some((gram, complete && self.h.is_separable()))
    }
}

impl Equation for Dual<'_, '_> {
    fn residual(&mut self, scaled: &[f64], out: &mut [f64]) {
        self.move_to(scaled);
        let work = &mut *self.work;
        out.copy_from_slice(&work.linearised);
        if let Some(offset) = self.variant.offset {
            vector::axpy(-1.0, offset, out);
        }
        update(out, &work.row_scales, |theta, scale| theta * scale);
        if let Some((_, damping)) = self.variant.soft {
            vector::axpy(damping, scaled, out);
        }
        work.dual_correction -= vector::dot(scaled, out) / work.longest_step;
        // Multipliers run off when there is no root, and must not take the tolerance with them.
        let most = if self.variant.soft.is_some() {
            f64::INFINITY
        } else {
            1e6 * (work.magnitude + work.scale)
        };
        let rounding = f64::EPSILON
            * (scaled.len() as f64).sqrt()
            * (work.magnitude + max_norm(scaled).min(most));
        work.tolerance = if self.variant.rough { ROUGH_ACCURACY } else { ACCURACY }
            * vector::norm(&work.direction)
            + rounding;
    }

    fn linearize(&mut self) -> bool {
        self.choose(false)
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn tolerance(&self) -> f64 {
        self.work.tolerance
    }

    fn scale(&self) -> f64 {
        match self.variant.soft {
            // The damping already regularises, and a least-squares residual may be of any size.
            Some(_) if self.work.limits.is_none() && self.h.bounds().is_none() => f64::INFINITY,
            _ => self.work.scale.max(1e3 * self.work.tolerance).max(f64::MIN_POSITIVE),
        }
    }

    /// The Jacobian's norm is at most its trace.
    fn fixed_point_step(&self) -> Option<f64> {
        Some(1.0 / (self.dimension() as f64 + self.work.limits.map_or(0.0, |_| SLACK_MOBILITY)))
    }
}
