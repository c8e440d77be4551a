//! The near phase: from y = x + V, a second-order step e along the face, judged by the envelope.

use sqppg_core::method::Halt;
use sqppg_linalg::vector::{axpy, max_norm, norm};

use super::Outcome;
use super::iterates::{Iterate, Iterates};
use super::newton::Newton;
use super::secant::Secant;
use crate::AcceleratedOptions;

/// The envelope must fall by this share of ‖V‖²/t.
const SUFFICIENT: f64 = 1e-3;
/// Trials along the face, each a third as long as the last, before the plain step to y.
const TRIALS: i32 = 4;
/// Times that t is reduced before the far phase takes over.
const MAX_SHRINKS: usize = 10;
/// How much further than the last step the next may reach.
const GROWTH: f64 = 1.5;

/// A trial may not rise above the Lagrangian of all these many last iterates.
const LEVELS: usize = 20;
/// Numbers to spend on each half of the L-BFGS memory; a small problem can afford a long one.
const PAIR_BUDGET: usize = 4000;

pub(super) struct Near<'a> {
    secant: Secant,
    newton: Option<Newton<'a>>,
    /// e.
    extra: Vec<f64>,
    /// P·V.
    tangent: Vec<f64>,
    /// The longest e to try.
    reach: f64,
    /// The envelope plus ‖V‖²/(2t) at the last iterates, which is about their Lagrangian.
    levels: [f64; LEVELS],
}

impl<'a> Near<'a> {
    pub fn new(iterates: &Iterates<'_, 'a>, options: &AcceleratedOptions) -> Self {
        let shape = iterates.instance.shape();
        let newton = if options.second_order { Newton::new(iterates.instance) } else { None };
        let memory = options.memory.unwrap_or((PAIR_BUDGET / shape.1).clamp(10, 100));
        let secant = Secant::new(shape, if newton.is_some() { 0 } else { memory });
        Self {
            secant,
            newton,
            extra: vec![0.0; shape.1],
            tangent: vec![0.0; shape.1],
            reach: iterates.length(),
            levels: [f64::NEG_INFINITY; LEVELS],
        }
    }

    pub fn forget(&mut self) {
        self.secant.forget();
    }

    /// Learns from a step of the far phase.
    pub fn learn(&mut self, iterates: &mut Iterates<'_, '_>) {
        self.secant.learn(iterates);
    }

    pub fn fitted_multipliers(&self) -> &[f64] {
        self.secant.multipliers()
    }

    pub fn hessian_products(&self) -> usize {
        self.newton.as_ref().map_or(0, Newton::products)
    }

    pub fn step(&mut self, iterates: &mut Iterates<'_, '_>) -> Result<Outcome, Halt> {
        for _ in 0..MAX_SHRINKS {
            let known_curvature = self.survey(iterates);
            if iterates.step_size * known_curvature > 2.0 {
                iterates.step_size = 0.67 / known_curvature;
            } else if let Some((rejections, name)) = self.search(iterates)? {
                let kept = if rejections == 0 { self.reach } else { self.reach / 4.0 };
                self.reach = kept.max(GROWTH * iterates.last_length);
                let curvature = self.secant.learn(iterates).max(known_curvature);
                return Ok(if adapt_step_size(iterates, curvature) {
                    Outcome::Moved(name)
                } else {
                    Outcome::Stuck
                });
            } else if iterates.current.distance
                > 0.7 * norm(iterates.current.subproblem.direction())
            {
                // A smaller t does not shorten the normal step; only the far phase can.
                break;
            } else {
                iterates.step_size /= 3.0;
            }
            if !iterates.pose_current() || iterates.step_is_negligible() {
                break;
            }
        }
        Ok(Outcome::Stuck)
    }

    /// Prepares P and the Hessian, and returns the curvature along V if the Hessian tells it.
    fn survey(&mut self, iterates: &mut Iterates<'_, '_>) -> f64 {
        let Iterate { point, subproblem, .. } = &mut iterates.current;
        subproblem.prepare_projection(point);
        self.extra.copy_from_slice(subproblem.direction());
        subproblem.project(point, &self.extra, &mut self.tangent);
        self.newton.as_mut().map_or(0.0, |newton| newton.prepare(&iterates.current))
    }

