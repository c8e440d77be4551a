use std::ops::Range;
use std::sync::Arc;

use sqppg_core::{Hessian, InputError, Interrupted, Problem};
use sqppg_linalg::decompose::{product, symmetric_eigen};
use sqppg_linalg::panel::{Panel, add_combination, inner_products};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{self, assign, axpy};
use sqppg_linalg::{DenseSymmetric, Factor, Matrix, SymmetricOperator};

use crate::face_hessian::FaceHessian;
use crate::frames::{FrameJacobian, unpack_doubled};
use crate::random::Random;

/// Multiview CCA: f(X) = −tr(XᵀΣX) subject to XᵢᵀΣᵢᵢXᵢ = I for each view i.
///
/// X has a row for each variable, view after view, and a column for each component.
#[derive(Clone)]
pub struct Mcca {
    covariance: Covariance,
    views: Vec<Range<usize>>,
    components: usize,
}

#[derive(Clone)]
enum Covariance {
    Dense(DenseSymmetric),
    /// Each view's A and shrinkage T: Σᵢⱼ = AᵢᵀAⱼ, but Σᵢᵢ = (1 − T)·AᵢᵀAᵢ + T·I.
    Factored(Vec<(Arc<dyn Factor>, f64)>),
}

impl Mcca {
    /// From Σ itself, cut into views of these `sizes`.
    pub fn new(
        covariance: DenseSymmetric,
        sizes: &[usize],
        components: usize,
    ) -> Result<Self, InputError> {
        let (total, n) = (
            sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size)),
            covariance.dimension(),
        );
        InputError::require(
            total == n,
            "the sum of the views' sizes",
            total,
            &format!("the size of the matrix, {n}"),
        )?;
        Self::with_sizes(Covariance::Dense(covariance), sizes, components)
    }

    /// From each view's samples × variables matrix A and shrinkage T, without forming Σ.
    ///
    /// Σᵢⱼ = AᵢᵀAⱼ between views, and Σᵢᵢ = (1 − T)·AᵢᵀAᵢ + T·I.
    pub fn from_views(
        views: Vec<(Arc<dyn Factor>, f64)>,
        components: usize,
    ) -> Result<Self, InputError> {
        for (view, shrinkage) in &views {
            let (found, expected) = (view.samples(), views[0].0.samples());
            InputError::require(
                found == expected,
                "a view's number of samples",
                found,
                &format!("that of the first, {expected}"),
            )?;
            InputError::require(
                (0.0..=1.0).contains(shrinkage),
                "the shrinkage",
                shrinkage,
                "from 0 to 1",
            )?;
        }
        let sizes: Vec<usize> = views.iter().map(|view| view.0.dimension()).collect();
        Self::with_sizes(Covariance::Factored(views), &sizes, components)
    }

    fn with_sizes(
        covariance: Covariance,
        sizes: &[usize],
        components: usize,
    ) -> Result<Self, InputError> {
        let smallest = sizes.iter().copied().min().unwrap_or(0);
        InputError::require(smallest > 0, "the size of the smallest view", smallest, "at least 1")?;
        let rule = format!("from 1 to the size of the smallest view, {smallest}");
        InputError::require(
            (1..=smallest).contains(&components),
            "the number of components",
            components,
            &rule,
        )?;
        let views = sizes
            .iter()
            .scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end))
            .collect();
        Ok(Self { covariance, views, components })
    }

    /// The rows of X that belong to each view.
    pub fn views(&self) -> &[Range<usize>] {
        &self.views
    }

    /// Σ, if it was given whole.
    pub fn dense_covariance(&self) -> Option<&Matrix> {
        match &self.covariance {
            Covariance::Dense(dense) => Some(dense.matrix()),
            Covariance::Factored(_) => None,
        }
    }

    /// Writes Σ·X to `whole` if it is given, and each Σᵢᵢ·Xᵢ to `within`, for any number of columns.
    pub fn multiply(&self, x: &[f64], whole: Option<&mut [f64]>, within: &mut [f64]) {
        match &self.covariance {
            Covariance::Dense(dense) => {
                whole.into_iter().for_each(|whole| dense.apply(x, whole));
                within.fill(0.0);
                let n = dense.dimension();
                for (x, within) in x.chunks_exact(n).zip(within.chunks_exact_mut(n)) {
                    for view in &self.views {
                        let block = dense.matrix().panel().rows(view.clone()).columns(view.clone());
                        add_combination(block, &x[view.clone()], &mut within[view.clone()], n);
                    }
                }
            }
            Covariance::Factored(views) => self.multiply_factored(views, x, whole, within),
        }
    }

    /// With scores Uᵢ = AᵢXᵢ, view i of Σ·X is Σᵢᵢ·Xᵢ + Aᵢᵀ(ΣⱼUⱼ − Uᵢ).
    fn multiply_factored(
        &self,
        views: &[(Arc<dyn Factor>, f64)],
        x: &[f64],
        mut whole: Option<&mut [f64]>,
        within: &mut [f64],
    ) {
        let n = self.dimension();
        let (width, len) = (x.len() / n, views[0].0.samples() * x.len() / n);
        with_scratch((views.len() + 3) * len + 2 * x.len(), |scratch| {
            let (scores, rest) = scratch.split_at_mut(views.len() * len);
            let (total, rest) = rest.split_at_mut(len);
            let (pair, compact) = rest.split_at_mut(2 * len);
            total.fill(0.0);
            for ((view, rows), scores) in
                views.iter().zip(&self.views).zip(scores.chunks_exact_mut(len))
            {
                let compact = &mut compact[..rows.len() * width];
                compact
                    .chunks_exact_mut(rows.len())
                    .zip(x.chunks_exact(n))
                    .for_each(|(to, x)| to.copy_from_slice(&x[rows.clone()]));
                view.0.scores(compact, scores);
                axpy(1.0, scores, total);
            }
            for (((view, shrinkage), rows), scores) in
                views.iter().zip(&self.views).zip(scores.chunks_exact(len))
            {
                // One pass over A serves both products.
                pair[..len].copy_from_slice(scores);
                assign(&mut pair[len..], [total, scores], |[total, own]| total - own);
                let halves = 1 + usize::from(whole.is_some());
                view.adjoint(&pair[..halves * len], &mut compact[..halves * width * rows.len()]);
                for j in 0..width {
                    let (place, part) = (j * n + rows.start..j * n + rows.end, |k: usize| {
                        &compact[k * rows.len()..][..rows.len()]
                    });
                    assign(&mut within[place.clone()], [part(j), &x[place.clone()]], |[own, x]| {
                        (1.0 - shrinkage) * own + shrinkage * x
                    });
                    if let Some(whole) = &mut whole {
                        assign(
                            &mut whole[place.clone()],
                            [&within[place], part(width + j)],
                            |[own, others]| own + others,
                        );
                    }
                }
            }
        });
    }

    /// Rescales each view, Xᵢ ← Xᵢ(XᵢᵀΣᵢᵢXᵢ)^(−1/2), and says whether all could be.
    #[must_use]
    pub fn normalize(&self, x: &mut [f64]) -> bool {
        let (n, r) = (self.dimension(), self.components);
        with_scratch(x.len(), |images| {
            self.multiply(x, None, images);
            self.views.iter().all(|view| {
                if r == 1 {
                    let square = vector::dot(&x[view.clone()], &images[view.clone()]);
                    vector::scale(square.sqrt().recip(), &mut x[view.clone()]);
                    return square.is_normal() && square > 0.0;
                }
                let (block, mut gram) =
                    (Panel::new(x, n, r).rows(view.clone()), Matrix::zeros(r, r));
                inner_products(
                    block,
                    Panel::new(images, n, r).rows(view.clone()),
                    gram.values_mut(),
                );
                let Some(factor) = inverse_square_root(&gram) else { return false };
                let mut scaled = Matrix::zeros(view.len(), r);
                add_combination(block, factor.values(), scaled.values_mut(), view.len());
                (0..r).for_each(|j| x[j * n..][view.clone()].copy_from_slice(scaled.column(j)));
                true
            })
        })
    }

    /// A Gaussian matrix, rescaled onto the constraints where the views' ranks allow.
    pub fn random_start(&self, seed: u64) -> Vec<f64> {
        let gaussian =
            Random::for_start(seed).gaussian(self.dimension(), self.components).into_values();
        let mut x = gaussian.clone();
        if self.normalize(&mut x) { x } else { gaussian }
    }
}

