use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sqppg_linalg::Matrix;

/// Seeded random matrices. ChaCha is used because it gives the same numbers on every platform
/// and in every version.
pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub fn for_instance(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A stream of its own, so that a start shares no numbers with the instance of the same seed.
    pub fn for_start(seed: u64) -> Self {
        let mut random = Self::for_instance(seed);
        random.0.set_stream(1);
        random
    }

    pub fn gaussian(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.0.sample(StandardNormal))
    }

    pub fn uniform(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.0.random())
    }
}
