//! The primal-dual Newton step, with the pairs condensed away.
//!
//! A pair (g, z) that aims at the product t has z·dg + g·dz = t − g·z, or dz = a − σ·dg with σ = z/g and
//! a = t/g − z. For a bound, dg is ± the step of its coordinate, which so gains the curvature σ.
//!
//! For a kink, the slope u changes by du = σₚ·dp − aₚ = a_q − σ_q·dq, and dp − dq = de. Together
//! du = σ·(de − aₚ/σₚ + a_q/σ_q), with σ = 1/(1/σₚ + 1/σ_q).
//!
//! For a group, ρ·u = x is linearised in both x and u, as by Chan, Golub and Mulet (1999).

use sqppg_core::method::Halt;
use sqppg_linalg::vector::assign;

use crate::ball::Response;
use crate::iterate::{Variables, Weights};
use crate::kkt::Kkt;
use crate::model::Model;
use crate::terms::{Ball, Kink, Terms};

/// Whether the objective takes part. Restoration leaves it out, and with it the terms of h.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Optimality,
    Feasibility,
}

pub(crate) struct Newton {
    /// The product that each pair aims at.
    pub targets: Vec<f64>,
    /// Those in the factor. Its μ smooths the groups.
    pub weights: Weights,
    /// The residuals if each excess were what its multiplier calls for.
    residuals: Vec<f64>,
    goal: Goal,
    /// Σ, and then ρ.
    work: Vec<f64>,
}

/// σ for the kink whose pairs are k and k + 1.
fn kink_curvature(at: &Variables, k: usize) -> f64 {
    1.0 / (at.gaps[k] / at.duals[k] + at.gaps[k + 1] / at.duals[k + 1])
}

impl Newton {
    pub fn new(model: &Model<'_, '_>) -> Self {
        Self {
            targets: vec![0.0; model.terms.pairs()],
            weights: Weights::default(),
            residuals: vec![0.0; model.m],
            goal: Goal::Optimality,
            work: vec![0.0; model.n + model.m],
        }
    }

    /// Adds the curvature of the bounds and of h to a loaded `kkt`, and factors it.
    pub fn factor(
        &mut self,
        model: &Model<'_, '_>,
        kkt: &mut Kkt,
        at: &Variables,
        (goal, weights): (Goal, Weights),
        least_delta: f64,
    ) -> Result<(), Halt> {
        (self.goal, self.weights) = (goal, weights);
        let (terms, curvatures) = (&model.terms, &mut self.work);
        curvatures.fill(0.0);
        for (k, bound) in terms.bounds.iter().enumerate() {
            curvatures[bound.coordinate] += at.duals[k] / at.gaps[k];
        }
        for &coordinate in &terms.fixed {
            curvatures[coordinate] = f64::INFINITY;
        }
        for ball in &terms.balls {
            let pair = ball.pair(terms);
            let mut softness = at.gaps[pair] / at.duals[pair];
            for (kink, k) in ball.members(terms) {
                kkt.add_kink(kink, kink_curvature(at, k));
                softness += ball.response(terms, at, k).softness;
            }
            let signs =
                ball.members(terms).map(|(kink, k)| (kink.plus, ball.response(terms, at, k).sign));
            kkt.add_ball(ball, signs, softness);
        }
        if goal == Goal::Feasibility {
            return kkt.factor(model, curvatures, weights.compliance, least_delta);
        }
        for &(j, weight) in &terms.squares {
            curvatures[j] += weight;
        }
        for (kink, k) in terms.weighted_kinks() {
            kkt.add_kink(kink, kink_curvature(at, k));
        }
        for group in &terms.groups {
            kkt.add_group(group, &at.v, &at.directions, group.radius(&at.v, weights.mu));
        }
        kkt.factor(model, curvatures, weights.compliance, least_delta)
    }

    /// Writes the step towards the targets, and returns the fraction of its system that it leaves.
    pub fn solve(
        &mut self,
        model: &Model<'_, '_>,
        kkt: &mut Kkt,
        at: &Variables,
        (smooth_gradient, residuals): (&[f64], &[f64]),
        accuracy: f64,
        step: &mut Variables,
    ) -> f64 {
        self.condense(model, at, smooth_gradient);
        for ball in &model.terms.balls {
            kkt.ball_targets[ball.place] = self.condense_ball(&model.terms, ball, at);
        }
        model.drop_fixed(&mut self.work);
        // The new excess is −compliance·(y + dy).
        let compliance = self.weights.compliance;
        assign(&mut self.residuals, [residuals, &at.excess, &at.y], |[r, e, y]| {
            r + e + compliance * y
        });
        let left =
            kkt.solve(model, &self.work, &self.residuals, accuracy, &mut step.v, &mut step.y);
        assign(&mut step.excess, [&at.excess, &at.y, &step.y], |[e, y, dy]| {
            -compliance * (y + dy) - e
        });
        self.expand(model, kkt, at, step);
        left
    }

