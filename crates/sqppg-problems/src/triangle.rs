//! Symmetric r × r constraints and their multipliers, packed as the upper triangle by columns.

use sqppg_linalg::Matrix;

/// The number of entries in the triangle.
pub(crate) fn packed_len(r: usize) -> usize {
    r * (r + 1) / 2
}

/// The position of entry (i, j), or of (j, i).
pub(crate) fn packed_index(i: usize, j: usize) -> usize {
    packed_len(i.max(j)) + i.min(j)
}

/// Each (i, j) with i ≤ j, in packed order.
pub(crate) fn pairs(r: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..r).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

/// Writes 2Λ, where Λ is the symmetric matrix with ⟨Λ, C⟩ = Σ λᵢⱼ·Cᵢⱼ over i ≤ j.
///
/// The inner product counts each entry off the diagonal twice, so Λᵢᵢ = λᵢᵢ but Λᵢⱼ = λᵢⱼ/2.
/// The gradient of ⟨Λ, XᵀBX − I⟩ is B·X·2Λ.
pub(crate) fn unpack_doubled(multipliers: &[f64], r: usize, out: &mut [f64]) {
    for ((i, j), multiplier) in pairs(r).zip(multipliers) {
        let entry = if i == j { 2.0 * multiplier } else { *multiplier };
        out[i * r + j] = entry;
        out[j * r + i] = entry;
    }
}

/// Each block's symmetric Λ in the Lagrangian's term ⟨Λ, XᵢᵀBᵢXᵢ − I⟩, from a run's multipliers.
pub fn multiplier_matrices(multipliers: &[f64], columns: usize) -> Vec<Matrix> {
    let unpack = |block: &[f64]| {
        Matrix::from_fn(columns, columns, |i, j| {
            block[packed_index(i, j)] / if i == j { 1.0 } else { 2.0 }
        })
    };
    multipliers.chunks_exact(packed_len(columns).max(1)).map(unpack).collect()
}
