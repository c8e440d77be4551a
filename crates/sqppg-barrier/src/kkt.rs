//! The matrix of a Newton step, factored with the inertia that makes it a descent direction.
//!
//! With a curvature Σ on each coordinate, a gradient ρ and the residuals r = c(x) − s, the step solves
//!
//! ```text
//! [ W + Σₓ + δI     Aᵀ   ] [ dx ]     [ ρₓ        ]
//! [ A            −1/Σₛ   ] [−dy ] = − [ r + ρₛ/Σₛ ]        ds = −(dy + ρₛ)/Σₛ
//! ```
//!
//! A difference e with the curvature σ has a row too, de − w/σ = 0. Added to W, a huge σ would swamp it.
//! The last rows are those of the balls.

use sqppg_core::method::{Halt, Point};
use sqppg_core::{Memory, Status};
use sqppg_linalg::vector::{assign, max_norm};
use sqppg_linalg::{MatrixError, SparseLdlt, SparseMatrix, SymmetricEntries, affordable_fill};

use crate::model::Model;
use crate::terms::{Ball, Group, Kink};
use crate::units::for_each_entry;

/// The most numbers in the factor, which is 2 GB.
pub(crate) const MAX_FACTOR_ENTRIES: usize = 250_000_000;
/// Curvatures are kept between this and its inverse. The one fixes a coordinate, and the other frees
/// a constraint.
const HUGE: f64 = 1e40;
/// The schedule of δ is that of Wächter and Biegler: its first value, its growth from that and from a
/// later one, and its fall between iterations.
const FIRST_DELTA: f64 = 1e-4;
const FIRST_GROWTH: f64 = 100.0;
const GROWTH: f64 = 8.0;
const FALL: f64 = 3.0;
const LEAST_DELTA: f64 = 1e-20;
/// The compliance of a least-squares fit, which dependent constraints need.
const LEAST_SQUARES_COMPLIANCE: f64 = 1e-10;

pub(crate) struct Kkt {
    n: usize,
    matrix: SymmetricEntries,
    /// `None` until the pattern has been analysed.
    solver: Option<SparseLdlt>,
    /// Whether a factor that fits the memory may still be too large.
    refuses_fill: bool,
    /// The diagonal of W, and 1/Σₛ.
    diagonal: Vec<f64>,
    softness: Vec<f64>,
    /// The right-hand side, and then the solution.
    system: Vec<f64>,
    /// The right-hand sides of the balls' rows.
    pub ball_targets: Vec<f64>,
    /// δ in the factor, and the last that was not zero.
    pub delta: f64,
    last_delta: f64,
    /// Those of solvers for earlier patterns.
    earlier_factorisations: usize,
}

/// What a run leaves for a later one: the numbers of variables and of rows, the pattern and its analysis.
struct Analysis([usize; 2], SymmetricEntries, Option<SparseLdlt>);

impl Kkt {
    pub fn new(model: &Model<'_, '_>, refuses_fill: bool) -> Self {
        let order = model.n + model.m + model.terms.differences + model.terms.balls.len();
        let earlier = model.instance.memory().take();
        let Analysis(_, matrix, solver) = earlier
            .filter(|Analysis(shape, ..)| *shape == [model.n, order])
            .unwrap_or_else(|| Analysis([model.n, order], SymmetricEntries::new(order), None));
        Self {
            n: model.n,
            matrix,
            system: vec![0.0; order],
            ball_targets: vec![0.0; model.terms.balls.len()],
            solver,
            refuses_fill,
            diagonal: vec![0.0; model.n],
            softness: vec![0.0; model.m],
            delta: 0.0,
            last_delta: 0.0,
            earlier_factorisations: 0,
        }
    }

    /// Leaves the analysis to `memory`. Nothing can be factored afterwards.
    pub fn retire(&mut self, memory: &Memory) {
        let matrix = std::mem::replace(&mut self.matrix, SymmetricEntries::new(0));
        self.solver.iter_mut().for_each(SparseLdlt::reset);
        memory.keep(Analysis([self.n, self.system.len()], matrix, self.solver.take()));
    }

    pub fn factorisations(&self) -> usize {
        self.earlier_factorisations + self.solver.as_ref().map_or(0, SparseLdlt::factorisations)
    }

