//! L-BFGS steps on φ along the manifold, in the variables √σ·X.

use sqppg_core::method::{Halt, Instance};
use sqppg_linalg::vector::{assign, dot, norm, scale, update};
use sqppg_quasi_newton::InverseLbfgs;

use super::augmented::{AugmentedLagrangian, Sample};

/// Pairs kept, also across rounds. With more, their products outweigh the steps that they save.
const MEMORY: usize = 8;
/// The first length without a pair. φ curves by σ at most through h, and by about as much through f.
const FIRST_LENGTH: f64 = 0.5;
/// H₀ is this multiple of the smoothing, since σ acts on only the entries that are zero.
const SMOOTHED_LENGTH: f64 = 2.0;
/// The longest step, as a share of ‖X‖. A longer one may make the columns dependent.
const LONGEST_STEP: f64 = 0.3;
/// Armijo's constant.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A rejected length is multiplied by a factor in this range, and this many are tried.
const BACKTRACKING: (f64, f64) = (0.1, 0.5);
const MAX_TRIALS: usize = 10;

pub(super) struct Descent<'a> {
    inverse: InverseLbfgs,
    trial: Sample<'a>,
    direction: Vec<f64>,
    change: Vec<f64>,
}

impl<'a> Descent<'a> {
    pub fn new(instance: &Instance<'a>) -> Self {
        let (_, n) = instance.shape();
        Self {
            inverse: InverseLbfgs::new(n, MEMORY),
            trial: Sample::new(instance.new_point()),
            direction: vec![0.0; n],
            change: vec![0.0; n],
        }
    }

    /// Retracts a start. If that fails it returns false, and leaves the start as it is.
    pub fn move_to_manifold(
        &mut self,
        phi: &mut AugmentedLagrangian<'_, 'a>,
        current: &mut Sample<'a>,
    ) -> Result<bool, Halt> {
        self.trial.point.x.copy_from_slice(&current.point.x);
        let has_moved = phi.retract_and_evaluate(&mut self.trial)?;
        if has_moved {
            std::mem::swap(current, &mut self.trial);
        }
        Ok(has_moved)
    }

    /// Moves `current` downhill. False if even the gradient leads nowhere.
    pub fn step(
        &mut self,
        phi: &mut AugmentedLagrangian<'_, 'a>,
        current: &mut Sample<'a>,
    ) -> Result<bool, Halt> {
        for _ in 0..2 {
            self.find_direction(phi, current);
            if self.search(phi, current)? {
                phi.update_gradient(&mut self.trial);
                self.learn(phi.root_steps(), current);
                std::mem::swap(current, &mut self.trial);
                return Ok(true);
            }
            self.inverse.reset();
        }
        Ok(false)
    }

    fn find_direction(&mut self, phi: &mut AugmentedLagrangian<'_, 'a>, current: &Sample<'_>) {
        let direction = &mut self.direction;
        assign(direction, [&current.gradient, phi.root_steps()], |[g, root]| -g * root);
        if let Some(frames) = phi.smoothing() {
            self.inverse.apply_with(direction, |v| {
                frames.smooth(v);
                scale(SMOOTHED_LENGTH, v);
            });
        } else if !self.inverse.apply(direction) {
            scale(FIRST_LENGTH, direction);
        }
        update(direction, phi.root_steps(), |d, root| d * root);
    }

    /// Leaves in `trial` a point that passes Armijo's test, if it finds one.
    fn search(
        &mut self,
        phi: &mut AugmentedLagrangian<'_, 'a>,
        current: &Sample<'_>,
    ) -> Result<bool, Halt> {
        let x = &current.point.x;
        let slope = dot(&self.direction, &current.gradient);
        let mut length = (LONGEST_STEP * norm(x) / norm(&self.direction)).min(1.0);
        let trials = if slope < 0.0 { MAX_TRIALS } else { 0 };
        for _ in 0..trials {
            assign(&mut self.trial.point.x, [x, &self.direction], |[x, d]| x + length * d);
            if !phi.retract_and_evaluate(&mut self.trial)? {
                length *= BACKTRACKING.0;
                continue;
            }
            let rise = self.trial.value - current.value;
            if rise <= SUFFICIENT_DECREASE * length * slope {
                return Ok(true);
            }
            // The minimum of the parabola through both values and the first slope.
            let share = -0.5 * length * slope / (rise - length * slope);
            length *= share.clamp(BACKTRACKING.0, BACKTRACKING.1);
        }
        Ok(false)
    }

    fn learn(&mut self, roots: &[f64], old: &Sample<'_>) {
        let new = &self.trial;
        let (step, change) = (&mut self.direction, &mut self.change);
        assign(step, [&new.point.x, &old.point.x, roots], |[new, old, root]| (new - old) / root);
        assign(change, [&new.gradient, &old.gradient, roots], |[new, old, root]| {
            (new - old) * root
        });
        self.inverse.update(step, change);
    }
}
