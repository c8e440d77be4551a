//! Compressed modes on a coarser grid, found from the matrix alone as in algebraic multigrid.
//!
//! A method that works on the face moves the edge of a mode by one grid point per iteration. So
//! the modes find their places on a coarse grid, and each finer one only has to adjust their edges.

use sqppg_linalg::vector::{dot, max_norm, scale};
use sqppg_linalg::{SparseMatrix, SparseSymmetric};
use sqppg_prox::Prox;

/// A coarse grid needs this many points for each mode. With fewer it cannot resolve the modes;
/// asking for more stops the coarsening while their edges still have far to move.
const POINTS_PER_MODE: usize = 8;
/// A coupling is strong if it is at least this fraction of the strongest in its row, the usual value
/// in Ruge–Stüben coarsening. Smaller interpolates from barely related points; larger keeps more.
const STRONG_COUPLING: f64 = 0.25;
/// A coarse grid may keep at most this many tenths of the points. Larger admits grids that cost
/// almost as much as the fine one; below five would refuse even the halving of a line.
const MAX_KEPT_TENTHS: usize = 7;
/// The coarse H may have at most this many times the entries of the fine one. Projection widens
/// the stencil, so some growth is normal, but with more the coarse problem is no cheaper.
const MAX_ENTRY_GROWTH: usize = 2;
/// A start is noise if its neighbouring entries correlate less than this. Larger discards rough but
/// useful guesses; smaller takes noise that restriction has smoothed for a guess.
const NOISE_CORRELATION: f64 = 0.7;
/// The relative difference allowed between h(−1) and Σwᵢ. It must exceed the rounding of a long
/// sum; much larger would take a slightly asymmetric h for an ℓ₁ norm.
const SYMMETRY_TOLERANCE: f64 = 1e-9;

/// Point i stands for a cell of mass bᵢ², and holds bᵢ times the function's value there. So the
/// constraint is XᵀX = I on every grid.
pub(super) struct CoarseGrid {
    pub hamiltonian: SparseSymmetric,
    /// The coarse b.
    pub sqrt_masses: Vec<f64>,
    /// Takes a coarse column to a fine one, and nearly preserves its norm.
    pub interpolation: SparseMatrix,
}

/// The w of h = Σ wᵢ|xᵢ|, if h is of that form.
///
/// The slopes of such an h at x = 1 are w, and its value at x = −1 is Σwᵢ.
pub(super) fn l1_weights(h: &dyn Prox, dimension: usize) -> Option<Vec<f64>> {
    if !h.is_separable() || !h.is_polyhedral() || h.bounds().is_some() {
        return None;
    }
    let mut weights = vec![0.0; dimension];
    if !h.nearest_subgradient(&vec![1.0; dimension], &vec![0.0; dimension], &mut weights) {
        return None;
    }
    let total: f64 = weights.iter().sum();
    let is_l1 = total > 0.0
        && (h.value(&vec![-1.0; dimension]) - total).abs() <= SYMMETRY_TOLERANCE * total;
    if is_l1 { Some(weights) } else { None }
}

/// Whether neighbouring entries are unrelated. A smoother start is a guess that should be kept.
///
/// For a Laplacian, −Σ hᵢⱼxᵢxⱼ / Σ |hᵢⱼ|xᵢ² over i ≠ j is 1 on constants, and about 0 on white noise.
pub(super) fn is_noise(hamiltonian: &SparseMatrix, start: &[f64]) -> bool {
    let mut covariance = 0.0;
    let mut variance = 0.0;
    for column in start.chunks_exact(hamiltonian.rows()) {
        for (i, j, entry) in hamiltonian.entries().filter(|(i, j, _)| i != j) {
            covariance -= entry * column[i] * column[j];
            variance += entry.abs() * column[i] * column[i];
        }
    }
    covariance < NOISE_CORRELATION * variance
}

/// How much a point i depends on its neighbour j.
struct Coupling {
    neighbour: usize,
    /// −hᵢⱼ·bⱼ.
    strength: f64,
}

fn strong_couplings(
    hamiltonian: &SparseMatrix,
    sqrt_masses: &[f64],
    i: usize,
) -> impl Iterator<Item = Coupling> + Clone {
    let (neighbours, entries) = hamiltonian.row(i);
    let couplings = neighbours
        .iter()
        .map(|&j| j as usize)
        .zip(entries)
        .filter(move |&(j, _)| j != i)
        .map(|(j, entry)| Coupling { neighbour: j, strength: -entry * sqrt_masses[j] });
    let strongest = couplings.clone().fold(0.0, |most, c| c.strength.max(most));
    couplings.filter(move |c| c.strength > 0.0 && c.strength >= STRONG_COUPLING * strongest)
}