    /// Begins the matrix with the Jacobian at `point` and any Hessian, both in the user's units. Entries
    /// of the Hessian that are not finite are left out.
    pub fn load(
        &mut self,
        model: &Model<'_, '_>,
        point: &Point<'_>,
        hessian: Option<&SparseMatrix>,
    ) {
        let (units, n) = (&model.units, self.n);
        self.matrix.clear();
        if let Some(hessian) = hessian {
            for (i, unit) in units.variables.iter().enumerate() {
                let (columns, values) = hessian.row(i);
                for (&j, value) in columns.iter().zip(values) {
                    let entry = units.objective * unit * value * units.variables[j as usize];
                    self.matrix.add(i, j as usize, if entry.is_finite() { entry } else { 0.0 });
                }
            }
        }
        // The rows of the differences and balls are idle until those are added.
        self.ball_targets.fill(0.0);
        for row in n + model.m..self.system.len() {
            *self.matrix.diagonal_mut(row) = -1.0;
        }
        for_each_entry(point, |i, j, entry| {
            self.matrix.add(n + i, j, entry * units.rows[i] * units.variables[j])
        });
    }

    /// Adds to the diagonal of W.
    pub fn add_diagonal(&mut self, j: usize, curvature: f64) {
        *self.matrix.diagonal_mut(j) += curvature;
    }

    /// Adds the term `curvature`·e²/2, where e is the kink's argument.
    pub fn add_kink(&mut self, kink: &Kink, curvature: f64) {
        let Some(minus) = kink.minus else { return self.add_diagonal(kink.plus, curvature) };
        let row = self.row_of(kink);
        self.matrix.add(row, kink.plus, 1.0);
        self.matrix.add(row, minus, -1.0);
        *self.matrix.diagonal_mut(row) = -(1.0 / curvature).min(HUGE);
    }

    fn row_of(&self, difference: &Kink) -> usize {
        self.n + self.softness.len() + difference.place
    }

    /// `curvature`·de over the last step, for a kink that was added with it.
    pub fn force_on(&self, kink: &Kink, curvature: f64) -> f64 {
        match kink.minus {
            None => curvature * self.system[kink.plus],
            Some(_) => self.system[self.row_of(kink)],
        }
    }

    /// Gives a ball the row Σ entryⱼ·dxⱼ − `softness`·dθ.
    pub fn add_ball(
        &mut self,
        ball: &Ball,
        entries: impl Iterator<Item = (usize, f64)>,
        softness: f64,
    ) {
        let row = self.row_of_ball(ball);
        entries.for_each(|(j, entry)| self.matrix.add(row, j, entry));
        *self.matrix.diagonal_mut(row) = -softness.min(HUGE);
    }

    fn row_of_ball(&self, ball: &Ball) -> usize {
        self.system.len() - self.ball_targets.len() + ball.place
    }

    /// dθ over the last step.
    pub fn price_change(&self, ball: &Ball) -> f64 {
        self.system[self.row_of_ball(ball)]
    }

    /// Adds (w/ρ)·(I − (u·xᵀ + x·uᵀ)/(2ρ)) to W on a group. With u = x/ρ, that is the Hessian of w·ρ.
    pub fn add_group(&mut self, group: &Group, x: &[f64], u: &[f64], radius: f64) {
        let curvature = group.weight / radius;
        for (k, &i) in group.indices.iter().enumerate() {
            for &j in &group.indices[..=k] {
                let along = 0.5 * (u[i] * x[j] + x[i] * u[j]) / radius;
                self.matrix.add(i, j, curvature * (f64::from(i == j) - along));
            }
        }
    }

    /// Completes the loaded matrix with Σ = `curvatures`, and factors it with the least δ found from
    /// `least_delta` on. `compliance` is added to every 1/Σₛ.
    pub fn factor(
        &mut self,
        model: &Model<'_, '_>,
        curvatures: &[f64],
        compliance: f64,
        least_delta: f64,
    ) -> Result<(), Halt> {
        self.analyse()?;
        let (of_x, of_slacks) = curvatures.split_at(self.n);
        for (j, curvature) in of_x.iter().enumerate() {
            self.diagonal[j] = *self.matrix.diagonal_mut(j) + curvature.min(HUGE);
        }
        assign(&mut self.softness, [of_slacks], |[curvature]| (1.0 / curvature).min(HUGE));
        for (i, softness) in self.softness.iter().enumerate() {
            *self.matrix.diagonal_mut(self.n + i) = -softness - compliance;
        }
        self.delta = least_delta;
        while !self.has_right_inertia() {
            model.instance.poll()?;
            self.delta = self.next_delta(least_delta);
            if self.delta > HUGE {
                let reason = "the barrier method's Newton system could not be factored";
                return Err(Halt::new(Status::NumericalFailure, reason));
            }
        }
        if self.delta > least_delta {
            self.last_delta = self.delta;
        }
        Ok(())
    }

