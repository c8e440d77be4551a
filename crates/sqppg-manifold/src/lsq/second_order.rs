//! LSq's semismooth Newton phase.

use sqppg_core::Hessian;
use sqppg_core::method::{Halt, Instance};
use sqppg_linalg::vector::{assign, dot, norm};
use sqppg_newton::{CgEnd, CgLimits, CgReport, ConjugateGradient};

use super::augmented::Augmented;
use crate::{Baseline, Options};

/// A curvature within this of zero is flat.
const FLAT: f64 = 1e-6;
const SHORTEST: f64 = 1e-4;

pub(super) enum End {
    Reached,
    OutOfSteps,
    SearchFailed,
    Abandoned,
}

pub(super) struct SecondOrder<'a> {
    hessian: Option<Box<dyn Hessian + 'a>>,
    cg: ConjugateGradient,
    /// ω̄, the shift that each call begins with.
    pub usual_shift: f64,
    entry: Vec<f64>,
    on_gradient_norm: bool,
    /// The share of ‖g‖ to which CG solves, once that is below 1e-5.
    forcing: f64,
    pub products: usize,
}

impl<'a> SecondOrder<'a> {
    pub fn new(instance: &Instance<'a>, options: &Options) -> Self {
        let n = instance.shape().1;
        Self {
            hessian: instance.hessian(),
            cg: ConjugateGradient::new(n),
            usual_shift: 3.0,
            entry: vec![0.0; n],
            on_gradient_norm: options.method == Baseline::LsqII,
            // The authors stop before ‖g‖ is this small, and there take a single CG step.
            forcing: if options.own_rule { 0.999 } else { 0.1 },
            products: 0,
        }
    }

    /// Regularised Newton steps until ‖g‖ < `goal`. `scratch` holds two vectors.
    pub fn descend(
        &mut self,
        phi: &mut Augmented<'_, 'a>,
        goal: f64,
        scratch: &mut [Vec<f64>; 2],
    ) -> Result<End, Halt> {
        let (settings, [rhs, step]) = (phi.geometry.lsq, scratch);
        self.entry.copy_from_slice(&phi.current.point.x);
        let (mut shift, mut first) = (self.usual_shift, true);
        for _ in 0..settings.newton_cap {
            phi.instance.poll()?;
            if phi.current.gradient_norm < goal {
                return Ok(End::Reached);
            }
            let wanted = if settings.modes { 1e-5 } else { goal.min(1e-5) };
            let mut limits = CgLimits::new(
                wanted.min(
                    phi.current.gradient_norm * if settings.modes { self.forcing } else { 0.999 },
                ),
                settings.cg_cap,
            );
            limits.curvature = FLAT;
            assign(rhs, [&phi.current.gradient], |[g]| -g);
            let CgReport { end, iterations, least_curvature, residual, .. } = self.cg.solve(
                &mut phi.hessian(self.hessian.as_deref_mut(), shift),
                rhs,
                step,
                limits,
            );
            self.products += iterations;

            let negative = least_curvature < -FLAT;
            let unusable =
                !settings.modes && ((end == CgEnd::Curvature && !negative) || residual > 1e4);
            if unusable || !norm(step).is_finite() || least_curvature.is_infinite() {
                phi.return_to(&self.entry)?;
                return Ok(End::Abandoned);
            } else if negative {
                shift *= 2.0;
                self.usual_shift = self.usual_shift.max(shift);
                continue;
            }
            let least_shift = 1.5 * (shift + 1e-5 - least_curvature).max(0.0);
            if std::mem::take(&mut first) {
                self.usual_shift = least_shift.max(0.8 * self.usual_shift);
            }
            shift = least_shift.max(0.7 * shift);
            if !self.search(phi, rhs, step)? {
                return Ok(End::SearchFailed);
            }
            if settings.modes {
                shift = least_shift.max((200.0 * phi.current.gradient_norm).min(0.7 * shift));
            }
        }
        Ok(End::OutOfSteps)
    }

    /// The only difference between LSq-I and LSq-II. It moves even when its test never holds.
    fn search(
        &self,
        phi: &mut Augmented<'_, '_>,
        downhill: &[f64],
        step: &mut [f64],
    ) -> Result<bool, Halt> {
        if !self.on_gradient_norm && dot(downhill, step) < 1e-3 * norm(step).powf(2.05) {
            step.copy_from_slice(downhill);
        }
        let (slope, noise) = (dot(downhill, step), phi.rounding());
        for length in (0..60).map(|k| 0.5_f64.powi(k)) {
            let Some(value) = phi.try_step(length, step)? else { continue };
            let holds = if self.on_gradient_norm {
                phi.trial.riemannian_gradient();
                phi.trial.gradient_norm.powi(2)
                    <= (1.0 - 0.1 * length) * phi.current.gradient_norm.powi(2)
            } else {
                value <= phi.current.value - 0.1 * length * slope + noise
            };
            if holds || length < SHORTEST {
                phi.accept();
                if !self.on_gradient_norm {
                    phi.current.riemannian_gradient();
                }
                return Ok(length >= SHORTEST);
            }
        }
        Err(phi.instance.dead_end())
    }
}
