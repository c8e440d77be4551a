use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{Cholesky, Matrix, SparseCholesky, SparseMatrix, vector};

use crate::equation::SMALL;
use crate::{CgLimits, ConjugateGradient, LinearMap};

/// A sparse factor with more entries than this (1.6 GB) gives way to plain CG.
const MAX_FACTOR_ENTRIES: usize = 200_000_000;

/// Solves (G + ηI)·x = b for a positive semidefinite G: by dense or sparse Cholesky, or by CG.
pub struct LinearSolver {
    route: Route,
    cg: ConjugateGradient,
    /// The η asked for and the η in the factor, once there is a factor.
    shift: Option<(f64, f64)>,
}

enum Route {
    Iterative,
    Dense {
        matrix: Matrix,
        factor: Cholesky,
    },
    Sparse {
        lower: SparseMatrix,
        shifted: SparseMatrix,
        factor: Option<Box<SparseCholesky>>,
        exact: bool,
    },
}

impl LinearSolver {
    /// A solver for systems of this dimension. The first [`load`](Self::load) chooses its route.
    pub fn new(dimension: usize) -> Self {
        let route = if dimension <= SMALL { Route::dense(dimension) } else { Route::Iterative };
        Self { route, cg: ConjugateGradient::new(dimension), shift: None }
    }

    /// Reads the entries of G, if it has any to offer.
    pub fn load(&mut self, map: &mut dyn LinearMap) {
        let n = map.dimension();
        self.shift = None;
        if map.prefers_dense() {
            if !matches!(self.route, Route::Dense { .. }) {
                self.route = Route::dense(n);
            }
            if let Route::Dense { matrix, .. } = &mut self.route
                && !map.write_dense(matrix)
            {
                write_by_products(map, matrix);
            }
            return;
        }
        match (map.sparse_lower(), &mut self.route) {
            (None, route) => *route = Route::Iterative,
            (Some((new, is_exact)), Route::Sparse { lower, exact, .. })
                if new.has_pattern_of(lower) =>
            {
                lower.values_mut().copy_from_slice(new.values());
                *exact = is_exact;
            }
            (Some((new, exact)), route) => {
                let factor = SparseCholesky::new(new, MAX_FACTOR_ENTRIES).ok().map(Box::new);
                *route = Route::Sparse { lower: new.clone(), shifted: new.clone(), factor, exact };
            }
        }
    }

    /// x ← (G + `shift`·I)⁻¹·`rhs` for the loaded G. CG, if used, stops at `accuracy`·‖rhs‖.
    ///
    /// Where rounding makes the factorisation fail, the shift grows until it succeeds.
    pub fn solve(
        &mut self,
        map: &mut dyn LinearMap,
        shift: f64,
        rhs: &[f64],
        x: &mut [f64],
        accuracy: f64,
    ) {
        let used = match self.shift {
            Some((asked, used)) if asked == shift => used,
            _ => self.factor(shift),
        };
        let shift = self.shift.insert((shift, used)).1;
        x.copy_from_slice(rhs);
        let factor = match &mut self.route {
            _ if shift.is_nan() => return x.fill(f64::NAN),
            Route::Dense { factor, .. } => return factor.solve(x),
            Route::Sparse { factor: Some(factor), exact: true, .. } => return factor.solve(x),
            Route::Sparse { factor, .. } => factor.as_deref_mut(),
            Route::Iterative => None,
        };
        let limits = CgLimits::new(accuracy * vector::norm(rhs), 20 + 2 * rhs.len());
        self.cg.solve(&mut Shifted { map, shift, factor }, rhs, x, limits);
    }

    /// The first of shift, 100·shift, … that can be factored; NaN if G is not finite.
    fn factor(&mut self, shift: f64) -> f64 {
        let shifts = std::iter::successors(Some(shift), |shift| Some((100.0 * shift).max(1e-15)));
        shifts.take(20).find(|&shift| self.route.factor(shift)).unwrap_or(f64::NAN)
    }
}

impl Route {
    fn dense(n: usize) -> Self {
        Self::Dense { matrix: Matrix::zeros(n, n), factor: Cholesky::new(n) }
    }

    fn factor(&mut self, shift: f64) -> bool {
        match self {
            Route::Dense { matrix, factor } => {
                let target = factor.matrix_mut().values_mut();
                target.copy_from_slice(matrix.values());
                target.iter_mut().step_by(matrix.rows() + 1).for_each(|entry| *entry += shift);
                factor.factor()
            }
            Route::Sparse { lower, shifted, factor: Some(factor), .. } => {
                shifted.values_mut().copy_from_slice(lower.values());
                (0..lower.rows())
                    .for_each(|i| shifted.get_mut(i, i).map_or((), |entry| *entry += shift));
                factor.factor(shifted.values())
            }
            _ => true,
        }
    }
}

fn write_by_products(map: &mut dyn LinearMap, matrix: &mut Matrix) {
    with_scratch(matrix.rows(), |unit| {
        unit.fill(0.0);
        for j in 0..unit.len() {
            unit[j] = 1.0;
            map.apply(unit, matrix.column_mut(j));
            unit[j] = 0.0;
        }
    });
}

struct Shifted<'a> {
    map: &'a mut dyn LinearMap,
    shift: f64,
    factor: Option<&'a mut SparseCholesky>,
}

impl LinearMap for Shifted<'_> {
    fn dimension(&self) -> usize {
        self.map.dimension()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        self.map.apply(v, out);
        vector::axpy(self.shift, v, out);
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) {
        let Some(factor) = &mut self.factor else { return self.map.precondition(v, out) };
        out.copy_from_slice(v);
        factor.solve(out);
    }
}
