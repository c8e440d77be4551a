//! Extreme eigenvalues of an operator, by a block Krylov method with thick restarts.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::decompose::{product, symmetric_eigen};
use crate::panel::{self, Panel};
use crate::{Matrix, MatrixError, SymmetricOperator, vector};

const MAX_RESTARTS: usize = 200;

/// The `count` largest eigenvalues, largest first, and their eigenvectors.
///
/// It stops once every residual ‖Av − λv‖ is at most `tolerance` times the norm of A. On a
/// spectrum too clustered for that in 200 restarts it returns its best approximation.
pub fn leading_eigenpairs(
    operator: &dyn SymmetricOperator,
    count: usize,
    tolerance: f64,
) -> Result<(Vec<f64>, Matrix), MatrixError> {
    let n = operator.dimension();
    if count == 0 || count > n {
        return Err(MatrixError::Size { rows: n, columns: count, values: n });
    }
    let capacity = n.min((8 * count).max(24));
    let mut space = Subspace::new(operator, count);
    for restart in 0.. {
        space.grow(capacity, count);
        let (mut values, rotation) = space.ritz_pairs()?;
        let size = vector::max_norm(&values);
        space.rotate(&rotation, capacity.min((3 * count).max(8)));
        let residuals = Matrix::from_fn(n, count, |i, j| {
            space.images[i + j * n] - values[j] * space.basis[i + j * n]
        });
        let settled = (0..count).all(|j| vector::norm(residuals.column(j)) <= tolerance * size);
        if settled || capacity == n || restart == MAX_RESTARTS {
            values.truncate(count);
            return Ok((
                values,
                Matrix::from_columns(n, count, space.basis[..n * count].to_vec())?,
            ));
        }
        space.next = residuals.into_values();
    }
    unreachable!("the last restart returns")
}

/// An estimate of the largest absolute eigenvalue from 30 products, usually within 1% from below.
pub fn spectral_norm(operator: &dyn SymmetricOperator) -> Result<f64, MatrixError> {
    let mut space = Subspace::new(operator, 1);
    space.grow(operator.dimension().min(30), 1);
    Ok(vector::max_norm(&space.ritz_pairs()?.0))
}

/// An orthonormal basis, its image under the operator, and the directions to add next.
struct Subspace<'a> {
    operator: &'a dyn SymmetricOperator,
    basis: Vec<f64>,
    images: Vec<f64>,
    next: Vec<f64>,
    rng: ChaCha8Rng,
}

impl<'a> Subspace<'a> {
    fn new(operator: &'a dyn SymmetricOperator, block: usize) -> Self {
        let (next, rng) = (vec![0.0; block * operator.dimension()], ChaCha8Rng::seed_from_u64(0));
        Self { operator, basis: Vec::new(), images: Vec::new(), next, rng }
    }

    fn grow(&mut self, capacity: usize, block: usize) {
        let n = self.operator.dimension();
        while self.basis.len() < capacity * n {
            let old = self.basis.len();
            let mut next = std::mem::take(&mut self.next);
            for direction in next.chunks_exact_mut(n).take(block.min(capacity - old / n)) {
                // A direction inside the space means that the space is invariant: go on at random.
                while !self.orthonormalize(direction) {
                    direction.fill_with(|| self.rng.random_range(-1.0..1.0));
                }
                self.basis.extend_from_slice(direction);
            }
            self.images.resize(self.basis.len(), 0.0);
            self.operator.apply(&self.basis[old..], &mut self.images[old..]);
            self.next = self.images[old..].to_vec();
        }
    }

    fn orthonormalize(&self, direction: &mut [f64]) -> bool {
        let n = direction.len();
        let basis = Panel::new(&self.basis, n, self.basis.len() / n);
        let mut overlaps = vec![0.0; self.basis.len() / n];
        // Two passes of Gram-Schmidt are enough unless the second still cancels heavily.
        let mut length = vector::norm(direction);
        for _ in 0..2 {
            if !length.is_normal() {
                return false;
            }
            vector::scale(1.0 / length, direction);
            panel::inner_products(basis, Panel::new(direction, n, 1), &mut overlaps);
            vector::scale(-1.0, &mut overlaps);
            panel::add_combination(basis, &overlaps, direction, n);
            length = vector::norm(direction);
        }
        vector::scale(1.0 / length, direction);
        length > 0.5
    }

    fn view<'v>(&self, columns: &'v [f64]) -> faer::MatRef<'v, f64> {
        let n = self.operator.dimension();
        faer::MatRef::from_column_major_slice(columns, n, columns.len() / n)
    }

    fn ritz_pairs(&self) -> Result<(Vec<f64>, Matrix), MatrixError> {
        let projected = product(self.view(&self.basis).transpose(), self.view(&self.images));
        projected
            .check_finite()
            .map_err(|_| MatrixError::Factorisation("its products overflow"))?;
        symmetric_eigen(projected.as_faer())
    }

    fn rotate(&mut self, rotation: &Matrix, keep: usize) {
        let kept = rotation.as_faer().subcols(0, keep);
        self.basis = product(self.view(&self.basis), kept).into_values();
        self.images = product(self.view(&self.images), kept).into_values();
    }
}
