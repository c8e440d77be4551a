//! The near phase: from y = x + V, a second-order step along the face, judged by the envelope.

use sqppg_core::method::Halt;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, max_norm, norm, scale, update};
use sqppg_quasi_newton::InverseLbfgs;

use super::Outcome;
use super::iterates::{Iterate, Iterates};
use super::newton::Newton;
use crate::{AcceleratedOptions, tune};

/// The envelope must fall by this share of ‖V‖²/t.
const SUFFICIENT: f64 = 1e-3;
/// Trials along the face, each a third as long as the last, before the plain step to y.
const TRIALS: i32 = 4;
/// Times that t is divided by three before the far phase takes over.
const MAX_SHRINKS: usize = 10;
/// The L-BFGS pairs are projected afresh when the subspace has turned by about this angle.
const DRIFT: f64 = 0.1;

pub(super) struct Near<'a> {
    lbfgs: InverseLbfgs,
    newton: Option<Newton<'a>>,
    /// e, the step from y along the face.
    extra: Vec<f64>,
    /// P·V.
    tangent: Vec<f64>,
    /// The longest e to try.
    reach: f64,
}

impl<'a> Near<'a> {
    pub fn new(iterates: &Iterates<'_, 'a>, options: &AcceleratedOptions) -> Self {
        let n = iterates.instance.shape().1;
        Self {
            lbfgs: InverseLbfgs::new(n, options.memory),
            newton: if options.second_order { Newton::new(iterates.instance) } else { None },
            extra: vec![0.0; n],
            tangent: vec![0.0; n],
            reach: iterates.length(),
        }
    }

    pub fn forget(&mut self) {
        self.lbfgs.reset();
    }

    pub fn hessian_products(&self) -> usize {
        self.newton.as_ref().map_or(0, Newton::products)
    }

    pub fn step(&mut self, iterates: &mut Iterates<'_, '_>) -> Result<Outcome, Halt> {
        for _ in 0..MAX_SHRINKS {
            let proposal = self.propose(iterates);
            if let Some((rejections, name)) = self.search(iterates, proposal)? {
                let kept = if rejections == 0 { self.reach } else { self.reach / 4.0 };
                self.reach = kept.max(tune("GROW", 2.0) * iterates.last_length);
                let curvature = self.learn(iterates);
                return Ok(if adapt_step_size(iterates, curvature) {
                    Outcome::Moved(name)
                } else {
                    Outcome::Stuck
                });
            }
            // A smaller t does not shorten the normal step; only the far phase can.
            let mostly_normal =
                iterates.current.distance > 0.7 * norm(iterates.current.subproblem.direction());
            iterates.step_size /= 3.0;
            if (mostly_normal && !iterates.is_near())
                || !iterates.pose_current()
                || iterates.step_is_negligible()
            {
                break;
            }
        }
        Ok(Outcome::Stuck)
    }

    /// Writes e, and names its source, if there is one.
    fn propose(&mut self, iterates: &mut Iterates<'_, '_>) -> Option<&'static str> {
        let Iterate { point, subproblem, .. } = &mut iterates.current;
        subproblem.prepare_projection(point);
        self.extra.copy_from_slice(subproblem.direction());
        subproblem.project(point, &self.extra, &mut self.tangent);
        if let Some(newton) = &mut self.newton
            && newton.propose(iterates, &self.tangent, self.reach, &mut self.extra)
        {
            return Some("newton");
        }
        // On the face the reduced gradient is −P·V/t, and y has already gone P·V of the way.
        let Iterate { point, subproblem, .. } = &mut iterates.current;
        self.lbfgs.project(tune("DRIFT", DRIFT), |v, out| subproblem.project(point, v, out));
        with_scratch(self.extra.len(), |step| {
            step.copy_from_slice(&self.tangent);
            scale(1.0 / iterates.step_size, step);
            self.lbfgs.apply(step).then(|| {
                subproblem.project(point, step, &mut self.extra);
                axpy(-1.0, &self.tangent, &mut self.extra);
                "quasi-newton"
            })
        })
    }

    /// Accepts the first y + τe that passes, and returns how many failed before it.
    fn search(
        &mut self,
        iterates: &mut Iterates<'_, '_>,
        proposal: Option<&'static str>,
    ) -> Result<Option<(i32, &'static str)>, Halt> {
        let current = &iterates.current;
        let wanted = current.envelope() - SUFFICIENT * current.subproblem.square_length()
            + current.rounding();
        let length = norm(&self.extra);
        let name = proposal.filter(|_| length.is_normal());
        let longest = (self.reach / length).min(1.0);
        let along_face = name
            .into_iter()
            .flat_map(|name| (0..TRIALS).map(move |k| (longest / 3f64.powi(k), name)));
        for (rejections, (share, name)) in (0..).zip(along_face.chain([(0.0, "plain")])) {
            self.place_trial(iterates, share);
            if iterates.evaluate_trial()?
                && stays_near(iterates)
                && iterates.pose_trial()
                && iterates.trial.envelope() <= wanted
            {
                iterates.accept();
                return Ok(Some((rejections, name)));
            }
        }
        Ok(None)
    }

    fn place_trial(&self, iterates: &mut Iterates<'_, '_>, share: f64) {
        let Iterates { current, trial, normal, instance, .. } = iterates;
        let target = &mut trial.point.x;
        target.copy_from_slice(current.subproblem.candidate());
        if share > 0.0 {
            axpy(share, &self.extra, target);
            if tune("STICK", 0.0) > 0.0
                && instance.h().is_polyhedral()
                && max_norm(current.subproblem.subgradient()) > 0.0
            {
                let stickiness = tune("STICK", 0.0) * share * max_norm(&self.extra)
                    / max_norm(current.subproblem.subgradient());
                normal.stick(current, stickiness, target);
            } else if normal.has_obstacles() {
                normal.project(current, target);
            }
        }
    }

    /// Stores the pair of the step just taken, and returns the curvature ‖w‖/‖s‖ that it shows.
    pub fn learn(&mut self, iterates: &Iterates<'_, '_>) -> f64 {
        let (new, old) = (&iterates.current, &iterates.trial);
        let (change, before) = (&mut self.extra, &mut self.tangent);
        new.point.lagrangian_gradient(new.subproblem.multipliers(), change);
        old.point.lagrangian_gradient(new.subproblem.multipliers(), before);
        axpy(-1.0, before, change);
        let curvature = norm(change) / iterates.last_length;
        if iterates.instance.h().is_polyhedral() {
            self.lbfgs.update(&iterates.last_step, change);
        } else {
            // h is curved along its face, and its subgradients belong to y and not to x.
            assign(
                before,
                [new.subproblem.subgradient(), old.subproblem.subgradient()],
                |[new, old]| new - old,
            );
            update(change, before, |smooth, regulariser| smooth + regulariser);
            self.lbfgs.update(&iterates.last_step, change);
        }
        curvature
    }
}

/// Whether the trial point is nearer the constraints than half the step, or half the old distance.
fn stays_near(iterates: &mut Iterates<'_, '_>) -> bool {
    iterates.normal.measure(&mut iterates.trial);
    let rounding = 1e2 * f64::EPSILON * norm(&iterates.trial.point.x);
    let allowed = (0.5 * norm(&iterates.last_step).max(iterates.current.distance)).max(rounding);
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
        product if product < tune("TLOW2", 0.01) => tune("TUP2", 3.0) * t,
        product if product < tune("TLOW", 0.2) => tune("TUP", 1.2) * t,
        _ => return true,
    };
    iterates.pose_current()
}