fn inverse_square_root(gram: &Matrix) -> Option<Matrix> {
    gram.check_finite().ok()?;
    let (values, vectors) = symmetric_eigen(gram.as_faer()).ok()?;
    let scaled =
        Matrix::from_fn(gram.rows(), gram.rows(), |i, j| vectors[(i, j)] / values[j].sqrt());
    (values[values.len() - 1] > 1e-12 * values[0])
        .then(|| product(scaled.as_faer(), vectors.as_faer().transpose()))
}

/// Σ, with its shrinkage.
impl SymmetricOperator for Mcca {
    fn dimension(&self) -> usize {
        self.views.last().map_or(0, |view| view.end)
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        with_scratch(x.len(), |within| self.multiply(x, Some(out), within));
    }

    fn diagonal(&self) -> Vec<f64> {
        match &self.covariance {
            Covariance::Dense(dense) => dense.diagonal(),
            Covariance::Factored(views) => views
                .iter()
                .flat_map(|(view, t)| {
                    view.diagonal().into_iter().map(move |entry| (1.0 - t) * entry + t)
                })
                .collect(),
        }
    }
}

impl Problem for Mcca {
    type Jacobian = FrameJacobian;

    fn new_jacobian(&self) -> FrameJacobian {
        FrameJacobian::new(self.views.clone(), self.components)
    }

