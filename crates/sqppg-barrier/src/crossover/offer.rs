//! A point of the crossover as the driver's test will see it, and what its forces would release.

use sqppg_core::method::Point;
use sqppg_linalg::vector::{assign, dot, max_norm, scale, sum_norm, update};

use crate::model::Model;

/// Steps end once the residuals are this fraction of their tolerances. The prox step is so short that
/// its subgradient is rounded by as much.
pub(super) const WELL_WITHIN: f64 = 1e-2;
/// A force below this fraction of the tolerance releases nothing, whatever accuracy is sought.
const LEAST_RELEASE: f64 = 1e-6;

/// All in the user's units.
pub(crate) struct Offer<'a> {
    pub point: Point<'a>,
    pub multipliers: Vec<f64>,
    /// The output of the prox at the point, its subgradient and its step size.
    pub candidate: Vec<f64>,
    pub subgradient: Vec<f64>,
    pub step_size: f64,
    /// The max-norm of the Lagrangian's gradient, and what the test measures that against.
    pub stationarity: f64,
    slope: f64,
    input: Vec<f64>,
}

impl<'a> Offer<'a> {
    pub(super) fn new(model: &Model<'_, 'a>) -> Self {
        Self {
            point: model.instance.new_point(),
            multipliers: vec![0.0; model.m],
            candidate: vec![0.0; model.n],
            subgradient: vec![0.0; model.n],
            step_size: 1.0,
            stationarity: f64::INFINITY,
            slope: 0.0,
            input: vec![0.0; model.n],
        }
    }

    /// Takes the prox step, and writes the Lagrangian's `gradient`. Forces below the fraction `target`
    /// of the tolerance release nothing.
    pub(super) fn take_prox_step(
        &mut self,
        model: &Model<'_, 'a>,
        target: f64,
        gradient: &mut [f64],
    ) {
        let (h, x, force) = (model.instance.h(), &self.point.x, gradient);
        self.point.lagrangian_gradient(&self.multipliers, force);
        scale(-1.0, force);
        self.slope = slope_scale(model, &self.point, force);
        let allowed = model.instance.tolerance() * self.slope;
        let shortest = f64::EPSILON * max_norm(x).max(f64::EPSILON) / (WELL_WITHIN * allowed);
        let t = if shortest.is_normal() { shortest } else { 1.0 };
        self.step_size = t;

        assign(&mut self.input, [x, force], |[x, force]| x + t * force);
        self.subgradient.fill(t);
        h.prox(&self.input, &self.subgradient, &mut self.candidate);
        if h.nearest_subgradient(x, force, &mut self.subgradient) {
            // The point itself will do, except where a force releases it.
            let negligible = allowed * target.max(LEAST_RELEASE);
            for j in 0..x.len() {
                let is_held = x[j] == model.units.origin[j] || is_on_bound(model, x, j);
                if !is_held || (force[j] - self.subgradient[j]).abs() <= negligible {
                    self.candidate[j] = x[j];
                }
            }
            h.nearest_subgradient(&self.candidate, force, &mut self.subgradient);
        } else {
            assign(&mut self.subgradient, [&self.input, &self.candidate], |[z, y]| (z - y) / t);
        }
        update(force, &self.subgradient, |force, slope| slope - force);
        self.stationarity = max_norm(force);
    }

    /// The largest ratio of a residual to its tolerance. `y` and `residuals` are scaled.
    pub(super) fn excess(&self, model: &Model<'_, 'a>, y: &[f64], residuals: &[f64]) -> f64 {
        let (tolerance, x) = (model.instance.tolerance(), &self.point.x);
        let ratio =
            |residual: f64, allowed: f64| if residual == 0.0 { 0.0 } else { residual / allowed };
        let mut excess = ratio(self.stationarity, tolerance * self.slope);
        let size = max_norm(x).max(1.0);
        for (i, residual) in residuals.iter().enumerate() {
            let reach = (self.point.row_norms[i] * size).clamp(f64::EPSILON.sqrt(), 1.0);
            excess = excess.max(residual.abs() / model.units.rows[i] / (tolerance * reach));
        }
        // Tiny violations may still be worth much, where the multipliers are huge.
        let worth = dot(y, residuals).abs() / model.units.objective;
        excess.max(ratio(worth, tolerance * self.slope * sum_norm(x).max(1.0)))
    }
}

fn is_on_bound(model: &Model<'_, '_>, x: &[f64], j: usize) -> bool {
    model.instance.h().bounds().is_some_and(|(lower, upper)| x[j] <= lower[j] || upper[j] <= x[j])
}

/// What the driver measures stationarity against: the largest slope of f or h off the bounds.
fn slope_scale(model: &Model<'_, '_>, point: &Point<'_>, force: &[f64]) -> f64 {
    let mut scale = model.gradient_floor.max(f64::EPSILON.sqrt() * max_norm(&point.gradient));
    for j in (0..model.n).filter(|&j| !is_on_bound(model, &point.x, j)) {
        scale = scale.max(point.gradient[j].abs()).max(force[j].abs());
    }
    scale
}
