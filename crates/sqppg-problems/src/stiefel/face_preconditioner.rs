//! A preconditioner for compressed modes: a sparse factor of a shifted 2H on the face.
//!
//! The condition number of the Hessian V ↦ 2H·V − V·M grows with the square of the grid's
//! resolution, all through H. The Hessian is also indefinite, so it cannot be factored itself. With
//! σ below the spectrum of 2H, the matrix 2H − σI + shift·I is definite and agrees with the Hessian
//! on rapid oscillations, so the number of CG iterations hardly depends on the grid.

use std::ops::Range;

use sqppg_linalg::{SparseCholesky, SparseMatrix, vector};

/// A factor may hold this many times the entries of its matrix. A larger one may cost more in each
/// solve than it saves in products; a lower limit leaves more grids without a preconditioner.
const MAX_FILL: usize = 60;
/// The shift, as a fraction of the distance from σ to the mean diagonal entry of M. Smaller
/// magnifies the smoothest vectors too much; larger leaves more of the spectrum untreated.
const SHIFT_FRACTION: f64 = 0.2;
/// The least shift, relative to H's largest entry. Much smaller is lost in rounding, and the
/// factorisation may fail; larger exceeds the shift that a very fine grid needs.
const MIN_RELATIVE_SHIFT: f64 = 1e-13;
/// On an unchanged face the factor is kept while the new shift over its own lies in this range.
/// Wider saves factorisations, but preconditions with a poorer shift.
const REUSE_RATIOS: Range<f64> = 0.5..2.0;
/// Bisection steps for σ. Each costs a factorisation, and halves the amount by which σ may be too
/// low, which acts as a further shift.
const BISECTIONS: usize = 30;

/// σ: a lower bound on the spectrum of 2H that is nearly attained, to within `rounding`.
fn spectrum_floor(matrix: &SparseMatrix, rounding: f64) -> f64 {
    let twice_least = |of_row: &dyn Fn(usize) -> f64| {
        2.0 * (0..matrix.rows()).map(of_row).fold(f64::INFINITY, f64::min)
    };
    // Gershgorin's bound is the least hᵢᵢ − Σ|hᵢⱼ| over j ≠ i. It is exact for a Laplacian, but far
    // too low for a wider stencil, which has positive entries off the diagonal.
    let mut floor = twice_least(&|i| {
        matrix.get(i, i) + matrix.get(i, i).abs() - vector::sum_norm(matrix.row(i).1)
    });
    let is_wide = matrix.entries().any(|(i, j, entry)| i != j && entry > 0.0);
    if !is_wide {
        return floor;
    }
    let Ok(mut factor) = SparseCholesky::new(matrix, MAX_FILL * matrix.values().len()) else {
        return floor;
    };
    // 2H − σI has a Cholesky factor just when σ is below the least eigenvalue, which in turn is at
    // most the least diagonal entry.
    let mut ceiling = twice_least(&|i| matrix.get(i, i));
    for _ in 0..BISECTIONS {
        let guess = 0.5 * (floor + ceiling);
        let shifted: Vec<f64> = matrix
            .entries()
            .map(|(i, j, entry)| 2.0 * entry - f64::from(i == j) * (guess - rounding))
            .collect();
        if factor.factor(&shifted) {
            floor = guess;
        } else {
            ceiling = guess;
        }
    }
    floor
}

/// 2H − σI + shift·I, restricted in each column of X to that column's face.
pub(super) struct FacePreconditioner<'a> {
    matrix: &'a SparseMatrix,
    /// σ.
    floor: f64,
    min_shift: f64,
    face: Vec<f64>,
    shift: f64,
    /// Built at the first solve, so that a method which never preconditions pays nothing.
    state: State,
    /// Where in X each row of the factor lies.
    positions: Vec<usize>,
    compact: Vec<f64>,
}

enum State {
    Stale,
    Ready(Box<SparseCholesky>),
    Failed,
}

impl<'a> FacePreconditioner<'a> {
    pub fn new(matrix: &'a SparseMatrix) -> Self {
        let min_shift = MIN_RELATIVE_SHIFT * vector::max_norm(matrix.values());
        Self {
            matrix,
            floor: spectrum_floor(matrix, min_shift),
            min_shift,
            face: Vec::new(),
            shift: 0.0,
            state: State::Stale,
            positions: Vec::new(),
            compact: Vec::new(),
        }
    }

    /// Chooses the shift from the mean diagonal entry of M, and drops a factor that no longer fits.
    pub fn prepare(&mut self, face: &[f64], mean_multiplier: f64) {
        let shift = (SHIFT_FRACTION * (mean_multiplier - self.floor).abs()).max(self.min_shift);
        if !vector::identical(face, &self.face) || !REUSE_RATIOS.contains(&(shift / self.shift)) {
            self.face.clear();
            self.face.extend_from_slice(face);
            self.shift = shift;
            self.state = State::Stale;
        }
    }

    /// Factors the block-diagonal matrix that has a block for each column of X.
    fn factor(&mut self) -> Option<SparseCholesky> {
        let matrix = self.matrix;
        let added = self.shift - self.floor;
        let n = matrix.rows();
        self.positions.clear();
        self.positions.extend((0..self.face.len()).filter(|&k| self.face[k] != 0.0));
        // The factor's row for each grid point of the current column. The lower triangle refers
        // only to j ≤ i, whose rows are known by then.
        let mut row_of = vec![0; n];
        let mut starts = vec![0];
        let mut indices = Vec::new();
        let mut values = Vec::new();
        for (row, &position) in (0..).zip(&self.positions) {
            let i = position % n;
            let column_start = position - i;
            row_of[i] = row;
            let (neighbours, entries) = matrix.row(i);
            for (j, entry) in neighbours.iter().map(|&j| j as usize).zip(entries) {
                if j <= i && self.face[column_start + j] != 0.0 {
                    indices.push(row_of[j]);
                    values.push(2.0 * entry + if j == i { added } else { 0.0 });
                }
            }
            starts.push(indices.len());
        }
        let lower =
            SparseMatrix::from_compressed_rows(self.positions.len(), starts, indices, values)
                .ok()?;
        let mut factor = SparseCholesky::new(&lower, MAX_FILL * lower.values().len()).ok()?;
        if factor.factor(lower.values()) { Some(factor) } else { None }
    }

    /// Applies the inverse, or returns false if there is no factor.
    pub fn solve(&mut self, v: &[f64], out: &mut [f64]) -> bool {
        if matches!(self.state, State::Stale) {
            self.state = match self.factor() {
                Some(factor) => State::Ready(Box::new(factor)),
                None => State::Failed,
            };
        }
        let State::Ready(factor) = &mut self.state else { return false };
        self.compact.clear();
        self.compact.extend(self.positions.iter().map(|&k| v[k]));
        factor.solve(&mut self.compact);
        out.fill(0.0);
        for (&k, &entry) in self.positions.iter().zip(&self.compact) {
            out[k] = entry;
        }
        true
    }
}