    /// Writes e, and names its source, if there is one.
    fn propose(&mut self, iterates: &mut Iterates<'_, '_>) -> Option<&'static str> {
        match &mut self.newton {
            Some(newton) => {
                newton.propose(iterates, &self.tangent, self.reach, &mut self.extra);
                Some("newton")
            }
            None => self
                .secant
                .propose(iterates, &self.tangent, &mut self.extra)
                .then_some("quasi-newton"),
        }
    }

    /// Accepts the first y + τe that passes, and returns how many failed before it.
    fn search(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
    ) -> Result<Option<(i32, &'static str)>, Halt> {
        let name = self.propose(iterates);
        let (current, length) = (&iterates.current, norm(&self.extra));
        let wanted = current.envelope() - SUFFICIENT * current.subproblem.square_length()
            + current.rounding();
        self.levels.rotate_left(1);
        self.levels[LEVELS - 1] = level(current) + current.rounding();
        let ceiling = self.levels.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let longest = (self.reach / length).min(1.0);
        let along_face = name
            .filter(|_| length.is_normal())
            .into_iter()
            .flat_map(|name| (0..TRIALS).map(move |k| (longest / 3f64.powi(k), name)));
        for (rejections, (share, name)) in (0..).zip(along_face.chain([(0.0, "plain")])) {
            self.place_trial(iterates, share);
            let mut envelope = judge_trial(iterates)?;
            // A long step along curved constraints ends off them. The trial's own y is the
            // second-order correction: worth an evaluation if it promises to save a CG solve.
            let promise = iterates.trial.subproblem.square_length();
            if name == "newton" && envelope > wanted && envelope - promise <= wanted {
                iterates.trial.point.x.copy_from_slice(iterates.trial.subproblem.candidate());
                envelope = judge_trial(iterates)?;
            }
            if envelope <= wanted && (share == 0.0 || level(&iterates.trial) <= ceiling) {
                iterates.accept();
                return Ok(Some((rejections, name)));
            }
        }
        Ok(None)
    }

    fn place_trial(&self, iterates: &mut Iterates<'_, '_>, share: f64) {
        let Iterates { current, trial, normal, instance, .. } = iterates;
        trial.point.x.copy_from_slice(current.subproblem.candidate());
        if share > 0.0 {
            axpy(share, &self.extra, &mut trial.point.x);
            normal.hold_back(
                instance.h(),
                current,
                share * max_norm(&self.extra),
                &mut trial.point.x,
            );
        }
    }
}

fn level(iterate: &Iterate<'_>) -> f64 {
    iterate.envelope() + 0.5 * iterate.subproblem.square_length()
}

/// Evaluates the trial point, and returns its envelope less what that owes to a much longer V.
/// It is infinite for a point that must be rejected whatever its value.
///
/// The envelope credits x with the decrease ‖V‖²/(2t) that the step to y promises. That promise
/// is empty if t exceeds the inverse curvature along V, which no step may have shown yet.
fn judge_trial(iterates: &mut Iterates<'_, '_>) -> Result<f64, Halt> {
    if !(iterates.evaluate_trial()? && stays_near(iterates) && iterates.pose_trial()) {
        return Ok(f64::INFINITY);
    }
    let growth = iterates.trial.subproblem.square_length()
        - 10.0 * iterates.current.subproblem.square_length();
    Ok(iterates.trial.envelope() + 0.5 * growth.max(0.0))
}

/// Whether the trial point is nearer the constraints than half the step, or half the old distance.
fn stays_near(iterates: &mut Iterates<'_, '_>) -> bool {
    iterates.normal.measure(&mut iterates.trial);
    let rounding = 1e2 * f64::EPSILON * norm(&iterates.trial.point.x);
    let allowed = (0.5 * norm(&iterates.last_step).max(iterates.current.distance))
        .min(iterates.funnel(iterates.current.distance))
        .max(rounding);
    let unresolved = |iterate: &Iterate<'_>| {
        let rows = iterate.offset.iter().zip(&iterates.current.point.row_norms);
        rows.fold(0.0, |largest, (left, norm)| (left.abs() / norm).max(largest))
    };
    iterates.trial.distance <= allowed
        && unresolved(&iterates.trial) <= allowed.max(unresolved(&iterates.current))
}

/// Keeps t a little below the inverse curvature, where the envelope is a faithful merit function.
fn adapt_step_size(iterates: &mut Iterates<'_, '_>, curvature: f64) -> bool {
    let t = iterates.step_size;
    let long = norm(iterates.current.subproblem.direction()) > 10.0 * iterates.length();
    iterates.step_size = match t * curvature {
        product if product > 0.95 => (0.67 / curvature).max(t / 3.0),
        _ if long => return true,
        product if product < 0.02 => 3.0 * t,
        product if product < 0.2 => 1.5 * t,
        _ => return true,
    };
    iterates.pose_current()
}
