//! The current and the trial point, each with its subproblem. They swap when a step is accepted.

use sqppg_core::Start;
use sqppg_core::method::{Halt, Instance, Point};
use sqppg_linalg::vector::{assign, max_norm, norm};

use super::normal::NormalStep;
use crate::subproblem::{Subproblem, Variant, rounding};

/// A point is near the constraints if its distance is at most this share of the problem's length.
const NEAR: f64 = 1e-3;

/// No step may raise the distance above this share of it. Where f falls faster than the violation
/// grows, as a concave quadratic on a sphere does, the iterates would otherwise run off.
const FUNNEL: f64 = 0.2;

pub(super) struct Iterate<'a> {
    pub point: Point<'a>,
    pub subproblem: Subproblem<'a>,
    /// The length of the shortest step that solves the linearised constraints, as far as any does.
    pub distance: f64,
    /// What that step leaves of them.
    pub offset: Vec<f64>,
}

impl Iterate<'_> {
    pub fn envelope(&self) -> f64 {
        self.subproblem.envelope(&self.point)
    }

    /// The rounding error in the envelope.
    pub fn rounding(&self) -> f64 {
        rounding(&self.point, |i| self.subproblem.multipliers()[i])
    }

    fn pose(&mut self, step_size: f64) -> bool {
        self.subproblem.set_step(step_size);
        self.subproblem.solve_variant(
            &self.point,
            Variant {
                offset: Some(&self.offset),
                rough: self.point.jacobian().is_well_conditioned(),
                ..Variant::default()
            },
        )
    }
}

pub(super) struct Iterates<'i, 'a> {
    pub instance: &'i Instance<'a>,
    pub current: Iterate<'a>,
    /// After an accepted step, the previous point.
    pub trial: Iterate<'a>,
    pub normal: NormalStep<'a>,
    /// t in B = I/t.
    pub step_size: f64,
    /// The last step s, and its length.
    pub last_step: Vec<f64>,
    pub last_length: f64,
}

impl<'i, 'a> Iterates<'i, 'a> {
    pub fn new(instance: &'i Instance<'a>, first: Point<'a>, start: &Start<'_>) -> Self {
        let (m, n) = instance.shape();
        let iterate = |point| Iterate {
            point,
            subproblem: Subproblem::new(instance),
            distance: 0.0,
            offset: vec![0.0; m],
        };
        let mut iterates = Self {
            instance,
            current: iterate(first),
            trial: iterate(instance.new_point()),
            normal: NormalStep::new(instance),
            step_size: 1.0,
            last_step: vec![0.0; n],
            last_length: 0.0,
        };
        start.multipliers.inspect(|guess| iterates.current.subproblem.set_multipliers(guess));
        iterates.normal.measure(&mut iterates.current);
        iterates.step_size = start.step_size.unwrap_or_else(|| iterates.first_step_size());
        iterates
    }

    /// A length in the units of x. Only where x is zero and feasible is there nothing to go by.
    pub fn length(&self) -> f64 {
        let from_point = norm(&self.current.point.x).max(self.last_length);
        [from_point, self.current.distance]
            .into_iter()
            .find(|length| length.is_normal())
            .unwrap_or(1.0)
    }

    /// A step size at which the slopes of f and h move x by a tenth of its length.
    fn first_step_size(&self) -> f64 {
        let point = &self.current.point;
        let slope =
            norm(&point.gradient).max((point.objective - point.smooth).abs() / self.length());
        Some(0.1 * self.length() / slope).filter(|step| step.is_normal()).unwrap_or(1.0)
    }

    /// The largest distance that the trial point may have, if the current one has this `distance`.
    pub fn funnel(&self, distance: f64) -> f64 {
        distance.max(FUNNEL * self.length().max(norm(&self.last_step)))
    }

    /// Whether the current point is close enough to the constraints for the envelope to be a guide.
    pub fn is_near(&self) -> bool {
        let Iterate { point, distance, offset, .. } = &self.current;
        let unresolved = offset
            .iter()
            .zip(&point.row_norms)
            .map(|(r, norm)| if *r == 0.0 { 0.0 } else { r.abs() / norm });
        let unresolved = unresolved.fold(0.0, f64::max);
        let tolerated = self.instance.stopping().tolerance * 1e-2 * self.length();
        *distance <= NEAR * self.length() && unresolved <= (0.1 * distance).max(tolerated)
    }

    /// Solves the undamped subproblem at the current point, and says whether that succeeded.
    pub fn pose_current(&mut self) -> bool {
        self.current.pose(self.step_size)
    }

    /// The same at the trial point, from the current multipliers.
    pub fn pose_trial(&mut self) -> bool {
        self.trial.subproblem.set_multipliers(self.current.subproblem.multipliers());
        self.trial.pose(self.step_size)
    }

    /// Evaluates the trial point, measures the step to it, and says whether all is finite.
    pub fn evaluate_trial(&mut self) -> Result<bool, Halt> {
        let finite = self.instance.evaluate(&mut self.trial.point)?;
        assign(&mut self.last_step, [&self.trial.point.x, &self.current.point.x], |[new, old]| {
            new - old
        });
        Ok(finite)
    }

    /// Makes the trial point the current one.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.last_length = norm(&self.last_step);
    }

    /// Accepts a trial point whose subproblem has not been posed.
    pub fn accept_unposed(&mut self) {
        self.normal.measure(&mut self.trial);
        self.trial.subproblem.set_multipliers(self.current.subproblem.multipliers());
        self.accept();
    }

    /// Moves to `x` with a fresh step size, unless the problem is not finite there.
    pub fn jump_to(&mut self, x: &[f64]) -> Result<bool, Halt> {
        self.trial.point.x.copy_from_slice(x);
        let finite = self.evaluate_trial()?;
        if finite {
            self.accept_unposed();
            self.current.subproblem.set_multipliers(&vec![0.0; self.instance.shape().0]);
            self.last_length = 0.0;
            self.step_size = self.first_step_size();
        }
        Ok(finite)
    }

    /// Whether the subproblem's step is too short to change x.
    pub fn step_is_negligible(&self) -> bool {
        let (x, direction) = (&self.current.point.x, self.current.subproblem.direction());
        max_norm(direction) < 1e-150
            || x.iter().zip(direction).all(|(x, v)| v.abs() <= f64::EPSILON * x.abs())
    }

    pub fn inner_iterations(&self) -> usize {
        self.current.subproblem.inner_iterations() + self.trial.subproblem.inner_iterations()
    }
}
