//! Sparse PCA reduced to the choice of a rotation.
//!
//! f does not change when the components are rotated, so under a light penalty the solution is
//! near U·Q, where U holds the leading eigenvectors and the orthogonal Q makes ‖U·Q‖₁ small. A
//! small turn renews the whole face, so a method that works on the face needs many to find Q.

use sqppg_core::{Coarse, Interrupted, Problem};
use sqppg_linalg::decompose::product;
use sqppg_linalg::faer::MatRef;
use sqppg_linalg::panel::{Panel, add_combination, inner_products};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, dot, max_norm, update};
use sqppg_linalg::{Matrix, SymmetricOperator, leading_eigenpairs, orthonormal};
use sqppg_prox::Zero;

use crate::frames::FrameJacobian;

/// The variable is Qᵀ. Moving an entry of U·Q by d costs about λ·d² of variance, so each entry
/// pays the Moreau envelope of w|·| and not w|·| itself; that is smooth.
struct Rotation {
    eigenvectors: Matrix,
    weights: Vec<f64>,
    /// 2λ.
    stiffness: f64,
}

/// `None` if the start is more than noise, or if the penalty is heavy enough to bend the subspace.
pub(crate) fn reduce(
    covariance: &dyn SymmetricOperator,
    weights: Vec<f64>,
    start: &[f64],
) -> Option<Coarse> {
    let n = covariance.dimension();
    let (r, mut image) = (start.len() / n, vec![0.0; start.len()]);
    covariance.apply(start, &mut image);
    let of_noise = r as f64 * covariance.diagonal().iter().sum::<f64>() / n as f64;
    let explained = dot(start, &image);
    if r == 1 || explained > 3.0 * of_noise {
        return None;
    }
    let (variances, eigenvectors) = leading_eigenpairs(covariance, r, 1e-2).ok()?;
    let total: f64 = variances.iter().sum();
    let stiffness = 2.0 * total / r as f64;
    // The penalty moves an entry by w/(2λ), and a typical entry is 1/√n.
    if explained > 0.5 * total || max_norm(&weights) * (n as f64).sqrt() > 2.0 * variances[r - 1] {
        return None;
    }
    let mut turn =
        product(MatRef::from_column_major_slice(start, n, r).transpose(), eigenvectors.as_faer())
            .into_values();
    orthonormal::polar(&mut turn, r).then_some(())?;
    let basis = eigenvectors.clone();
    let prolong = move |turn: &[f64]| {
        product(basis.as_faer(), MatRef::from_row_major_slice(turn, r, r)).into_values()
    };
    Some(Coarse::new(Rotation { eigenvectors, weights, stiffness }, Zero, turn, prolong))
}

impl Problem for Rotation {
    type Jacobian = FrameJacobian;

    fn new_jacobian(&self) -> FrameJacobian {
        let r = self.eigenvectors.columns();
        FrameJacobian::new(std::iter::once(0..r).collect(), r)
    }

    fn evaluate(
        &self,
        turn: &[f64],
        gradient: &mut [f64],
        constraints: &mut [f64],
        jacobian: &mut FrameJacobian,
    ) -> Result<f64, Interrupted> {
        let (n, r, stiffness) =
            (self.eigenvectors.rows(), self.eigenvectors.columns(), self.stiffness);
        jacobian.images_mut().copy_from_slice(turn);
        jacobian.complete(None, constraints);
        Ok(with_scratch(2 * n * r, |scratch| {
            let (loadings, slopes) = scratch.split_at_mut(n * r);
            loadings.fill(0.0);
            add_combination(self.eigenvectors.panel(), turn, loadings, n);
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
        let turn: Vec<f64> = (0..9).map(|k| f64::from(k * k).cos()).collect();
        let report = sqppg_core::check_derivatives(&problem, &Zero, &turn).unwrap();
        assert!(report.passed(), "{report}");
    }
}
