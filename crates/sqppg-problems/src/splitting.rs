//! A warm-up for compressed modes, by the splitting of Lai and Osher (2014).
//!
//! A method that works on the face moves the edge of a mode by one grid point per iteration. Here
//! each iteration solves with 2H + 2ρI, which moves the modes by a share of their width on any
//! grid. It converges slowly in the end, so it only brings them near their places.

use sqppg_core::WarmUp;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, dot, scale};
use sqppg_linalg::{SymmetricOperator, orthonormal};
use sqppg_prox::Prox;

use crate::sparse_shift::ShiftedOperator;
use crate::tune;

/// X, constrained to equal a copy Y that h acts on and a copy Z that is orthonormal.
pub(crate) struct Splitting<'a> {
    hamiltonian: &'a dyn SymmetricOperator,
    shifted: ShiftedOperator<'a>,
    h: &'a dyn Prox,
    /// ρ, and the prox's steps 1/ρ.
    coupling: f64,
    steps: Vec<f64>,
    /// Y and Z, and the scaled multipliers of X = Y and X = Z.
    copies: [Vec<f64>; 2],
    duals: [Vec<f64>; 2],
    iteration: usize,
    energy: f64,
    k: [f64; 4],
}

impl<'a> Splitting<'a> {
    pub fn new(
        hamiltonian: &'a dyn SymmetricOperator,
        shifted: ShiftedOperator<'a>,
        h: &'a dyn Prox,
        start: &[f64],
    ) -> Option<Self> {
        let mut frame = start.to_vec();
        let zeros = || vec![0.0; start.len()];
        (orthonormal::polar(&mut frame, hamiltonian.dimension()) && tune("WARM", 1.0) > 0.0).then(
            || Self {
                hamiltonian,
                shifted,
                h,
                coupling: 0.0,
                steps: zeros(),
                copies: [start.to_vec(), frame],
                duals: [zeros(), zeros()],
                iteration: 0,
                energy: f64::INFINITY,
                k: [tune("RHO", 4.0), tune("WTOL", 1e-4), tune("WMAX", 300.0), tune("RELAX", 1.0)],
            },
        )
    }

    /// The objective per mode, counted from the bottom of the spectrum.
    fn energy(&self) -> f64 {
        let [sparse, frame] = &self.copies;
        let modes = (frame.len() / self.hamiltonian.dimension()) as f64;
        let kinetic = with_scratch(frame.len(), |image| {
            self.hamiltonian.apply(frame, image);
            dot(frame, image)
        });
        (kinetic + self.h.value(sparse)) / modes - 0.5 * self.shifted.floor
    }

    /// The iteration is stable only while ρ exceeds the multipliers, which are of the energy's size.
    fn adapt_coupling(&mut self, energy: f64) -> bool {
        let wanted = self.k[0] * energy;
        if (0.8..1.25).contains(&(self.coupling / wanted)) {
            return true;
        }
        self.duals.iter_mut().for_each(|dual| scale((self.coupling / wanted).min(1.0), dual));
        self.coupling = wanted;
        self.steps.fill(1.0 / wanted);
        wanted.is_normal() && wanted > 0.0 && self.shifted.factor(2.0 * wanted)
    }
}

impl WarmUp for Splitting<'_> {
    fn step(&mut self) -> bool {
        if self.iteration < 10 || self.iteration % 5 == 0 {
            let energy = self.energy();
            let settled = (self.energy - energy).abs() <= self.k[1] * energy;
            self.energy = energy;
            if settled || self.iteration as f64 >= self.k[2] || !self.adapt_coupling(energy) {
                return false;
            }
        }
        self.iteration += 1;
        let (coupling, [sparse, frame], [u, v]) =
            (self.coupling, &mut self.copies, &mut self.duals);
        let a = self.k[3];
        with_scratch(frame.len(), |x| {
            assign(x, [sparse, u, frame, v], |[y, u, z, v]| coupling * (y - u + z - v));
            self.shifted.solve(x);
            for i in 0..x.len() {
                u[i] += a * x[i] + (1.0 - a) * sparse[i];
                v[i] += a * x[i] + (1.0 - a) * frame[i];
            }
        });
        self.h.prox(u, &self.steps, sparse);
        frame.copy_from_slice(v);
        let finite = orthonormal::polar(frame, self.hamiltonian.dimension());
        sqppg_linalg::vector::axpy(-1.0, sparse, u);
        sqppg_linalg::vector::axpy(-1.0, frame, v);
        finite
    }

    fn point(&self) -> &[f64] {
        &self.copies[0]
    }
}