/// The interpolation of function values: each point is coarse, or takes the weighted mean of the
/// coarse points that it is strongly coupled to.
fn interpolate_values(hamiltonian: &SparseMatrix, sqrt_masses: &[f64]) -> Option<SparseMatrix> {
    let n = hamiltonian.rows();
    let strong = |i: usize| strong_couplings(hamiltonian, sqrt_masses, i);
    // A point becomes coarse unless it already has a coarse point to interpolate from.
    let mut coarse_index = vec![None; n];
    let mut count = 0;
    for i in 0..n {
        if strong(i).all(|c| coarse_index[c.neighbour].is_none()) {
            coarse_index[i] = Some(count);
            count += 1;
        }
    }
    let mut entries = Vec::with_capacity(2 * n);
    for i in 0..n {
        if let Some(own) = coarse_index[i] {
            entries.push((i, own, 1.0));
            continue;
        }
        let sources = strong(i).filter_map(|c| Some((coarse_index[c.neighbour]?, c.strength)));
        let total: f64 = sources.clone().map(|(_, strength)| strength).sum();
        entries.extend(sources.map(|(k, strength)| (i, k, strength / total)));
    }
    SparseMatrix::from_entries(n, count, entries).ok()
}

impl CoarseGrid {
    /// `None` if the grid is already small, or H does not couple its points as a Laplacian does.
    pub fn new(hamiltonian: &SparseMatrix, sqrt_masses: &[f64], modes: usize) -> Option<Self> {
        let values = interpolate_values(hamiltonian, sqrt_masses)?;
        let n = values.rows();
        let count = values.columns();
        if count < POINTS_PER_MODE * modes || 10 * count > MAX_KEPT_TENTHS * n {
            return None;
        }
        // Each fine cell divides its mass among the coarse points that it interpolates from.
        let masses: Vec<f64> = sqrt_masses.iter().map(|b| b * b).collect();
        let mut coarse_masses = vec![0.0; count];
        values.apply_adjoint(&masses, &mut coarse_masses);
        let coarse_sqrt_masses: Vec<f64> = coarse_masses.into_iter().map(f64::sqrt).collect();
        // P divides by the coarse b to get values, interpolates them, and multiplies by the fine b.
        let scaled = values
            .entries()
            .map(|(i, k, weight)| (i, k, sqrt_masses[i] * weight / coarse_sqrt_masses[k]));
        let interpolation = SparseMatrix::from_entries(n, count, scaled).ok()?;

        // A constant function is stored as b. So H = K + diag(v), where the potential is
        // vᵢ = (H·b)ᵢ/bᵢ and K vanishes on constants. K becomes PᵀKP, and v is lumped onto the
        // diagonal as the mass is.
        let mut image = vec![0.0; n];
        hamiltonian.apply(sqrt_masses, &mut image);
        let mut entries = Vec::new();
        for (i, j, entry) in hamiltonian.entries() {
            let kinetic = if i == j { entry - image[i] / sqrt_masses[i] } else { entry };
            let (left, left_weights) = interpolation.row(i);
            let (right, right_weights) = interpolation.row(j);
            for (&k, left_weight) in left.iter().zip(left_weights) {
                for (&l, right_weight) in right.iter().zip(right_weights) {
                    entries.push((k as usize, l as usize, left_weight * kinetic * right_weight));
                }
            }
        }
        for (i, k, weight) in interpolation.entries() {
            entries.push((k, k, weight * image[i] / coarse_sqrt_masses[k]));
        }
        let coarse = SparseMatrix::from_entries(count, count, entries).ok()?;
        if coarse.values().len() > MAX_ENTRY_GROWTH * hamiltonian.values().len() {
            return None;
        }
        let hamiltonian = SparseSymmetric::new(coarse).ok()?;
        Some(Self { hamiltonian, sqrt_masses: coarse_sqrt_masses, interpolation })
    }

    /// The coarse counterpart of each column of `fine`: of a point, or of ℓ₁ weights.
    pub fn restrict(&self, fine: &[f64]) -> Vec<f64> {
        let n = self.interpolation.rows();
        let count = self.interpolation.columns();
        let mut coarse = vec![0.0; fine.len() / n * count];
        for (fine, coarse) in fine.chunks_exact(n).zip(coarse.chunks_exact_mut(count)) {
            self.interpolation.apply_adjoint(fine, coarse);
        }
        coarse
    }
}

/// Interpolates each column, and gives it unit length.
pub(super) fn prolong(interpolation: &SparseMatrix, coarse: &[f64]) -> Vec<f64> {
    let n = interpolation.rows();
    let count = interpolation.columns();
    let mut fine = vec![0.0; coarse.len() / count * n];
    for (coarse, fine) in coarse.chunks_exact(count).zip(fine.chunks_exact_mut(n)) {
        interpolation.apply(coarse, fine);
        if max_norm(fine) > 0.0 {
            scale(dot(fine, fine).sqrt().recip(), fine);
        }
    }
    fine
}
