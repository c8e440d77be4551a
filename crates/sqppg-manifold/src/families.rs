//! The paper's four families as manifolds, and any problem on orthonormal matrices.

use sqppg_core::Problem;
use sqppg_linalg::vector::{assign, axpy, sum_norm};
use sqppg_linalg::{SymmetricOperator, spectral_norm};
use sqppg_problems::{Mcca, Orthonormal, Qcco, StiefelProblem};

use crate::retraction::{
    AlongNormals, NearestPoint, Retraction, Stiefel, StiefelByRows, ViewRescaling,
};
use crate::{Baseline, LsqSettings, Manifold, RetractionChoice};

/// ∇(xᵀSx) = 2Sx. For a stencil the largest row sum is exact, and Krylov methods are slow.
fn twice_the_norm(operator: &dyn SymmetricOperator) -> Option<f64> {
    let row_sums = operator
        .as_sparse()
        .map(|matrix| (0..matrix.rows()).map(|i| sum_norm(matrix.row(i).1)).fold(0.0, f64::max));
    Some(2.0 * row_sums.or_else(|| spectral_norm(operator).ok())?)
}

fn stiefel_retraction(method: Baseline) -> Stiefel {
    if matches!(method, Baseline::LsqI | Baseline::LsqII) { Stiefel::Qr } else { Stiefel::Polar }
}

impl<P: Problem> Manifold for Orthonormal<P> {
    fn retraction(&self, method: Baseline, choice: RetractionChoice) -> Box<dyn Retraction + '_> {
        match (Orthonormal::is_stiefel(self), Orthonormal::row_length(self), choice) {
            (true, None, _) => Box::new(stiefel_retraction(method)),
            (true, Some(columns), _) => {
                Box::new(StiefelByRows { kind: stiefel_retraction(method), columns })
            }
            (false, _, RetractionChoice::Fastest) => Box::new(AlongNormals::new(self)),
            (false, _, RetractionChoice::NearestPoint) => Box::new(NearestPoint::new(self)),
        }
    }

    fn is_stiefel(&self) -> bool {
        Orthonormal::is_stiefel(self)
    }

    fn row_length(&self) -> Option<usize> {
        Orthonormal::row_length(self)
    }
}

impl Manifold for StiefelProblem {
    fn retraction(&self, method: Baseline, _: RetractionChoice) -> Box<dyn Retraction + '_> {
        Box::new(stiefel_retraction(method))
    }

    fn lipschitz(&self) -> Option<f64> {
        twice_the_norm(self.operator())
    }

    fn is_stiefel(&self) -> bool {
        true
    }

    fn lsq_settings(&self) -> LsqSettings {
        if self.is_compressed_modes() {
            LsqSettings::COMPRESSED_MODES
        } else {
            LsqSettings::GENERAL
        }
    }
}

impl Manifold for Qcco {
    fn retraction(&self, _: Baseline, choice: RetractionChoice) -> Box<dyn Retraction + '_> {
        if choice == RetractionChoice::Fastest {
            return Box::new(AlongNormals::new(self));
        }
        let n = self.objective().dimension();
        Box::new(NearestPoint::with_curvature(
            self,
            std::iter::once(0..n).collect(),
            move |_, weights, _, out| {
                for j in 0..n {
                    let column = &mut out.column_mut(j)[j..];
                    column.fill(0.0);
                    self.constraints()
                        .zip(weights)
                        .for_each(|((a, ..), &weight)| axpy(weight, a.lower_column(j), column));
                }
            },
        ))
    }

    fn lipschitz(&self) -> Option<f64> {
        twice_the_norm(self.objective())
    }
}

impl Manifold for Mcca {
    fn retraction(&self, _: Baseline, choice: RetractionChoice) -> Box<dyn Retraction + '_> {
        match (choice, self.dense_covariance().filter(|_| self.columns() == 1)) {
            (RetractionChoice::Fastest, _) => Box::new(ViewRescaling(self)),
            (_, None) => Box::new(NearestPoint::new(self)),
            (_, Some(covariance)) => Box::new(NearestPoint::with_curvature(
                self,
                self.views().to_vec(),
                move |_, weights, view, out| {
                    let rows = self.views()[view].clone();
                    for (k, j) in rows.clone().enumerate() {
                        assign(
                            out.column_mut(k),
                            [&covariance.column(j)[rows.clone()]],
                            |[entry]| 2.0 * weights[view] * entry,
                        );
                    }
                },
            )),
        }
    }

    fn lipschitz(&self) -> Option<f64> {
        twice_the_norm(self)
    }

    fn has_orthogonal_normals(&self) -> bool {
        self.columns() == 1
    }
}
