use sqppg_core::{DenseJacobian, Hessian, InputError, Interrupted, Jacobian, Problem};
use sqppg_linalg::threads::{for_each_if_large, with_scratch};
use sqppg_linalg::vector::{self, assign, axpy, dot, norm};
use sqppg_linalg::{Cholesky, PackedSymmetric, SymmetricOperator};

use crate::face_hessian::FaceHessian;
use crate::random::Random;

/// The paper's (5.1): f(x) = xᵀHx subject to ½xᵀAᵢx + bᵢᵀx + cᵢ = 0.
#[derive(Clone, Debug)]
pub struct Qcco {
    objective: PackedSymmetric,
    quadratics: Vec<PackedSymmetric>,
    linears: Vec<Vec<f64>>,
    constants: Vec<f64>,
}

impl Qcco {
    /// The objective's H, with no constraints yet.
    pub fn new(objective: PackedSymmetric) -> Self {
        Self { objective, quadratics: Vec::new(), linears: Vec::new(), constants: Vec::new() }
    }

    /// Adds the constraint ½xᵀAx + bᵀx + c = 0.
    pub fn constrain(&mut self, a: PackedSymmetric, b: Vec<f64>, c: f64) -> Result<(), InputError> {
        let (expected, found) = (self.objective.dimension(), a.dimension());
        if found != expected {
            return Err(InputError::Length { name: "a row of A", expected, found });
        }
        InputError::require_vector("b", &b, expected)?;
        InputError::require(c.is_finite(), "c", c, "finite")?;
        self.quadratics.push(a);
        self.linears.push(b);
        self.constants.push(c);
        Ok(())
    }

    /// H.
    pub fn objective(&self) -> &PackedSymmetric {
        &self.objective
    }

    /// Each constraint's (A, b, c).
    pub fn constraints(&self) -> impl ExactSizeIterator<Item = (&PackedSymmetric, &[f64], f64)> {
        (0..self.constants.len())
            .map(|i| (&self.quadratics[i], self.linears[i].as_slice(), self.constants[i]))
    }

    /// A point uniform on the unit cube, moved onto the constraints if Gauss–Newton steps can.
    pub fn random_start(&self, seed: u64) -> Vec<f64> {
        let (m, n) = (self.constants.len(), self.objective.dimension());
        let mut x = Random::for_start(seed).uniform(n, 1).into_values();
        let (mut jacobian, mut gram, ones) = (self.new_jacobian(), Cholesky::new(m), vec![1.0; n]);
        let (mut c, mut step, mut trial) = (vec![0.0; m], vec![0.0; n], x.clone());
        let mut least = f64::INFINITY;
        for _ in 0..100 {
            self.evaluate_constraints(&trial, &mut c, &mut jacobian);
            if norm(&c) < least {
                least = norm(&c);
                x.copy_from_slice(&trial);
                jacobian.weighted_gram(&ones, gram.matrix_mut());
                if !gram.factor() {
                    break;
                }
                gram.solve(&mut c);
                jacobian.apply_adjoint(&c, &mut step);
            } else {
                vector::scale(0.5, &mut step);
            }
            if norm(&step) <= 1e-14 * norm(&x) {
                break;
            }
            assign(&mut trial, [&x, &step], |[x, step]| x - step);
        }
        x
    }

    fn evaluate_constraints(
        &self,
        x: &[f64],
        constraints: &mut [f64],
        jacobian: &mut DenseJacobian,
    ) {
        let rows = jacobian.values_mut().chunks_exact_mut(x.len()).zip(constraints).enumerate();
        for_each_if_large(4 * x.len() * x.len() * rows.len(), rows, |(i, (row, value))| {
            self.quadratics[i].apply(x, row);
            *value = 0.5 * dot(x, row) + dot(x, &self.linears[i]) + self.constants[i];
            axpy(1.0, &self.linears[i], row);
        });
    }

    /// Writes 2H − ΣΛᵢAᵢ at `rows` of the column `rows[0]`.
    fn hessian_column(&self, multipliers: &[f64], rows: &[usize], out: &mut [f64]) {
        let j = rows[0];
        with_scratch(self.objective.dimension() - j, |sum| {
            assign(sum, [self.objective.lower_column(j)], |[h]| 2.0 * h);
            for (a, multiplier) in self.quadratics.iter().zip(multipliers) {
                axpy(-multiplier, a.lower_column(j), sum);
            }
            out.iter_mut().zip(rows).for_each(|(out, &i)| *out = sum[i - j]);
        });
    }
}

impl Problem for Qcco {
    type Jacobian = DenseJacobian;

    fn new_jacobian(&self) -> DenseJacobian {
        DenseJacobian::zeros(self.constants.len(), self.objective.dimension())
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        constraints: &mut [f64],
        jacobian: &mut DenseJacobian,
    ) -> Result<f64, Interrupted> {
        self.evaluate_constraints(x, constraints, jacobian);
        self.objective.apply(x, gradient);
        vector::scale(2.0, gradient);
        Ok(0.5 * dot(x, gradient))
    }

    fn hessian(&self) -> Option<Box<dyn Hessian + '_>> {
        let fill = |multipliers: &[f64], rows: &[usize], out: &mut [f64]| {
            self.hessian_column(multipliers, rows, out)
        };
        Some(Box::new(FaceHessian::new(self.objective.dimension(), fill)))
    }
}
