//! Constraints XᵢᵀBᵢXᵢ = I on blocks of rows of X. With one block and B = I it is the Stiefel manifold.
//!
//! Each block gives the upper triangle of XᵢᵀBᵢXᵢ − I, column by column.

use std::ops::Range;

use sqppg_core::Jacobian;
use sqppg_linalg::panel::{Panel, add_combination, inner_products};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{Matrix, vector};

/// With more constraints than this, CG on the products beats a dense factorisation.
const MAX_DENSE: usize = 330;

/// The position of entry (i, j) of a symmetric matrix in its packed upper triangle.
fn slot(i: usize, j: usize) -> usize {
    let (low, high) = (i.min(j), i.max(j));
    high * (high + 1) / 2 + low
}

fn pairs(r: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..r).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

/// Writes the M for which the constraints' adjoint is B·X·M; that is 2Λ.
pub(crate) fn unpack_doubled(multipliers: &[f64], r: usize, out: &mut [f64]) {
    for ((i, j), multiplier) in pairs(r).zip(multipliers) {
        let entry = if i == j { 2.0 * multiplier } else { *multiplier };
        (out[i * r + j], out[j * r + i]) = (entry, entry);
    }
}

/// Each block's symmetric Λ in the Lagrangian's term ⟨Λ, XᵢᵀBᵢXᵢ − I⟩, from a run's multipliers.
pub fn multiplier_matrices(multipliers: &[f64], columns: usize) -> Vec<Matrix> {
    let unpack = |block: &[f64]| {
        Matrix::from_fn(columns, columns, |i, j| block[slot(i, j)] / if i == j { 1.0 } else { 2.0 })
    };
    multipliers.chunks_exact(slot(0, columns).max(1)).map(unpack).collect()
}

/// The Jacobian V ↦ ZᵢᵀVᵢ + VᵢᵀZᵢ, where Z = B·X. It is never formed.
pub struct FrameJacobian {
    blocks: Vec<Range<usize>>,
    /// Z.
    images: Matrix,
    /// ZᵢᵀZᵢ, block after block.
    grams: Vec<f64>,
}

impl FrameJacobian {
    pub(crate) fn new(blocks: Vec<Range<usize>>, columns: usize) -> Self {
        let rows = blocks.last().map_or(0, |block| block.end);
        Self {
            grams: vec![0.0; blocks.len() * columns * columns],
            images: Matrix::zeros(rows, columns),
            blocks,
        }
    }

    /// Z, to be written before [`complete`](Self::complete).
    pub(crate) fn images_mut(&mut self) -> &mut [f64] {
        self.images.values_mut()
    }

    /// Writes the constraints at X, where `None` says that X is Z itself.
    pub(crate) fn complete(&mut self, x: Option<&[f64]>, constraints: &mut [f64]) {
        let (n, r) = (self.images.rows(), self.images.columns());
        let per_block =
            self.grams.chunks_exact_mut(r * r).zip(constraints.chunks_exact_mut(slot(0, r)));
        for (block, (gram, constraints)) in self.blocks.iter().zip(per_block) {
            let images = self.images.panel().rows(block.clone());
            inner_products(
                images,
                x.map_or(images, |x| Panel::new(x, n, r).rows(block.clone())),
                gram,
            );
            pairs(r)
                .zip(constraints)
                .for_each(|((i, j), c)| *c = gram[i * r + j] - f64::from(i == j));
            if x.is_some() {
                inner_products(images, images, gram);
            }
        }
    }

