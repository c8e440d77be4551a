//! Zᵀ·diag(w)·Z for a tall Z, reading as few of its rows as it can.
//!
//! The weights come from a prox's Jacobian, and are often nearly all zero or nearly all one. With u
//! the commoner of the two, Zᵀ·diag(w)·Z = u·ZᵀZ + Σ (wᵢ − u)·zᵢzᵢᵀ, where ZᵀZ is known and the sum
//! needs only the rows with wᵢ ≠ u.

use sqppg_linalg::panel::{Panel, inner_products};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{vector, vectorized};

/// Those rows are gathered if they are at most one in this many. Gathering goes entry by entry, so
/// where they are common a vectorised pass over all rows is faster.
const GATHER_ONE_IN: usize = 4;
/// Weights are compared this many at a time, so that runs of the usual one are skipped. Longer
/// chunks need fewer branches, but fewer of them can be skipped.
const CHUNK: usize = 8;

/// The product, with its list of rows to gather.
pub(super) struct WeightedGram {
    indices: Vec<usize>,
}

impl WeightedGram {
    /// Room for a Z with at most this many rows.
    pub fn new(rows: usize) -> Self {
        Self { indices: vec![0; rows / GATHER_ONE_IN + 1] }
    }

    /// out ← Zᵀ·diag(weights)·Z, where Z has r columns and `gram` is ZᵀZ.
    pub fn write(
        &mut self,
        z: Panel<'_>,
        r: usize,
        gram: &[f64],
        weights: &[f64],
        out: &mut [f64],
    ) {
        let (zeros, ones) = count_zeros_and_ones(weights);
        let usual = f64::from(ones > zeros);
        let count = weights.len() - ones.max(zeros);
        if GATHER_ONE_IN * count > weights.len() {
            return write_from_all_rows(z, r, weights, out);
        }
        let rows = self.rows_that_differ(weights, usual);
        with_scratch(2 * count * r, |scratch| {
            let (plain, weighted) = scratch.split_at_mut(count * r);
            for j in 0..r {
                let column = z.column(j);
                let targets = plain[j * count..].iter_mut().zip(&mut weighted[j * count..]);
                for (&i, (plain, weighted)) in rows.iter().zip(targets) {
                    let entry = column[i];
                    *plain = entry;
                    *weighted = entry * (weights[i] - usual);
                }
            }
            inner_products(Panel::new(plain, count, r), Panel::new(weighted, count, r), out);
        });
        vector::axpy(usual, gram, out);
    }

    fn rows_that_differ(&mut self, weights: &[f64], usual: f64) -> &[usize] {
        let indices = self.indices.as_mut_slice();
        let mut count = 0;
        for (first, chunk) in (0..).step_by(CHUNK).zip(weights.chunks(CHUNK)) {
            // Unlike `any`, the fold has no early exit, so it can be vectorised.
            if chunk.iter().fold(false, |differs, &w| differs | (w != usual)) {
                // Writing every index and keeping only some avoids an unpredictable branch. It is
                // why the list has one spare place.
                for (i, &weight) in (first..).zip(chunk) {
                    indices[count] = i;
                    count += usize::from(weight != usual);
                }
            }
        }
        &indices[..count]
    }
}

fn count_zeros_and_ones(weights: &[f64]) -> (usize, usize) {
    vectorized(
        #[inline(always)]
        || {
            weights.iter().fold((0, 0), |(zeros, ones), &w| {
                (zeros + usize::from(w == 0.0), ones + usize::from(w == 1.0))
            })
        },
    )
}

fn write_from_all_rows(z: Panel<'_>, r: usize, weights: &[f64], out: &mut [f64]) {
    with_scratch(weights.len() * r, |weighted| {
        for (j, column) in weighted.chunks_exact_mut(weights.len()).enumerate() {
            vector::assign(column, [z.column(j), weights], |[z, w]| z * w);
        }
        inner_products(z, Panel::new(weighted, weights.len(), r), out);
    });
}