    /// a/σ = t/z − g, the change of a gap if its dual stays.
    fn free_change(&self, at: &Variables, k: usize) -> f64 {
        self.targets[k] / at.duals[k] - at.gaps[k]
    }

    /// Makes ρ the gradient that the duals would give after a step with dv = 0.
    fn condense(&mut self, model: &Model<'_, '_>, at: &Variables, smooth_gradient: &[f64]) {
        let terms = &model.terms;
        self.work.copy_from_slice(smooth_gradient);
        for (k, bound) in terms.bounds.iter().enumerate() {
            self.work[bound.coordinate] -= bound.side * self.targets[k] / at.gaps[k];
        }
        if self.goal == Goal::Optimality {
            for (kink, k) in terms.weighted_kinks() {
                let slope = 0.5 * (at.duals[k + 1] - at.duals[k]);
                let change =
                    kink_curvature(at, k) * (self.free_change(at, k + 1) - self.free_change(at, k));
                kink.add_slope(slope + change, &mut self.work);
            }
            for group in &terms.groups {
                let radius = group.radius(&at.v, self.weights.mu);
                for &j in &group.indices {
                    self.work[j] += group.weight * at.v[j] / radius;
                }
            }
        }
    }

    /// The same for a ball's kinks, with dθ = 0. Returns the right-hand side of its row.
    fn condense_ball(&mut self, terms: &Terms, ball: &Ball, at: &Variables) -> f64 {
        let pair = ball.pair(terms);
        let mut room = ball.radius - at.gaps[pair] - self.free_change(at, pair);
        for (kink, k) in ball.members(terms) {
            let Response { sign, softness, lag } = ball.response(terms, at, k);
            let (of_p, of_q) = (self.free_change(at, k), self.free_change(at, k + 1));
            let slope = 0.5 * (at.duals[k + 1] - at.duals[k]);
            kink.add_slope(
                slope + kink_curvature(at, k) * (of_q - of_p) + sign * lag,
                &mut self.work,
            );
            room -=
                at.gaps[k] + at.gaps[k + 1] + of_p + of_q + sign * (of_q - of_p) - softness * lag;
        }
        room
    }

    /// Makes `step` change the dual of the pair k by `change`, and its gap to match.
    fn change_dual(&self, at: &Variables, k: usize, change: f64, step: &mut Variables) {
        step.duals[k] = change;
        step.gaps[k] = self.free_change(at, k) - change * at.gaps[k] / at.duals[k];
    }

    /// du if the kink's mean dual stays.
    fn slope_change(&self, kkt: &Kkt, at: &Variables, (kink, k): (&Kink, usize)) -> f64 {
        let curvature = kink_curvature(at, k);
        kkt.force_on(kink, curvature)
            + curvature * (self.free_change(at, k + 1) - self.free_change(at, k))
    }

    /// The steps of the pairs and directions that go with that of the coordinates.
    fn expand(&self, model: &Model<'_, '_>, kkt: &Kkt, at: &Variables, step: &mut Variables) {
        let terms = &model.terms;
        for (bound, change) in terms.bounds.iter().zip(&mut step.gaps) {
            *change = bound.side * step.v[bound.coordinate];
        }
        assign(
            &mut step.duals,
            [&self.targets, &at.gaps, &at.duals, &step.gaps],
            |[t, g, z, dg]| (t - z * dg) / g - z,
        );
        step.gaps[terms.bounds.len()..].fill(0.0);
        step.duals[terms.bounds.len()..].fill(0.0);
        for ball in &terms.balls {
            let price_change = kkt.price_change(ball);
            self.change_dual(at, ball.pair(terms), price_change, step);
            for (kink, k) in ball.members(terms) {
                let Response { sign, lag, .. } = ball.response(terms, at, k);
                let mean = price_change + lag;
                let change = self.slope_change(kkt, at, (kink, k)) + sign * mean;
                self.change_dual(at, k, mean - change, step);
                self.change_dual(at, k + 1, mean + change, step);
            }
        }
        if self.goal == Goal::Feasibility {
            step.excess.fill(0.0);
            return step.directions.fill(0.0);
        }
        for (kink, k) in terms.weighted_kinks() {
            let change = self.slope_change(kkt, at, (kink, k));
            self.change_dual(at, k, -change, step);
            self.change_dual(at, k + 1, change, step);
        }
        for group in &terms.groups {
            let (x, u, radius) = (&at.v, &at.directions, group.radius(&at.v, self.weights.mu));
            let (along_x, along_u) = (group.inner(x, &step.v), group.inner(u, &step.v));
            for &j in &group.indices {
                let turn = 0.5 * (u[j] * along_x + x[j] * along_u) / radius;
                step.directions[j] = (x[j] + step.v[j] - turn) / radius - u[j];
            }
        }
    }
}
