//! A start for nonnegative loadings.
//!
//! Orthogonal nonnegative columns have disjoint supports, and a variable cannot pass from one
//! component to another along the constraints. So the solver keeps much of the partition that it
//! is given, and a good one is sought first, by alternating as k-means does.

use sqppg_linalg::{SymmetricOperator, vector};

use crate::selection::heavier_sign;

const MOST_SWEEPS: usize = 50;

/// Replaces the orthonormal `x` by a nonnegative matrix with orthonormal columns.
pub(super) fn partition(covariance: &dyn SymmetricOperator, x: &mut [f64], weight: f64) {
    let rows = covariance.dimension();
    for column in x.chunks_exact_mut(rows) {
        vector::scale(heavier_sign(column), column);
    }
    let mut pull = x.to_vec();
    assign(&pull, rows, x);
    let (mut trial, mut lowest) = (x.to_vec(), f64::INFINITY);
    for _ in 0..MOST_SWEEPS {
        covariance.apply(&trial, &mut pull);
        let objective = weight * vector::sum_norm(&trial) - vector::dot(&trial, &pull);
        if objective >= lowest - 1e-6 * objective.abs() {
            break;
        }
        lowest = objective;
        x.copy_from_slice(&trial);
        // The objective is concave, so it falls at least as much as its linearisation.
        pull.iter_mut().for_each(|pull| *pull -= 0.5 * weight);
        assign(&pull, rows, &mut trial);
    }
}

/// Gives each row to the column that pulls hardest on it, leaving no column empty.
fn assign(pull: &[f64], rows: usize, x: &mut [f64]) {
    let columns = pull.len() / rows;
    let strongest = |j: usize, owners: &[Option<usize>]| {
        let free = (0..rows).filter(|&i| owners[i].is_none());
        free.max_by(|&a, &b| pull[a + j * rows].total_cmp(&pull[b + j * rows]))
    };
    let mut owners = vec![None; rows];
    x.fill(0.0);
    for j in 0..columns {
        if let Some(i) = strongest(j, &owners) {
            owners[i] = Some(j);
            x[i + j * rows] = if pull[i + j * rows] > 0.0 { pull[i + j * rows] } else { 1.0 };
        }
    }
    // A column gains ‖its pulls‖, to which a further pull p adds about p²/(2‖its pulls‖).
    let length = |column: &[f64]| column.iter().map(|p| p.max(0.0).powi(2)).sum::<f64>().sqrt();
    let lengths: Vec<f64> = pull.chunks_exact(rows).map(length).collect();
    for i in (0..rows).filter(|&i| owners[i].is_none()) {
        let gain = |j: usize| pull[i + j * rows].powi(2) / lengths[j];
        let pulling = (0..columns).filter(|&j| pull[i + j * rows] > 0.0);
        if let Some(j) = pulling.max_by(|&a, &b| gain(a).total_cmp(&gain(b))) {
            x[i + j * rows] = pull[i + j * rows];
        }
    }
    x.chunks_exact_mut(rows).for_each(|column| vector::scale(vector::norm(column).recip(), column));
}
