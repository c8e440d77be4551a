//! The problem as the method sees it: in scaled units, and with a slack for each constraint.
//!
//! The coordinates are v = (x, s), and the constraints c(x) − s = 0. The slack of an equality is fixed.
//! The Lagrangian is f + h − ⟨y, c(x) − s⟩.

use sqppg_core::method::{Halt, Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, max_norm, scale};
use sqppg_prox::Term;

use crate::terms::Terms;
use crate::units::Units;

pub(crate) struct Model<'i, 'a> {
    pub instance: &'i Instance<'a>,
    pub n: usize,
    pub m: usize,
    pub units: Units,
    /// The limits of the coordinates.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub terms: Terms,
    /// What the driver's scale of the gradient never falls below, in the user's units.
    pub gradient_floor: f64,
}

impl<'i, 'a> Model<'i, 'a> {
    pub fn new(
        instance: &'i Instance<'a>,
        units: Units,
        of_h: Vec<Term>,
        gradient_floor: f64,
    ) -> Self {
        let (m, n) = instance.shape();
        let mut lower = vec![f64::NEG_INFINITY; n];
        let mut upper = vec![f64::INFINITY; n];
        if let Some(bounds) = instance.h().bounds() {
            units.scale(bounds.0, &mut lower);
            units.scale(bounds.1, &mut upper);
        }
        lower.resize(n + m, 0.0);
        upper.resize(n + m, 0.0);
        if let Some(limits) = instance.limits() {
            assign(&mut lower[n..], [limits.0, &units.rows], |[limit, unit]| limit * unit);
            assign(&mut upper[n..], [limits.1, &units.rows], |[limit, unit]| limit * unit);
        }
        let terms = Terms::new(of_h, &units, &lower, &upper);
        Self { instance, n, m, units, lower, upper, terms, gradient_floor }
    }

    /// Evaluates `point` at the coordinates `v`, and says whether all came out finite.
    pub fn evaluate(&self, v: &[f64], point: &mut Point<'_>) -> Result<bool, Halt> {
        let (v, Units { origin, variables, .. }) = (&v[..self.n], &self.units);
        assign(&mut point.x, [v, origin, variables], |[v, origin, unit]| origin + v * unit);
        if let Some((lower, upper)) = self.instance.h().bounds() {
            // The origin's rounding must not take a variable off its bound.
            for j in (0..self.n).filter(|&j| origin[j] != 0.0) {
                if v[j] == self.lower[j] {
                    point.x[j] = lower[j];
                } else if v[j] == self.upper[j] {
                    point.x[j] = upper[j];
                }
            }
        }
        self.instance.evaluate(point)
    }

    /// The coordinates of an evaluated point, with each slack at its constraint's value.
    pub fn coordinates_of(&self, point: &Point<'_>, v: &mut [f64]) {
        let (x, slacks) = v.split_at_mut(self.n);
        self.units.scale(&point.x, x);
        assign(slacks, [&point.constraints, &self.units.rows], |[c, unit]| c * unit);
    }

    /// out ← c(x) − s.
    pub fn residuals(&self, point: &Point<'_>, v: &[f64], out: &mut [f64]) {
        assign(out, [&point.constraints, &self.units.rows, &v[self.n..]], |[c, unit, s]| {
            c * unit - s
        });
    }

    /// The multipliers Λ in the user's units.
    pub fn user_multipliers(&self, y: &[f64], out: &mut [f64]) {
        let inverse = 1.0 / self.units.objective;
        assign(out, [y, &self.units.rows], |[y, unit]| y * unit * inverse);
    }

    pub fn scaled_multipliers(&self, multipliers: &[f64], y: &mut [f64]) {
        let objective = self.units.objective;
        assign(y, [multipliers, &self.units.rows], |[price, unit]| price * objective / unit);
    }

    /// The gradient in v of `weight`·f − ⟨y, c(x) − s⟩.
    pub fn gradient(&self, point: &Point<'_>, weight: f64, y: &[f64], out: &mut [f64]) {
        let (of_x, of_slacks) = out.split_at_mut(self.n);
        let weight = weight * self.units.objective;
        assign(of_slacks, [y, &self.units.rows], |[y, unit]| y * unit);
        with_scratch(self.n, |pull| {
            point.jacobian().apply_adjoint(of_slacks, pull);
            assign(of_x, [&point.gradient, pull, &self.units.variables], |[slope, pull, unit]| {
                (weight * slope - pull) * unit
            });
        });
        of_slacks.copy_from_slice(y);
    }

    /// Makes `out` zero at the fixed coordinates, whose own multipliers take up any slope.
    pub fn drop_fixed(&self, out: &mut [f64]) {
        for &coordinate in &self.terms.fixed {
            out[coordinate] = 0.0;
        }
    }

    /// The largest entry of a scaled `gradient` in x, in the user's units.
    pub fn user_norm(&self, gradient: &[f64]) -> f64 {
        with_scratch(self.n, |unscaled| {
            assign(unscaled, [&gradient[..self.n], &self.units.variables], |[slope, unit]| {
                slope / unit
            });
            scale(1.0 / self.units.objective, unscaled);
            max_norm(unscaled)
        })
    }
}