    /// out ← Zᵀ·diag(weights)·Z on one block, reading the fewest rows that it can.
    fn weighted_block(&self, block: usize, weights: &[f64], out: &mut [f64]) {
        let (range, r) = (self.blocks[block].clone(), self.images.columns());
        let (weights, images) = (&weights[range.clone()], self.images.panel().rows(range));
        let (zeros, ones) = sqppg_linalg::vectorized(
            #[inline(always)]
            || {
                weights.iter().fold((0, 0), |(zeros, ones), &w| {
                    (zeros + usize::from(w == 0.0), ones + usize::from(w == 1.0))
                })
            },
        );
        // Where most weights are one, the rows that differ correct the plain Gram matrix.
        let usual = f64::from(ones > zeros);
        let count = weights.len() - ones.max(zeros);
        if 4 * count > weights.len() {
            return with_scratch(weights.len() * r, |weighted| {
                for (j, column) in weighted.chunks_exact_mut(weights.len()).enumerate() {
                    vector::assign(column, [images.column(j), weights], |[z, w]| z * w);
                }
                inner_products(images, Panel::new(weighted, weights.len(), r), out);
            });
        }
        with_scratch(2 * count * r + count + 1, |scratch| {
            let (rows, rest) = scratch.split_at_mut(count + 1);
            let (plain, weighted) = rest.split_at_mut(count * r);
            let mut next = 0;
            for (first, chunk) in (0_u64..).step_by(8).zip(weights.chunks(8)) {
                if chunk.iter().fold(false, |differs, &w| differs | (w != usual)) {
                    for (i, &weight) in (first..).zip(chunk) {
                        rows[next] = f64::from_bits(i);
                        next += usize::from(weight != usual);
                    }
                }
            }
            for j in 0..r {
                let (column, targets) = (
                    images.column(j),
                    plain[j * count..].iter_mut().zip(&mut weighted[j * count..]),
                );
                for (row, (plain, weighted)) in rows[..count].iter().zip(targets) {
                    let i = row.to_bits() as usize;
                    (*plain, *weighted) = (column[i], column[i] * (weights[i] - usual));
                }
            }
            inner_products(Panel::new(plain, count, r), Panel::new(weighted, count, r), out);
        });
        vector::axpy(usual, &self.grams[block * r * r..][..r * r], out);
    }
}

impl Jacobian for FrameJacobian {
    fn shape(&self) -> (usize, usize) {
        (self.blocks.len() * slot(0, self.images.columns()), self.images.values().len())
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let (n, r) = (self.images.rows(), self.images.columns());
        if r == 1 {
            let dot = |block: &Range<usize>| {
                2.0 * vector::dot(&self.images.values()[block.clone()], &v[block.clone()])
            };
            return out.iter_mut().zip(&self.blocks).for_each(|(out, block)| *out = dot(block));
        }
        with_scratch(r * r, |products| {
            for (block, out) in self.blocks.iter().zip(out.chunks_exact_mut(slot(0, r))) {
                inner_products(
                    self.images.panel().rows(block.clone()),
                    Panel::new(v, n, r).rows(block.clone()),
                    products,
                );
                pairs(r)
                    .zip(out)
                    .for_each(|((i, j), out)| *out = products[i * r + j] + products[j * r + i]);
            }
        });
    }

    fn apply_adjoint(&self, multipliers: &[f64], out: &mut [f64]) {
        let (n, r) = (self.images.rows(), self.images.columns());
        if r == 1 {
            for (block, multiplier) in self.blocks.iter().zip(multipliers) {
                vector::assign(
                    &mut out[block.clone()],
                    [&self.images.values()[block.clone()]],
                    |[z]| 2.0 * multiplier * z,
                );
            }
            return;
        }
        out.fill(0.0);
        with_scratch(r * r, |doubled| {
            for (block, multipliers) in self.blocks.iter().zip(multipliers.chunks_exact(slot(0, r)))
            {
                unpack_doubled(multipliers, r, doubled);
                add_combination(
                    self.images.panel().rows(block.clone()),
                    doubled,
                    &mut out[block.start..],
                    n,
                );
            }
        });
    }

    fn row_norms(&self, out: &mut [f64]) {
        let r = self.images.columns();
        for (gram, out) in self.grams.chunks_exact(r * r).zip(out.chunks_exact_mut(slot(0, r))) {
            let square =
                |(i, j)| (gram[i * r + i] + gram[j * r + j]) * if i == j { 2.0 } else { 1.0 };
            pairs(r).zip(out).for_each(|(pair, out)| *out = f64::sqrt(square(pair)));
        }
    }

    fn has_gram(&self) -> bool {
        self.shape().0 <= MAX_DENSE
    }

    /// Constraint (a, j) involves column j of V through zₐ, twice if a = j. So each column adds
    /// its own r × r weighted Gram matrix to the rows and columns that involve it.
    fn weighted_gram(&self, weights: &[f64], out: &mut Matrix) {
        let (n, r) = (self.images.rows(), self.images.columns());
        out.values_mut().fill(0.0);
        with_scratch(r * r, |small| {
            for (block, j) in
                (0..self.blocks.len()).flat_map(|block| (0..r).map(move |j| (block, j)))
            {
                self.weighted_block(block, &weights[j * n..][..n], small);
                let (first, times) =
                    (block * slot(0, r), |a: usize| if a == j { 2.0 } else { 1.0 });
                for (b, a) in pairs(r) {
                    out[(first + slot(a, j), first + slot(b, j))] +=
                        times(a) * times(b) * small[a * r + b];
                }
            }
        });
    }

    fn is_well_conditioned(&self) -> bool {
        true
    }
}