    fn evaluate(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        constraints: &mut [f64],
        jacobian: &mut FrameJacobian,
    ) -> Result<f64, Interrupted> {
        self.multiply(x, Some(gradient), jacobian.images_mut());
        vector::scale(-2.0, gradient);
        jacobian.complete(Some(x), constraints);
        Ok(0.5 * vector::dot(x, gradient))
    }

    fn columns(&self) -> usize {
        self.components
    }

    fn hessian(&self) -> Option<Box<dyn Hessian + '_>> {
        let Some(covariance) = self.dense_covariance().filter(|_| self.components == 1) else {
            return Some(Box::new(ProductHessian {
                problem: self,
                doubled: vec![0.0; self.views.len() * self.components.pow(2)],
            }));
        };
        let fill = |multipliers: &[f64], rows: &[usize], out: &mut [f64]| {
            let view = self.views.partition_point(|view| view.end <= rows[0]);
            let (column, within) =
                (covariance.column(rows[0]), rows.partition_point(|&i| i < self.views[view].end));
            out.iter_mut().zip(rows).for_each(|(out, &i)| *out = -2.0 * column[i]);
            vector::scale(1.0 + multipliers[view], &mut out[..within]);
        };
        Some(Box::new(FaceHessian::new(self.dimension(), fill)))
    }
}

/// V ↦ −2ΣV − ΣᵢᵢVᵢMᵢ, where Mᵢ = 2Λᵢ.
struct ProductHessian<'a> {
    problem: &'a Mcca,
    /// Each −Mᵢ.
    doubled: Vec<f64>,
}

impl Hessian for ProductHessian<'_> {
    fn prepare(&mut self, _: &[f64], multipliers: &[f64], _: &[f64]) {
        let r = self.problem.components;
        for (multipliers, doubled) in
            multipliers.chunks_exact(r * (r + 1) / 2).zip(self.doubled.chunks_exact_mut(r * r))
        {
            unpack_doubled(multipliers, r, doubled);
        }
        vector::scale(-1.0, &mut self.doubled);
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        let (n, r) = (self.problem.dimension(), self.problem.components);
        with_scratch(v.len(), |within| {
            self.problem.multiply(v, Some(out), within);
            vector::scale(-2.0, out);
            for (view, doubled) in self.problem.views.iter().zip(self.doubled.chunks_exact(r * r)) {
                add_combination(
                    Panel::new(within, n, r).rows(view.clone()),
                    doubled,
                    &mut out[view.start..],
                    n,
                );
            }
        });
    }
}
