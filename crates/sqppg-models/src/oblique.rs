//! Removing from weights and pulls what earlier components account for, in a metric B.

use sqppg_linalg::vector::{axpy, dot, scale};

/// A vector that keeps less than this share of its squared length depends on the earlier ones.
const DEPENDENT: f64 = 1e-12;

/// Vectors z that are orthonormal in the metric, each with its image q = Bz.
#[derive(Clone, Default)]
pub(crate) struct Oblique {
    pub pairs: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Oblique {
    /// Adds the part of `z` that is new, if it has one. `image` is Bz.
    pub fn push(&mut self, mut z: Vec<f64>, mut image: Vec<f64>) {
        let before = dot(&z, &image);
        self.project(&mut z);
        self.project_pull(&mut image);
        let square = dot(&z, &image);
        if square > DEPENDENT * before && before > 0.0 {
            scale(square.sqrt().recip(), &mut z);
            scale(square.sqrt().recip(), &mut image);
            self.pairs.push((z, image));
        }
    }

    /// w ← (I − ZQᵀ)w, which is orthogonal to each z in the metric.
    pub fn project(&self, weights: &mut [f64]) {
        self.pairs.iter().for_each(|(z, q)| axpy(-dot(q, weights), z, weights));
    }

    /// b ← (I − QZᵀ)b: the pull on weights that are yet to be projected.
    pub fn project_pull(&self, pull: &mut [f64]) {
        self.pairs.iter().for_each(|(z, q)| axpy(-dot(z, pull), q, pull));
    }
}
