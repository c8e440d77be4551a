//! Bring a Van der Pol oscillator to rest with the least fuel:
//!
//! ```text
//! minimise ∫ |u| + 0.05·(p² + v²) dt  subject to  p' = v,  v' = 0.5·(1 − p²)·v − p + u,  |u| ≤ 1
//! ```
//!
//! from (p, v) = (1.5, 0) to (0, 0) in ten seconds, by the implicit midpoint rule.

use sqppg::prox::{Bounded, L1, ProxError};
use sqppg::{HessianEntries, Interrupted, Problem, SparseMatrix, SymmetricEntries};

const HORIZON: f64 = 10.0;
const DAMPING: f64 = 0.5;
const STATE_COST: f64 = 0.1;
const INITIAL: [f64; 2] = [1.5, 0.0];

/// Step k owns three variables: its control, and the position and velocity after it.
pub struct Oscillator {
    pub steps: usize,
}

impl Oscillator {
    /// The ℓ₁ cost and the bounds of the control. Equal bounds fix the final state.
    pub fn regulariser(&self) -> Result<Bounded<L1>, ProxError> {
        let fuel = L1::weighted([HORIZON / self.steps as f64, 0.0, 0.0].repeat(self.steps))?;
        let mut upper = [1.0, f64::INFINITY, f64::INFINITY].repeat(self.steps);
        upper[3 * self.steps - 2..].fill(0.0);
        Bounded::new(fuel, upper.iter().map(|bound| -bound).collect(), upper)
    }
}

impl Problem for Oscillator {
    type Jacobian = SparseMatrix;

    /// Both equations of a step involve the state before it, its control, and the state after it.
    fn new_jacobian(&self) -> SparseMatrix {
        let row =
            |i: usize| ((3 * (i / 2)).saturating_sub(2)..3 * (i / 2) + 3).map(move |j| (i, j, 0.0));
        SparseMatrix::from_entries(
            2 * self.steps,
            3 * self.steps,
            (0..2 * self.steps).flat_map(row),
        )
        .expect("the pattern lies inside the matrix")
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        c: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<f64, Interrupted> {
        let dt = HORIZON / self.steps as f64;
        let (mut cost, mut entries, [mut p0, mut v0]) =
            (0.0, jacobian.values_mut().iter_mut(), INITIAL);
        for (k, &[u, p1, v1]) in x.as_chunks().0.iter().enumerate() {
            cost += 0.5 * STATE_COST * dt * (p1 * p1 + v1 * v1);
            gradient[3 * k..][..3].copy_from_slice(&[
                0.0,
                STATE_COST * dt * p1,
                STATE_COST * dt * v1,
            ]);

            let (p, v) = (0.5 * (p0 + p1), 0.5 * (v0 + v1));
            c[2 * k] = p1 - p0 - dt * v;
            c[2 * k + 1] = v1 - v0 - dt * (DAMPING * (1.0 - p * p) * v - p + u);
            let (by_p, by_v) = (dt * (DAMPING * p * v + 0.5), -0.5 * dt * DAMPING * (1.0 - p * p));
            for row in
                [[-1.0, -0.5 * dt, 0.0, 1.0, -0.5 * dt], [by_p, by_v - 1.0, -dt, by_p, by_v + 1.0]]
            {
                // The initial state is a constant, so the first step has no entries for it.
                row[if k == 0 { 2 } else { 0 }..]
                    .iter()
                    .zip(&mut entries)
                    .for_each(|(value, entry)| *entry = *value);
            }
            (p0, v0) = (p1, v1);
        }
        Ok(cost)
    }

    fn hessian_entries(&self) -> Option<&dyn HessianEntries> {
        Some(self)
    }
}

impl HessianEntries for Oscillator {
    /// Beside the cost, only the term dt·damping·p²·v of each step's second equation is curved.
    fn write(
        &self,
        x: &[f64],
        multipliers: &[f64],
        entries: &mut SymmetricEntries,
    ) -> Result<(), Interrupted> {
        let dt = HORIZON / self.steps as f64;
        let [mut p0, mut v0] = INITIAL;
        for (k, &[_, p1, v1]) in x.as_chunks().0.iter().enumerate() {
            // The positions of the step's ends, each followed by its velocity. The first is a constant.
            let after = 3 * k + 1;
            let ends: &[usize] = if k == 0 { &[after] } else { &[after - 3, after] };
            entries.add(after, after, STATE_COST * dt);
            entries.add(after + 1, after + 1, STATE_COST * dt);

            // Each end is half of the midpoint, so each pair of them gets a quarter of 2·p or 2·v.
            let weight = -0.5 * multipliers[2 * k + 1] * dt * DAMPING;
            let (p, v) = (0.5 * (p0 + p1), 0.5 * (v0 + v1));
            for &i in ends {
                for &j in ends {
                    entries.add(i + 1, j, weight * p);
                    if j <= i {
                        entries.add(i, j, weight * v);
                    }
                }
            }
            (p0, v0) = (p1, v1);
        }
        Ok(())
    }
}
