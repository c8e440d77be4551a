//! Compressed modes on a coarser grid, found from the matrix alone as in algebraic multigrid.
//!
//! A method that works on the face moves the edge of a mode by one grid point per iteration. So
//! the modes find their places on a coarse grid, and each finer one only has to adjust their edges.

use sqppg_linalg::vector::{dot, max_norm};
use sqppg_linalg::{SparseMatrix, SparseSymmetric};
use sqppg_prox::Prox;

/// A grid needs this many points for each mode.
const POINTS_PER_MODE: usize = 8;
/// A coupling counts if it is at least this share of the strongest in its row.
const STRONG: f64 = 0.25;

/// Point i stands for a cell of mass bᵢ², and holds bᵢ times the function's value there.
pub(crate) struct CoarseGrid {
    pub hamiltonian: SparseSymmetric,
    /// The coarse b.
    pub roots: Vec<f64>,
    /// Takes a coarse column to a fine one, and nearly preserves its norm.
    pub interpolation: SparseMatrix,
}

/// The w of h = Σ wᵢ|xᵢ|, if h is of that form.
pub(crate) fn l1_weights(h: &dyn Prox, dimension: usize) -> Option<Vec<f64>> {
    let (mut weights, zeros) = (vec![0.0; dimension], vec![0.0; dimension]);
    let known = h.is_separable()
        && h.is_polyhedral()
        && h.bounds().is_none()
        && h.nearest_subgradient(&vec![1.0; dimension], &zeros, &mut weights);
    let total: f64 = weights.iter().sum();
    (known && total > 0.0 && (h.value(&vec![-1.0; dimension]) - total).abs() <= 1e-9 * total)
        .then_some(weights)
}

/// Whether neighbouring entries are unrelated. A smoother start is a guess that should be kept.
pub(crate) fn is_noise(hamiltonian: &SparseMatrix, start: &[f64]) -> bool {
    let (mut agreement, mut most) = (0.0, 0.0);
    for column in start.chunks_exact(hamiltonian.rows()) {
        for (i, j, entry) in hamiltonian.entries().filter(|(i, j, _)| i != j) {
            agreement -= entry * column[i] * column[j];
            most += entry.abs() * column[i] * column[i];
        }
    }
    agreement < 0.7 * most
}

/// Each point is coarse, or takes the weighted mean of the coarse points that it is coupled to.
fn interpolate_values(hamiltonian: &SparseMatrix, roots: &[f64]) -> Option<SparseMatrix> {
    let n = hamiltonian.rows();
    let strong = |i: usize| {
        let (neighbours, entries) = hamiltonian.row(i);
        let couplings = neighbours
            .iter()
            .zip(entries)
            .map(|(&j, entry)| (j as usize, -entry * roots[j as usize]))
            .filter(move |c| c.0 != i);
        let strongest = couplings.clone().fold(0.0, |most, c| c.1.max(most));
        couplings.filter(move |c| c.1 > 0.0 && c.1 >= STRONG * strongest)
    };
    let (mut coarse, mut count) = (vec![None; n], 0);
    for i in 0..n {
        if strong(i).all(|(j, _)| coarse[j].is_none()) {
            (coarse[i], count) = (Some(count), count + 1);
        }
    }
    let mut entries = Vec::with_capacity(2 * n);
    for i in 0..n {
        let sources = strong(i).filter_map(|(j, coupling)| Some((coarse[j]?, coupling)));
        let total: f64 = sources.clone().map(|source| source.1).sum();
        match coarse[i] {
            Some(own) => entries.push((i, own, 1.0)),
            None => entries.extend(sources.map(|(k, coupling)| (i, k, coupling / total))),
        }
    }
    SparseMatrix::from_entries(n, count, entries).ok()
}

impl CoarseGrid {
    /// `None` if the grid is already small, or H does not couple its points as a Laplacian does.
    pub fn new(hamiltonian: &SparseMatrix, roots: &[f64], modes: usize) -> Option<Self> {
        let values = interpolate_values(hamiltonian, roots)?;
        let (n, count) = (values.rows(), values.columns());
        if count < POINTS_PER_MODE * modes || 10 * count > 7 * n {
            return None;
        }
        let mut coarse_roots = vec![0.0; count];
        values.apply_adjoint(&roots.iter().map(|b| b * b).collect::<Vec<_>>(), &mut coarse_roots);
        coarse_roots.iter_mut().for_each(|mass| *mass = mass.sqrt());
        let scaled =
            values.entries().map(|(i, k, share)| (i, k, roots[i] * share / coarse_roots[k]));
        let interpolation = SparseMatrix::from_entries(n, count, scaled).ok()?;

        // H is a part that vanishes on constants, which is projected, plus a potential, which is
        // lumped like the mass.
        let mut image = vec![0.0; n];
        hamiltonian.apply(roots, &mut image);
        let mut entries = Vec::new();
        for (i, j, entry) in hamiltonian.entries() {
            let entry = if i == j { entry - image[i] / roots[i] } else { entry };
            let [(left, left_shares), (right, right_shares)] =
                [i, j].map(|row| interpolation.row(row));
            for (&k, left_share) in left.iter().zip(left_shares) {
                entries.extend(
                    right
                        .iter()
                        .zip(right_shares)
                        .map(|(&l, share)| (k as usize, l as usize, left_share * entry * share)),
                );
            }
        }
        entries.extend(
            interpolation.entries().map(|(i, k, share)| (k, k, share * image[i] / coarse_roots[k])),
        );
        let coarse = SparseMatrix::from_entries(count, count, entries).ok()?;
        let sparse_enough = coarse.values().len() <= 2 * hamiltonian.values().len();
        Some(Self {
            hamiltonian: SparseSymmetric::new(coarse).ok().filter(|_| sparse_enough)?,
            roots: coarse_roots,
            interpolation,
        })
    }

    /// The coarse counterpart of each column of `fine`: of a point, or of ℓ₁ weights.
    pub fn restrict(&self, fine: &[f64]) -> Vec<f64> {
        let (n, count) = (self.interpolation.rows(), self.interpolation.columns());
        let mut coarse = vec![0.0; fine.len() / n * count];
        fine.chunks_exact(n)
            .zip(coarse.chunks_exact_mut(count))
            .for_each(|(fine, coarse)| self.interpolation.apply_adjoint(fine, coarse));
        coarse
    }
}

/// Interpolates each column, and gives it unit length.
pub(crate) fn prolong(interpolation: &SparseMatrix, coarse: &[f64]) -> Vec<f64> {
    let (n, count) = (interpolation.rows(), interpolation.columns());
    let mut fine = vec![0.0; coarse.len() / count * n];
    for (coarse, fine) in coarse.chunks_exact(count).zip(fine.chunks_exact_mut(n)) {
        interpolation.apply(coarse, fine);
        if max_norm(fine) > 0.0 {
            sqppg_linalg::vector::scale(dot(fine, fine).sqrt().recip(), fine);
        }
    }
    fine
}
