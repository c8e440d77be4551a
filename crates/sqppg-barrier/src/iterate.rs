//! The primal and dual variables, and how far they are from solving the barrier problem.

use sqppg_core::method::{Halt, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, dot, max_norm, sum_norm};

use crate::model::Model;

/// No product of a gap and its dual strays further from μ than this factor, which keeps the
/// primal-dual curvature near that of the barrier function.
const WIDEST_STRAY: f64 = 1e10;
/// Gaps that share one logarithm. Their product stays in range for gaps from 1e-70 to 1e70.
const GAPS_PER_LOGARITHM: usize = 4;
/// Duals up to this size count as ordinary. With larger ones, the errors that they multiply are
/// measured relative to them.
const ORDINARY_DUAL: f64 = 100.0;
/// A slack moves to its constraint's value if that changes its gaps by less than this share.
const RESET_SHARE: f64 = 0.5;

/// What makes the barrier problem differ from the problem itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Weights {
    pub mu: f64,
    /// How far a constraint yields to its multiplier. It falls with μ. Without it, constraints that
    /// force a variable onto its bound would leave no interior, and their multipliers would diverge.
    pub compliance: f64,
}

/// A point of the barrier problem, or a step from one.
#[derive(Clone)]
pub(crate) struct Variables {
    /// The coordinates (x, s), and the constraints' multipliers.
    pub v: Vec<f64>,
    pub y: Vec<f64>,
    /// e, by which the barrier problem lets c(x) differ from s, at the cost ‖e‖²/(2·compliance).
    pub excess: Vec<f64>,
    /// One of each for a pair. The gaps are kept apart from v, in which a small one would be lost.
    pub gaps: Vec<f64>,
    pub duals: Vec<f64>,
    /// For the variables of a group, its slope over its weight. Empty if there are no groups.
    pub directions: Vec<f64>,
}

impl Variables {
    pub fn zeros(model: &Model<'_, '_>) -> Self {
        let pairs = model.terms.pairs();
        Self {
            v: vec![0.0; model.n + model.m],
            y: vec![0.0; model.m],
            excess: vec![0.0; model.m],
            gaps: vec![0.0; pairs],
            duals: vec![0.0; pairs],
            directions: vec![0.0; if model.terms.groups.is_empty() { 0 } else { model.n }],
        }
    }

    /// The mean product of a gap and its dual, or zero if there are none.
    pub fn complementarity(&self) -> f64 {
        dot(&self.gaps, &self.duals) / self.gaps.len().max(1) as f64
    }
}

/// The longest step, up to one, that keeps the share 1 − `fraction` of each positive value.
pub(crate) fn step_to_boundary(values: &[f64], changes: &[f64], fraction: f64) -> f64 {
    let fastest = with_scratch(values.len(), |rates| {
        assign(
            rates,
            [values, changes],
            |[value, change]| if change < 0.0 { change / value } else { 0.0 },
        );
        max_norm(rates)
    });
    (fraction / fastest).min(1.0)
}

/// The shares of a step that its parts take. The groups' directions go with the primal variables.
#[derive(Clone, Copy)]
pub(crate) struct Lengths {
    pub primal: f64,
    pub multipliers: f64,
    pub duals: f64,
}

pub(crate) struct Iterate<'a> {
    pub point: Point<'a>,
    pub at: Variables,
    /// c(x) − s − e, and θ, its 1-norm.
    pub residuals: Vec<f64>,
    pub violation: f64,
    /// The sum of the gaps' logarithms.
    log_gaps: f64,
}

/// The residuals of the optimality conditions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Errors {
    /// The gradient of the Lagrangian in x, in the user's units.
    pub user_stationarity: f64,
    pub stationarity: f64,
    pub infeasibility: f64,
    /// The least and the largest product of a pair, or μ for a group that is on its path.
    pub products: (f64, f64),
    /// One, or the duals' mean size over [`ORDINARY_DUAL`] if that is more.
    dual_scale: f64,
}

impl Errors {
    /// The error in the barrier problem for μ. With μ = 0, that is the problem itself.
    pub fn total(&self, mu: f64) -> f64 {
        let off_centre = (self.products.1 - mu).max(mu - self.products.0);
        self.infeasibility.max(self.stationarity.max(off_centre) / self.dual_scale)
    }
}

