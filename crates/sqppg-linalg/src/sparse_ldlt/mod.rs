//! A solver for sparse symmetric indefinite systems.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `ordered` | The matrix in a fill-reducing order, and equilibrated |
//! | `factor` | LDLᵀ without pivoting, and the signs of D |
//! | `refinement` | From the factor of a shifted matrix to a solution of the given one |

mod factor;
mod ordered;
mod refinement;

use factor::Factor;
use ordered::Ordered;
use refinement::Refinement;

use crate::{MatrixError, SparseMatrix, vector};

/// The least shifts of the two diagonal blocks, once the matrix is equilibrated. Larger ones leave more
/// to refinement, which is slow where the constraints are ill conditioned. Smaller ones lose more digits
/// when a shift is all that a pivot consists of.
const LEADING_SHIFT: f64 = 1e-10;
const TRAILING_SHIFT: f64 = 1e-12;
/// A factor that rounding has spoiled is repeated with shifts this many times as large.
const SHIFT_GROWTH: f64 = 30.0;
/// The most such repeats, which take the shifts to about 1e-4.
const MAX_LEVEL: i32 = 5;
/// After this many sound factors, the next tries smaller shifts again.
const FACTORS_PER_LEVEL: usize = 3;
/// A factor M of K is sound if I − K·M⁻¹ shrinks a vector by this. No matrix between the two is then
/// likely to be singular, so they have the same inertia.
const SOUND: f64 = 0.1;
/// A solve that leaves more than this fraction of its right-hand side has the factor examined.
const SUSPECT_RESIDUAL: f64 = 1e-5;

/// How many eigenvalues of a symmetric matrix have each sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inertia {
    /// Those above zero.
    pub positive: usize,
    /// Those below zero.
    pub negative: usize,
}

/// Solves K·x = b for a sparse symmetric K = \[H Aᵀ; A −D\], and finds the inertia of K.
///
/// The pattern is analysed once. Each factorisation equilibrates K, shifts the diagonal of H up and
/// that of −D down, and computes LDLᵀ without pivoting. The shifts start at 1e-10 and 1e-12, and grow if
/// rounding spoils the factor. Solves are refined against K itself, and report what they leave.
///
/// ```
/// use sqppg_linalg::{SparseLdlt, SparseMatrix};
///
/// // H = diag(2, −1) is indefinite, but positive where A = [1 2] vanishes.
/// let lower = SparseMatrix::from_entries(3, 3, [(0, 0, 2.0), (1, 1, -1.0), (2, 0, 1.0), (2, 1, 2.0)])?;
/// let mut solver = SparseLdlt::new(&lower, 2, usize::MAX)?;
/// let inertia = solver.factor(lower.values())?;
/// assert_eq!((inertia.positive, inertia.negative), (2, 1));
///
/// let mut x = [3.0, 1.0, 3.0];
/// assert!(solver.solve(&mut x, 1e-14) <= 1e-14);
/// assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-13));
/// # Ok::<(), sqppg_linalg::MatrixError>(())
/// ```
pub struct SparseLdlt {
    matrix: Ordered,
    factor: Factor,
    refinement: Refinement,
    /// How often the shifts have grown, and the factorisations since that changed.
    level: i32,
    factors_at_level: usize,
    factorisations: usize,
    /// The right-hand side and the solution, ordered and scaled.
    rhs: Vec<f64>,
    solution: Vec<f64>,
}

impl SparseLdlt {
    /// Analyses the pattern of `lower`, the lower triangle of K. H has the order `leading`.
    ///
    /// Refuses if the factor would hold more than `max_entries` numbers, or more than can be allocated.
    pub fn new(
        lower: &SparseMatrix,
        leading: usize,
        max_entries: usize,
    ) -> Result<Self, MatrixError> {
        let matrix = Ordered::new(lower, leading, max_entries)?;
        let order = lower.rows();
        Ok(Self {
            factor: Factor::new(&matrix, max_entries)?,
            matrix,
            refinement: Refinement::new(order),
            level: 0,
            factors_at_level: 0,
            factorisations: 0,
            rhs: vec![0.0; order],
            solution: vec![0.0; order],
        })
    }

    /// Factors the matrix that has these `values` in the pattern, and returns its inertia.
    ///
    /// An eigenvalue that is smaller than the shifts gets its sign from them. So a singular K with a
    /// semidefinite H counts as having `leading` positive ones.
    pub fn factor(&mut self, values: &[f64]) -> Result<Inertia, MatrixError> {
        let (given, expected) = (values.len(), self.matrix.entries());
        if given != expected {
            return Err(MatrixError::Malformed(format!(
                "it has {given} values for {expected} entries"
            )));
        }
        if !vector::max_norm(values).is_finite() {
            return Err(MatrixError::Factorisation("an entry is not finite"));
        }
        self.matrix.load(values);
        self.factors_at_level += 1;
        if self.level > 0 && self.factors_at_level > FACTORS_PER_LEVEL {
            self.change_level(-1);
        }
        loop {
            // An unexpected inertia may be the work of rounding.
            if let Some(inertia) = self.factor_shifted()
                && (inertia.positive == self.matrix.leading() || self.is_sound())
            {
                return Ok(inertia);
            }
            if self.level == MAX_LEVEL {
                return Err(MatrixError::Factorisation("it is unstable without pivoting"));
            }
            self.change_level(1);
        }
    }

    /// x ← K⁻¹x, after a successful [`factor`](Self::factor).
    ///
    /// Returns ‖b − K·x‖/‖b‖ in the equilibrated system. Refinement goes on until that is at most
    /// `accuracy` or stops falling, as it does if K is singular and the system has no solution.
    ///
    /// It panics if the length of x is not the order of K.
    pub fn solve(&mut self, x: &mut [f64], accuracy: f64) -> f64 {
        self.matrix.to_ordered(x, &mut self.rhs);
        let mut residual = self.refine(accuracy);
        while !(..=accuracy.max(SUSPECT_RESIDUAL)).contains(&residual)
            && self.level < MAX_LEVEL
            && !self.is_sound()
        {
            self.change_level(1);
            self.factor_shifted();
            residual = self.refine(accuracy);
        }
        self.matrix.to_given(&self.solution, x);
        residual
    }

    /// Forgets all but the analysis of the pattern, for a new series of matrices.
    pub fn reset(&mut self) {
        (self.level, self.factors_at_level, self.factorisations) = (0, 0, 0);
    }

    /// The numeric factorisations so far, those that were repeated included.
    pub fn factorisations(&self) -> usize {
        self.factorisations
    }

    fn change_level(&mut self, change: i32) {
        self.level += change;
        self.factors_at_level = 0;
    }

    fn shifts(&self) -> [f64; 2] {
        let growth = SHIFT_GROWTH.powi(self.level);
        [growth * LEADING_SHIFT, -growth * TRAILING_SHIFT]
    }

    fn factor_shifted(&mut self) -> Option<Inertia> {
        self.factorisations += 1;
        self.matrix.shift(self.shifts());
        let negative = self.factor.compute(&self.matrix);
        self.matrix.shift([0.0; 2]);
        negative.map(|negative| Inertia { positive: self.rhs.len() - negative, negative })
    }

    fn refine(&mut self, accuracy: f64) -> f64 {
        let Self { matrix, factor, rhs, solution, .. } = self;
        self.refinement.solve(matrix, factor, rhs, solution, accuracy)
    }

    fn is_sound(&mut self) -> bool {
        self.matrix.shift(self.shifts());
        let left = self.refinement.contraction(&self.matrix, &mut self.factor);
        self.matrix.shift([0.0; 2]);
        left <= SOUND
    }
}