    /// Factors the loaded matrix with Σ = I, so that a step is a least-squares fit.
    pub fn factor_for_least_squares(&mut self, model: &Model<'_, '_>) -> Result<(), Halt> {
        let mut metric = vec![1.0; model.n + model.m];
        for &coordinate in &model.terms.fixed {
            metric[coordinate] = f64::INFINITY;
        }
        self.factor(model, &metric, LEAST_SQUARES_COMPLIANCE, 0.0)
    }

    fn analyse(&mut self) -> Result<(), Halt> {
        if self.matrix.finish() || self.solver.is_none() {
            self.earlier_factorisations = self.factorisations();
            // The old factor's memory is free before the new one's is taken.
            self.solver = None;
            let lower = self.matrix.lower();
            let affordable =
                if self.refuses_fill { affordable_fill(lower.values().len()) } else { usize::MAX };
            let solver = SparseLdlt::new(lower, self.n, affordable.min(MAX_FACTOR_ENTRIES));
            self.solver = Some(solver.map_err(too_large)?);
        }
        Ok(())
    }

    fn has_right_inertia(&mut self) -> bool {
        for (j, diagonal) in self.diagonal.iter().enumerate() {
            *self.matrix.diagonal_mut(j) = diagonal + self.delta;
        }
        let Some(solver) = &mut self.solver else { return false };
        solver.factor(self.matrix.lower().values()).is_ok_and(|inertia| inertia.positive >= self.n)
    }

    fn next_delta(&self, least: f64) -> f64 {
        let growth = if self.last_delta == 0.0 { FIRST_GROWTH } else { GROWTH };
        let first = if self.last_delta == 0.0 {
            FIRST_DELTA
        } else {
            (self.last_delta / FALL).max(LEAST_DELTA)
        };
        if self.delta == least { first.max(growth * least) } else { growth * self.delta }
    }

    /// Writes dv and dy. Returns the fraction of the right-hand side that they leave.
    pub fn solve(
        &mut self,
        model: &Model<'_, '_>,
        gradient: &[f64],
        residuals: &[f64],
        accuracy: f64,
        dv: &mut [f64],
        dy: &mut [f64],
    ) -> f64 {
        let n = self.n;
        let (of_x, of_rows) = self.system.split_at_mut(n);
        let (of_constraints, of_terms) = of_rows.split_at_mut(model.m);
        assign(of_x, [&gradient[..n]], |[slope]| -slope);
        assign(
            of_constraints,
            [residuals, &gradient[n..], &self.softness],
            |[r, slope, softness]| -r - slope * softness,
        );
        let (of_differences, of_balls) = of_terms.split_at_mut(model.terms.differences);
        of_differences.fill(0.0);
        of_balls.copy_from_slice(&self.ball_targets);
        let left = self
            .solver
            .as_mut()
            .map_or(f64::NAN, |solver| solver.solve(&mut self.system, accuracy));
        dv[..n].copy_from_slice(&self.system[..n]);
        assign(dy, [&self.system[n..][..model.m]], |[w]| -w);
        assign(&mut dv[n..], [dy, &gradient[n..], &self.softness], |[dy, slope, softness]| {
            -(dy + slope) * softness
        });
        model.drop_fixed(dv);
        // These slacks follow their constraints' values, and their steps would be only rounding.
        for &slack in &model.terms.free_slacks {
            dv[slack] = 0.0;
        }
        if max_norm(dv).is_finite() { left } else { f64::NAN }
    }
}

pub(crate) fn too_large(error: MatrixError) -> Halt {
    Halt::refusal(format!(
        "the problem is too large or too dense for the barrier method, since {error}; the accelerated method needs no such factor"
    ))
}
