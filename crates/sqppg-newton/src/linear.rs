use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::{Cholesky, Matrix, SparseCholesky, SparseMatrix, affordable_fill, vector};

use crate::cg::{CgLimits, ConjugateGradient};
use crate::equation::{LinearMap, MAX_DENSE_DIMENSION};

/// A sparse factor with more entries than this (1.6 GB) gives way to plain CG, which needs little
/// memory but may need many products.
const MAX_FACTOR_ENTRIES: usize = 200_000_000;

/// CG ends within n products in exact arithmetic, but rounding delays it, so it may take this many
/// times n. More prolongs solves that will not converge; fewer returns poorer directions.
const CG_ITERATIONS_PER_UNKNOWN: usize = 2;
/// It may take this many more, which cost little and matter only where n is small.
const EXTRA_CG_ITERATIONS: usize = 20;

/// A failed factorisation multiplies the shift by this. Smaller needs more attempts; larger
/// overshoots the shift that would do, and damps the solution more.
const SHIFT_GROWTH: f64 = 100.0;
/// The least shift after a failure, so that a zero one can grow. A smaller one would be lost in
/// rounding on a diagonal of about one.
const MIN_RETRY_SHIFT: f64 = 1e-15;
/// Enough attempts to raise the shift from zero to 10²¹. More only delay the report that G is not
/// finite; fewer could give up on a G of a large scale.
const MAX_FACTOR_ATTEMPTS: usize = 20;

/// Solves (G + ηI)·x = b for a positive semidefinite G: by dense or sparse Cholesky, or by CG.
pub struct LinearSolver {
    route: Route,
    cg: ConjugateGradient,
    /// `None` until the loaded G has been factored.
    shift: Option<FactoredShift>,
}

#[derive(Clone, Copy)]
struct FactoredShift {
    requested: f64,
    /// The η in the factor: larger than that requested if that failed, and NaN if all did.
    used: f64,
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
        /// `None` if it would be too large.
        factor: Option<Box<SparseCholesky>>,
        /// Whether `lower` is G itself. If not, its factor only preconditions CG.
        exact: bool,
    },
}

impl LinearSolver {
    /// A solver for systems of this dimension. The first [`load`](Self::load) chooses its route.
    pub fn new(dimension: usize) -> Self {
        let route = if dimension <= MAX_DENSE_DIMENSION {
            Route::dense(dimension)
        } else {
            Route::Iterative
        };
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
                let limit = affordable_fill(new.values().len()).min(MAX_FACTOR_ENTRIES);
                let factor = SparseCholesky::new(new, limit).ok().map(Box::new);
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
            Some(factored) if factored.requested == shift => factored.used,
            _ => self.factor(shift),
        };
        self.shift = Some(FactoredShift { requested: shift, used });
        if used.is_nan() {
            x.fill(f64::NAN);
            return;
        }
        x.copy_from_slice(rhs);
        let factor = match &mut self.route {
            Route::Dense { factor, .. } => return factor.solve(x),
            Route::Sparse { factor: Some(factor), exact: true, .. } => return factor.solve(x),
            Route::Sparse { factor, .. } => factor.as_deref_mut(),
            Route::Iterative => None,
        };
        let iterations = EXTRA_CG_ITERATIONS + CG_ITERATIONS_PER_UNKNOWN * rhs.len();
        let limits = CgLimits::new(accuracy * vector::norm(rhs), iterations);
        self.cg.solve(&mut Shifted { map, shift: used, factor }, rhs, x, limits);
    }

    /// Raises the shift until G + shift·I can be factored, and returns it; NaN if G is not finite.
    fn factor(&mut self, mut shift: f64) -> f64 {
        for _ in 0..MAX_FACTOR_ATTEMPTS {
            if self.route.factor(shift) {
                return shift;
            }
            shift = (SHIFT_GROWTH * shift).max(MIN_RETRY_SHIFT);
        }
        f64::NAN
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
                for diagonal in target.iter_mut().step_by(matrix.rows() + 1) {
                    *diagonal += shift;
                }
                factor.factor()
            }
            Route::Sparse { lower, shifted, factor: Some(factor), .. } => {
                shifted.values_mut().copy_from_slice(lower.values());
                for i in 0..lower.rows() {
                    if let Some(diagonal) = shifted.get_mut(i, i) {
                        *diagonal += shift;
                    }
                }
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

/// G + ηI, preconditioned by the sparse factor if there is one.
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

    fn must_stop(&self) -> bool {
        self.map.must_stop()
    }
}
