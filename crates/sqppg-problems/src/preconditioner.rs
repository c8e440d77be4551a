//! A sparse factor of 2H + shift·I on the face, which keeps CG short on any grid.

use sqppg_linalg::{SparseCholesky, SparseMatrix, vector};

/// A factor may hold this many times the entries of H; beyond that its solves cost too much.
const MAX_FILL: usize = 60;
/// The shift, as a share of the multipliers' height above the bottom of the spectrum.
const SHIFT: f64 = 0.2;

/// A number below the spectrum of 2H, and not far below.
fn spectrum_floor(matrix: &SparseMatrix, rounding: f64) -> f64 {
    let least = |bound: &dyn Fn(usize) -> f64| {
        2.0 * (0..matrix.rows()).map(bound).fold(f64::INFINITY, f64::min)
    };
    let mut floor =
        least(&|i| matrix.get(i, i) + matrix.get(i, i).abs() - vector::sum_norm(matrix.row(i).1));
    // Gershgorin's bound is exact for a Laplacian, but far too low for a wider stencil.
    let wide = matrix.entries().any(|(i, j, entry)| i != j && entry > 0.0);
    let Some(mut factor) =
        wide.then(|| SparseCholesky::new(matrix, MAX_FILL * matrix.values().len()).ok()).flatten()
    else {
        return floor;
    };
    let mut too_high = least(&|i| matrix.get(i, i));
    for _ in 0..30 {
        let guess = 0.5 * (floor + too_high);
        let shifted: Vec<f64> = matrix
            .entries()
            .map(|(i, j, entry)| 2.0 * entry - f64::from(i == j) * (guess - rounding))
            .collect();
        *(if factor.factor(&shifted) { &mut floor } else { &mut too_high }) = guess;
    }
    floor
}

/// 2H + shift·I, restricted in each column of X to that column's face.
pub(crate) struct FacePreconditioner<'a> {
    matrix: &'a SparseMatrix,
    /// Below the spectrum of 2H.
    floor: f64,
    /// The least shift above the floor that survives rounding.
    least: f64,
    face: Vec<f64>,
    shift: f64,
    /// Built at the first solve, so that a method which never preconditions pays nothing.
    state: State,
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
        let least = 1e-13 * vector::max_norm(matrix.values());
        Self {
            matrix,
            floor: spectrum_floor(matrix, least),
            least,
            face: Vec::new(),
            shift: 0.0,
            state: State::Stale,
            positions: Vec::new(),
            compact: Vec::new(),
        }
    }

    /// The Hessian is 2H − M, which is indefinite. Its positive stand-in adds a share of M instead.
    pub fn prepare(&mut self, face: &[f64], mean_multiplier: f64) {
        let shift = (SHIFT * (mean_multiplier - self.floor).abs()).max(self.least);
        if !vector::identical(face, &self.face) || !(0.5..2.0).contains(&(shift / self.shift)) {
            self.face.clear();
            self.face.extend_from_slice(face);
            (self.shift, self.state) = (shift, State::Stale);
        }
    }

    fn factor(&mut self) -> Option<SparseCholesky> {
        let (matrix, added) = (self.matrix, self.shift - self.floor);
        let n = matrix.rows();
        self.positions.clear();
        self.positions.extend((0..self.face.len()).filter(|&k| self.face[k] != 0.0));
        let mut rank = vec![0; n];
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for (next, &position) in (0..).zip(&self.positions) {
            let (i, column) = (position % n, position - position % n);
            rank[i] = next;
            let (neighbours, entries) = matrix.row(i);
            for (j, entry) in neighbours.iter().map(|&j| j as usize).zip(entries) {
                if j <= i && self.face[column + j] != 0.0 {
                    indices.push(rank[j]);
                    values.push(2.0 * entry + if j == i { added } else { 0.0 });
                }
            }
            starts.push(indices.len());
        }
        let lower =
            SparseMatrix::from_compressed_rows(self.positions.len(), starts, indices, values)
                .ok()?;
        let mut factor = SparseCholesky::new(&lower, MAX_FILL * lower.values().len()).ok()?;
        factor.factor(lower.values()).then_some(factor)
    }

    pub fn solve(&mut self, v: &[f64], out: &mut [f64]) -> bool {
        if matches!(self.state, State::Stale) {
            self.state =
                self.factor().map_or(State::Failed, |factor| State::Ready(Box::new(factor)));
        }
        let State::Ready(factor) = &mut self.state else { return false };
        self.compact.clear();
        self.compact.extend(self.positions.iter().map(|&k| v[k]));
        factor.solve(&mut self.compact);
        out.fill(0.0);
        self.positions.iter().zip(&self.compact).for_each(|(&k, &entry)| out[k] = entry);
        true
    }
}
