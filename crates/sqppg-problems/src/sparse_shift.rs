//! Sparse factorisations of 2H + shift·I, which take the grid size out of the iteration count.

use sqppg_linalg::{SparseCholesky, SparseMatrix, vector};

/// A factor may hold this many times the entries of H; beyond that its solves cost too much.
const MAX_FILL: usize = 60;

/// A sparse H, with a lower bound on its spectrum.
pub(crate) struct ShiftedOperator<'a> {
    matrix: &'a SparseMatrix,
    /// 2H − floor·I is positive semidefinite.
    pub floor: f64,
    /// The least shift above the floor that survives rounding.
    least: f64,
    factor: SparseCholesky,
    shifted: SparseMatrix,
}

impl<'a> ShiftedOperator<'a> {
    pub fn new(matrix: &'a SparseMatrix) -> Option<Self> {
        let factor = SparseCholesky::new(matrix, MAX_FILL * matrix.values().len()).ok()?;
        let gershgorin = |i: usize| {
            matrix.get(i, i) + matrix.get(i, i).abs() - vector::sum_norm(matrix.row(i).1)
        };
        let floor = 2.0 * (0..matrix.rows()).map(gershgorin).fold(f64::INFINITY, f64::min);
        let least = 1e-13 * vector::max_norm(matrix.values());
        let mut operator = Self { matrix, floor, least, factor, shifted: matrix.clone() };
        // Gershgorin's bound is exact for a Laplacian, but far too low for a wider stencil.
        if floor < -1e3 * least {
            let mut too_high =
                2.0 * (0..matrix.rows()).map(|i| matrix.get(i, i)).fold(f64::INFINITY, f64::min);
            for attempt in 0..25 {
                let known = operator.floor;
                let guess =
                    if attempt == 0 && too_high > 0.0 { 0.0 } else { 0.5 * (known + too_high) };
                operator.floor = guess;
                if !operator.factor(0.0) {
                    (operator.floor, too_high) = (known, guess);
                }
            }
        }
        Some(operator)
    }

    /// Factors 2H + (shift − floor)·I.
    pub fn factor(&mut self, shift: f64) -> bool {
        vector::assign(self.shifted.values_mut(), [self.matrix.values()], |[entry]| 2.0 * entry);
        let added = shift.max(self.least) - self.floor;
        (0..self.matrix.rows())
            .for_each(|i| self.shifted.get_mut(i, i).map_or((), |entry| *entry += added));
        self.factor.factor(self.shifted.values())
    }

    pub fn solve(&mut self, columns: &mut [f64]) {
        self.factor.solve(columns);
    }
}

/// The same matrix, restricted in each column of X to that column's face.
pub(crate) struct FacePreconditioner<'a> {
    operator: ShiftedOperator<'a>,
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
    pub fn new(operator: ShiftedOperator<'a>) -> Self {
        Self {
            operator,
            face: Vec::new(),
            shift: 0.0,
            state: State::Stale,
            positions: Vec::new(),
            compact: Vec::new(),
        }
    }

    /// The Hessian is 2H − M, which is indefinite. Its positive stand-in adds a share of M instead.
    pub fn prepare(&mut self, face: &[f64], mean_multiplier: f64) {
        let shift = (crate::tune("PCS", 0.2) * (mean_multiplier - self.operator.floor).abs())
            .max(self.operator.least);
        if !vector::identical(face, &self.face) || !(0.5..2.0).contains(&(shift / self.shift)) {
            self.face.clear();
            self.face.extend_from_slice(face);
            (self.shift, self.state) = (shift, State::Stale);
        }
    }

    fn factor(&mut self) -> Option<SparseCholesky> {
        let (matrix, added) = (self.operator.matrix, self.shift - self.operator.floor);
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
        let mut factor = SparseCholesky::new(&lower, usize::MAX).ok()?;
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
