//! A dense Hessian, summed once on the face so that each product reads one small matrix.

use sqppg_core::Hessian;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{PackedSymmetric, SymmetricOperator};

/// `fill(multipliers, rows, out)` writes W at those rows of the column that is the first of them.
pub(crate) struct FaceHessian<F> {
    fill: F,
    rows: Vec<usize>,
    matrix: PackedSymmetric,
}

impl<F: FnMut(&[f64], &[usize], &mut [f64])> FaceHessian<F> {
    pub fn new(dimension: usize, fill: F) -> Self {
        // The room is only reserved: the system backs just the pages that a face uses.
        Self {
            fill,
            rows: Vec::with_capacity(dimension),
            matrix: PackedSymmetric::with_capacity(dimension),
        }
    }
}

impl<F: FnMut(&[f64], &[usize], &mut [f64])> Hessian for FaceHessian<F> {
    fn prepare(&mut self, _: &[f64], multipliers: &[f64], face: &[f64]) {
        self.rows.clear();
        self.rows.extend((0..face.len()).filter(|&i| face[i] != 0.0));
        self.matrix
            .refill(self.rows.len(), |j, column| (self.fill)(multipliers, &self.rows[j..], column));
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        with_scratch(2 * self.rows.len(), |scratch| {
            let (compact, image) = scratch.split_at_mut(self.rows.len());
            compact.iter_mut().zip(&self.rows).for_each(|(entry, &i)| *entry = v[i]);
            self.matrix.apply(compact, image);
            self.rows.iter().zip(image).for_each(|(&i, entry)| out[i] = *entry);
        });
    }
}