impl<'a> Iterate<'a> {
    pub fn new(model: &Model<'_, 'a>) -> Self {
        Self {
            point: model.instance.new_point(),
            at: Variables::zeros(model),
            residuals: vec![0.0; model.m],
            violation: 0.0,
            log_gaps: 0.0,
        }
    }

    /// Moves the primal variables to `from` + `length`·`step` and evaluates them, if they are finite.
    pub fn move_to(
        &mut self,
        model: &Model<'_, '_>,
        from: &Variables,
        length: f64,
        step: &Variables,
    ) -> Result<bool, Halt> {
        assign(&mut self.at.v, [&from.v, &step.v], |[v, change]| v + length * change);
        assign(&mut self.at.gaps, [&from.gaps, &step.gaps], |[gap, change]| gap + length * change);
        assign(&mut self.at.excess, [&from.excess, &step.excess], |[e, change]| {
            e + length * change
        });
        let is_finite = model.evaluate(&self.at.v, &mut self.point)?;
        self.reset_slacks(model);
        self.measure(model);
        Ok(is_finite && self.violation.is_finite() && self.log_gaps.is_finite())
    }

    /// Moves each slack to its constraint's value if that changes its gaps little. Otherwise the
    /// curvature of constraints that are far from their limits would count as a violation.
    fn reset_slacks(&mut self, model: &Model<'_, '_>) {
        let Variables { v, gaps, excess, .. } = &mut self.at;
        for &k in &model.terms.free_slacks {
            let i = k - model.n;
            v[k] = self.point.constraints[i] * model.units.rows[i] - excess[i];
        }
        let bounds = &model.terms.bounds;
        let mut first = bounds.partition_point(|bound| bound.coordinate < model.n);
        for of_slack in bounds[first..].chunk_by(|a, b| a.coordinate == b.coordinate) {
            let (k, gaps) = (of_slack[0].coordinate, &mut gaps[first..][..of_slack.len()]);
            first += of_slack.len();
            let i = k - model.n;
            let change = self.point.constraints[i] * model.units.rows[i] - excess[i] - v[k];
            if gaps.iter().all(|gap| change.abs() < RESET_SHARE * gap) {
                v[k] += change;
                for (gap, bound) in gaps.iter_mut().zip(of_slack) {
                    *gap += bound.side * change;
                }
            }
        }
    }

    /// Brings what follows from the point and the primal variables up to date.
    pub fn measure(&mut self, model: &Model<'_, '_>) {
        model.residuals(&self.point, &self.at.v, &mut self.residuals);
        axpy(-1.0, &self.at.excess, &mut self.residuals);
        self.violation = sum_norm(&self.residuals);
        let chunks = self.at.gaps.chunks(GAPS_PER_LOGARITHM);
        self.log_gaps = chunks.map(|gaps| gaps.iter().product::<f64>().ln()).sum();
    }

    /// Moves the multipliers and the duals from those of `from`, each by its own length.
    pub fn move_duals(
        &mut self,
        model: &Model<'_, '_>,
        from: &Variables,
        lengths: Lengths,
        step: &Variables,
        mu: f64,
    ) {
        let at = &mut self.at;
        assign(&mut at.y, [&from.y, &step.y], |[y, change]| y + lengths.multipliers * change);
        assign(&mut at.duals, [&from.duals, &step.duals, &at.gaps], |[dual, change, gap]| {
            let central = mu / gap;
            (dual + lengths.duals * change).max(central / WIDEST_STRAY).min(central * WIDEST_STRAY)
        });
        at.directions.copy_from_slice(&from.directions);
        axpy(lengths.primal, &step.directions, &mut at.directions);
        for group in &model.terms.groups {
            let length = group.inner(&at.directions, &at.directions).sqrt().max(1.0);
            for &j in &group.indices {
                at.directions[j] /= length;
            }
        }
    }

    /// |⟨y, r⟩|: to first order, what meeting the constraints will change the objective by.
    pub fn priced_violation(&self, y: &[f64]) -> f64 {
        dot(y, &self.residuals).abs()
    }

