//! Sparse PCA reduced to the choice of a rotation.
//!
//! f does not change when the components are rotated, so under a light penalty the solution is
//! near U·Q, where U holds the leading eigenvectors and the orthogonal Q makes ‖U·Q‖₁ small. Even
//! a small rotation changes which entries are zero, so a method that works on one face at a time
//! needs many iterations to find Q. Here Q is found from a smooth problem in r² variables.

use sqppg_core::{Coarse, Interrupted, Problem};
use sqppg_linalg::decompose::product;
use sqppg_linalg::faer::MatRef;
use sqppg_linalg::panel::{Panel, add_combination, inner_products};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, dot, max_norm, update};
use sqppg_linalg::{Matrix, SymmetricOperator, leading_eigenpairs, orthonormal};
use sqppg_prox::Zero;

use crate::frames::FrameJacobian;

/// A start is a guess to be kept if it explains more than this many times the variance that random
/// directions do. Nearer 1 takes lucky noise for a guess; larger discards weak guesses.
const MAX_GAIN_OVER_NOISE: f64 = 3.0;
/// It is also kept if it explains more than this fraction of what U does, which catches guesses on
/// a flat spectrum. Larger discards good guesses; smaller keeps more starts that are noise.
const MAX_EXPLAINED_FRACTION: f64 = 0.5;
/// The relative residual of U. It only leads to a start, so more digits would waste products; with
/// fewer, Q is fitted to the wrong subspace.
const EIGEN_TOLERANCE: f64 = 1e-2;

/// The variable is Qᵀ. Moving an entry of U·Q by d costs about λ·d² of variance, so each entry
/// pays the Moreau envelope of w|·| and not w|·| itself; that is smooth.
struct Rotation {
    eigenvectors: Matrix,
    weights: Vec<f64>,
    /// 2λ, where λ is the components' mean variance.
    stiffness: f64,
}

/// `None` if the start is more than noise, or if the penalty is heavy enough to bend the subspace.
pub(super) fn reduce(
    covariance: &dyn SymmetricOperator,
    weights: Vec<f64>,
    start: &[f64],
) -> Option<Coarse> {
    let n = covariance.dimension();
    let r = start.len() / n;
    let mut image = vec![0.0; start.len()];
    covariance.apply(start, &mut image);
    // A random unit vector explains tr(S)/n on average.
    let explained_by_noise = r as f64 * covariance.diagonal().iter().sum::<f64>() / n as f64;
    let explained = dot(start, &image);
    if r == 1 || explained > MAX_GAIN_OVER_NOISE * explained_by_noise {
        return None;
    }
    let (variances, eigenvectors) = leading_eigenpairs(covariance, r, EIGEN_TOLERANCE).ok()?;
    let total: f64 = variances.iter().sum();
    let stiffness = 2.0 * total / r as f64;
    // The penalty moves an entry by w/(2λ), which is heavy if it exceeds a typical entry, 1/√n.
    let is_heavy = max_norm(&weights) * (n as f64).sqrt() > 2.0 * variances[r - 1];
    if is_heavy || explained > MAX_EXPLAINED_FRACTION * total {
        return None;
    }
    // The U·Q nearest to the start X has for Qᵀ the polar factor of XᵀU (orthogonal Procrustes).
    let mut rotation =
        product(MatRef::from_column_major_slice(start, n, r).transpose(), eigenvectors.as_faer())
            .into_values();
    if !orthonormal::polar(&mut rotation, r) {
        return None;
    }
    let basis = eigenvectors.clone();
    let prolong = move |rotation: &[f64]| {
        product(basis.as_faer(), MatRef::from_row_major_slice(rotation, r, r)).into_values()
    };
    Some(Coarse::new(Rotation { eigenvectors, weights, stiffness }, Zero, rotation, prolong))
}

impl Problem for Rotation {
    type Jacobian = FrameJacobian;

    fn new_jacobian(&self) -> FrameJacobian {
        let r = self.eigenvectors.columns();
        FrameJacobian::new(std::iter::once(0..r).collect(), r)
    }

    fn evaluate(
        &self,
        rotation: &[f64],
        gradient: &mut [f64],
        constraints: &mut [f64],
        jacobian: &mut FrameJacobian,
    ) -> Result<f64, Interrupted> {
        let n = self.eigenvectors.rows();
        let r = self.eigenvectors.columns();
        let stiffness = self.stiffness;
        jacobian.images_mut().copy_from_slice(rotation);
        jacobian.complete(None, constraints);
        Ok(with_scratch(2 * n * r, |scratch| {
            let (loadings, slopes) = scratch.split_at_mut(n * r);
            loadings.fill(0.0);
            add_combination(self.eigenvectors.panel(), rotation, loadings, n);
            // With k the stiffness, the envelope is Huber's function. Its slope s is k·x clipped to
            // [−w, w], and its value is s·(x − s/(2k)).
            assign(slopes, [loadings, &self.weights], |[x, w]| (stiffness * x).max(-w).min(w));
            inner_products(self.eigenvectors.panel(), Panel::new(slopes, n, r), gradient);
            update(loadings, slopes, |x, slope| x - 0.5 * slope / stiffness);
            dot(loadings, slopes)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_differences() {
        let eigenvectors = Matrix::from_fn(20, 3, |i, j| ((i * i + j * i) as f64).sin());
        let problem = Rotation { eigenvectors, weights: vec![0.7; 60], stiffness: 2.0 };
        let rotation: Vec<f64> = (0..9).map(|k| f64::from(k * k).cos()).collect();
        let report = sqppg_core::check_derivatives(&problem, &Zero, &rotation).unwrap();
        assert!(report.passed(), "{report}");
    }
}
