use std::sync::{Arc, Mutex, PoisonError};

use sqppg_linalg::decompose::{product, thin_svd};
use sqppg_linalg::faer::{MatMut, MatRef};
use sqppg_linalg::{Matrix, vector};

use crate::error::{check_length, check_weight};
use crate::prox::unbounded;
use crate::{Prox, ProxError, ProxPoint};

const NAME: &str = "nuclear norm";

/// h(X) = w·(the sum of the singular values of X), which lowers the rank of X.
///
/// Its variables share one scale, and it admits no bounds.
#[derive(Debug)]
pub struct NuclearNorm {
    weight: f64,
    rows: usize,
    columns: usize,
    /// The last decomposition: many Jacobian products are taken at one point.
    cache: Mutex<Option<Arc<Decomposition>>>,
}

/// `input`, transposed if it is wide, equals U·diag(σ)·Vᵀ with V square.
#[derive(Debug)]
struct Decomposition {
    input: Vec<f64>,
    u: Matrix,
    sigma: Vec<f64>,
    v: Matrix,
}

impl NuclearNorm {
    /// For a `rows` × `columns` matrix stored by columns.
    pub fn new(weight: f64, rows: usize, columns: usize) -> Result<Self, ProxError> {
        Ok(Self { weight: check_weight(NAME, weight)?, rows, columns, cache: Mutex::new(None) })
    }

    fn tall<'a>(&self, x: &'a [f64]) -> MatRef<'a, f64> {
        let view = MatRef::from_column_major_slice(x, self.rows, self.columns);
        if self.rows < self.columns { view.transpose() } else { view }
    }

    fn store(&self, tall: &Matrix, out: &mut [f64]) {
        let view = MatMut::from_column_major_slice_mut(out, self.rows, self.columns);
        (if self.rows < self.columns { view.transpose_mut() } else { view })
            .copy_from(tall.as_faer());
    }

    /// `None` if the input is not finite.
    fn decompose(&self, input: &[f64]) -> Option<Arc<Decomposition>> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().clone().filter(|known| known.input == input) {
            return Some(known);
        }
        if vector::first_non_finite(input).is_some() {
            return None;
        }
        let (u, sigma, v) = thin_svd(self.tall(input)).ok()?;
        Some(cache().insert(Arc::new(Decomposition { input: input.to_vec(), u, sigma, v })).clone())
    }

    /// The derivative of thresholding, with each of its eigenvalues passed through `filter`.
    ///
    /// In the singular basis it scales the symmetric part of the direction by divided differences
    /// of the thresholded values, the skew part by divided sums, and the rest by their ratios.
    fn differentiate(
        &self,
        at: ProxPoint<'_>,
        direction: &[f64],
        out: &mut [f64],
        filter: fn(f64) -> f64,
    ) {
        if self.weight == 0.0 {
            return out.copy_from_slice(direction);
        }
        let Some(svd) = self.decompose(at.input) else { return out.fill(f64::NAN) };
        let (sigma, threshold) = (&svd.sigma, self.weight * at.steps[0]);
        let kept = |i: usize| (sigma[i] - threshold).max(0.0);
        let ratio = |top: f64, bottom: f64| if top == 0.0 { 0.0 } else { filter(top / bottom) };
        let mut rotated = product(self.tall(direction), svd.v.as_faer());
        let core = product(svd.u.as_faer().transpose(), rotated.as_faer());
        let scaled = Matrix::from_fn(sigma.len(), sigma.len(), |i, j| {
            let both = kept(i) > 0.0 && kept(j) > 0.0;
            let difference = if both { 1.0 } else { ratio(kept(i) - kept(j), sigma[i] - sigma[j]) };
            let sum = ratio(kept(i) + kept(j), sigma[i] + sigma[j]);
            let (entry, mirror) = (core[(i, j)], core[(j, i)]);
            0.5 * (difference * (entry + mirror) + sum * (entry - mirror))
                - entry * ratio(kept(j), sigma[j])
        });
        (0..sigma.len())
            .for_each(|j| vector::scale(ratio(kept(j), sigma[j]), rotated.column_mut(j)));
        vector::axpy(
            1.0,
            product(svd.u.as_faer(), scaled.as_faer()).values(),
            rotated.values_mut(),
        );
        self.store(&product(rotated.as_faer(), svd.v.as_faer().transpose()), out);
    }
}

impl Prox for NuclearNorm {
    fn value(&self, x: &[f64]) -> f64 {
        self.decompose(x).map_or(f64::NAN, |svd| self.weight * svd.sigma.iter().sum::<f64>())
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        let Some(svd) = self.decompose(input) else { return output.fill(f64::NAN) };
        let kept = |j: usize| (svd.sigma[j] - self.weight * steps[0]).max(0.0);
        let left = Matrix::from_fn(svd.u.rows(), svd.u.columns(), |i, j| svd.u[(i, j)] * kept(j));
        self.store(&product(left.as_faer(), svd.v.as_faer().transpose()), output);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.rows.saturating_mul(self.columns), dimension)
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.differentiate(at, direction, out, |eigenvalue| eigenvalue);
    }

    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.differentiate(at, direction, out, |_| 1.0);
    }

    fn admit_bounds(&self, lower: &[f64], upper: &[f64], _: &mut [bool]) -> Result<(), ProxError> {
        if unbounded(lower, upper) {
            Ok(())
        } else {
            Err(ProxError::NoExactProx { name: NAME, takes: "none" })
        }
    }
}