    pub fn log_gaps(&self) -> f64 {
        self.log_gaps
    }

    /// The barrier function φ.
    pub fn barrier_value(&self, model: &Model<'_, '_>, Weights { mu, compliance }: Weights) -> f64 {
        let (terms, Variables { v, gaps, .. }) = (&model.terms, &self.at);
        let of_kinks: f64 =
            terms.kink_pairs().map(|(kink, k)| kink.weight * (gaps[k] + gaps[k + 1])).sum();
        let of_groups: f64 =
            terms.groups.iter().map(|group| group.weight * group.radius(v, mu)).sum();
        let objective = model.units.objective * self.point.smooth + terms.smooth_value(v);
        let of_excess = if compliance > 0.0 {
            0.5 * dot(&self.at.excess, &self.at.excess) / compliance
        } else {
            0.0
        };
        objective + of_kinks + of_groups + of_excess - mu * self.log_gaps
    }

    /// The slope of φ along `step`.
    pub fn barrier_slope(
        &self,
        model: &Model<'_, '_>,
        Weights { mu, compliance }: Weights,
        step: &Variables,
    ) -> f64 {
        let (terms, Variables { v, gaps, .. }) = (&model.terms, &self.at);
        let mut slope = with_scratch(model.n, |gradient| {
            let objective = model.units.objective;
            assign(gradient, [&self.point.gradient, &model.units.variables], |[slope, unit]| {
                objective * slope * unit
            });
            terms.add_smooth_gradient(v, gradient);
            dot(gradient, &step.v[..model.n])
        });
        for (kink, k) in terms.kink_pairs() {
            slope += kink.weight * (step.gaps[k] + step.gaps[k + 1]);
        }
        for group in &terms.groups {
            slope += group.weight * group.inner(v, &step.v) / group.radius(v, mu);
        }
        if compliance > 0.0 {
            slope += dot(&self.at.excess, &step.excess) / compliance;
        }
        slope - mu * step.gaps.iter().zip(gaps).map(|(change, gap)| change / gap).sum::<f64>()
    }

    /// The gradient of the Lagrangian in v, without the slopes of the bounds, kinks and groups.
    pub fn smooth_gradient(&self, model: &Model<'_, '_>, out: &mut [f64]) {
        model.gradient(&self.point, 1.0, &self.at.y, out);
        model.terms.add_smooth_gradient(&self.at.v, out);
    }

    /// `smooth_gradient` is that of this iterate, and `mu` the one that smooths its groups.
    pub fn errors(&self, model: &Model<'_, '_>, smooth_gradient: &[f64], mu: f64) -> Errors {
        let (terms, Variables { v, y, gaps, duals, directions, .. }) = (&model.terms, &self.at);
        let mut products = (f64::INFINITY, 0.0);
        let mut include =
            |product: f64| products = (product.min(products.0), product.max(products.1));
        for (gap, dual) in gaps.iter().zip(duals) {
            include(gap * dual);
        }
        let (user_stationarity, stationarity) = with_scratch(v.len(), |gradient| {
            gradient.copy_from_slice(smooth_gradient);
            for (bound, dual) in terms.bounds.iter().zip(duals) {
                gradient[bound.coordinate] -= bound.side * dual;
            }
            for (kink, k) in terms.kink_pairs() {
                kink.add_slope(0.5 * (duals[k + 1] - duals[k]), gradient);
            }
            for group in &terms.groups {
                let radius = group.radius(v, mu);
                for &j in &group.indices {
                    gradient[j] += group.weight * directions[j];
                    include(mu + group.weight * (radius * directions[j] - v[j]).abs());
                }
            }
            model.drop_fixed(gradient);
            (model.user_norm(gradient), max_norm(gradient))
        });
        let mean_dual = (sum_norm(y) + sum_norm(duals)) / (y.len() + duals.len()).max(1) as f64;
        Errors {
            user_stationarity,
            stationarity,
            infeasibility: max_norm(&self.residuals),
            products,
            dual_scale: (mean_dual / ORDINARY_DUAL).max(1.0),
        }
    }
}
