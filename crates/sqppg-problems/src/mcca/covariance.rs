//! Products with the covariance Σ of several views, and with its diagonal blocks Σᵢᵢ.

use std::ops::Range;
use std::sync::Arc;

use sqppg_linalg::panel::add_combination;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, scale};
use sqppg_linalg::{DenseSymmetric, Factor, Matrix, MatrixError, SymmetricOperator};

#[derive(Clone)]
pub(super) struct Covariance {
    storage: Storage,
    views: Vec<Range<usize>>,
    /// The weights of the blocks between views, if they are not all 1 and the storage lacks them.
    design: Option<Matrix>,
}

#[derive(Clone)]
pub(super) enum Storage {
    Dense(DenseSymmetric),
    /// Σᵢⱼ = AᵢᵀAⱼ, but Σᵢᵢ = (1 − T)·AᵢᵀAᵢ + T·I.
    Factored(Vec<FactoredView>),
}

#[derive(Clone)]
pub(super) struct FactoredView {
    /// A, with a row for each sample.
    pub data: Arc<dyn Factor>,
    /// T.
    pub shrinkage: f64,
}

impl Covariance {
    /// Σ, cut into consecutive views of these sizes.
    pub fn new(storage: Storage, sizes: &[usize]) -> Self {
        let mut views = Vec::with_capacity(sizes.len());
        let mut start = 0;
        for size in sizes {
            views.push(start..start + size);
            start += size;
        }
        Self { storage, views, design: None }
    }

    /// Multiplies each block Σᵢⱼ between two views by that entry of the symmetric `design`.
    pub fn weigh(&mut self, design: &Matrix) -> Result<(), MatrixError> {
        let Storage::Dense(dense) = &self.storage else {
            let earlier = |i, j| self.design.as_ref().map_or(1.0, |earlier| earlier[(i, j)]);
            let weight = |i, j| design[(i, j)] * earlier(i, j);
            self.design = Some(Matrix::from_fn(design.rows(), design.rows(), weight));
            return Ok(());
        };
        let mut matrix = dense.matrix().clone();
        for (j, columns) in self.views.iter().enumerate() {
            for (i, rows) in self.views.iter().enumerate().filter(|(i, _)| *i != j) {
                for column in columns.clone() {
                    scale(design[(i, j)], &mut matrix.column_mut(column)[rows.clone()]);
                }
            }
        }
        self.storage = Storage::Dense(DenseSymmetric::new(matrix)?);
        Ok(())
    }

    pub fn views(&self) -> &[Range<usize>] {
        &self.views
    }

    pub fn dimension(&self) -> usize {
        self.views.last().map_or(0, |view| view.end)
    }

    pub fn dense(&self) -> Option<&Matrix> {
        match &self.storage {
            Storage::Dense(dense) => Some(dense.matrix()),
            Storage::Factored(_) => None,
        }
    }

    pub fn diagonal(&self) -> Vec<f64> {
        match &self.storage {
            Storage::Dense(dense) => dense.diagonal(),
            Storage::Factored(factors) => {
                let mut diagonal = Vec::with_capacity(self.dimension());
                for FactoredView { data, shrinkage } in factors {
                    for entry in data.diagonal() {
                        diagonal.push((1.0 - shrinkage) * entry + shrinkage);
                    }
                }
                diagonal
            }
        }
    }

    /// Writes Σ·X to `whole` if it is given, and each Σᵢᵢ·Xᵢ to `within`.
    pub fn multiply(&self, x: &[f64], whole: Option<&mut [f64]>, within: &mut [f64]) {
        match &self.storage {
            Storage::Dense(dense) => self.multiply_dense(dense, x, whole, within),
            Storage::Factored(factors) => self.multiply_factored(factors, x, whole, within),
        }
    }

    fn multiply_dense(
        &self,
        dense: &DenseSymmetric,
        x: &[f64],
        whole: Option<&mut [f64]>,
        within: &mut [f64],
    ) {
        if let Some(whole) = whole {
            dense.apply(x, whole);
        }
        within.fill(0.0);
        let n = dense.dimension();
        for (x, within) in x.chunks_exact(n).zip(within.chunks_exact_mut(n)) {
            for view in &self.views {
                let block = dense.matrix().panel().rows(view.clone()).columns(view.clone());
                add_combination(block, &x[view.clone()], &mut within[view.clone()], n);
            }
        }
    }

    /// With scores Uᵢ = AᵢXᵢ, view i of Σ·X is Σᵢᵢ·Xᵢ + Aᵢᵀ(ΣⱼUⱼ − Uᵢ). A design weighs the Uⱼ.
    fn multiply_factored(
        &self,
        factors: &[FactoredView],
        x: &[f64],
        mut whole: Option<&mut [f64]>,
        within: &mut [f64],
    ) {
        let n = self.dimension();
        let columns = x.len() / n;
        // The size of one Uᵢ.
        let len = factors[0].data.samples() * columns;
        with_scratch((factors.len() + 3) * len + 2 * x.len(), |scratch| {
            let (scores, rest) = scratch.split_at_mut(factors.len() * len);
            let (total, rest) = rest.split_at_mut(len);
            let (pair, compact) = rest.split_at_mut(2 * len);
            let views = || factors.iter().zip(&self.views);

            total.fill(0.0);
            for ((view, rows), scores) in views().zip(scores.chunks_exact_mut(len)) {
                let block = &mut compact[..rows.len() * columns];
                for (to, x) in block.chunks_exact_mut(rows.len()).zip(x.chunks_exact(n)) {
                    to.copy_from_slice(&x[rows.clone()]);
                }
                view.data.scores(block, scores);
                axpy(1.0, scores, total);
            }

            for (i, (view, rows)) in views().enumerate() {
                // With Uᵢ and ΣⱼUⱼ − Uᵢ side by side, one pass over Aᵢ serves both products.
                let (own, others) = pair.split_at_mut(len);
                own.copy_from_slice(&scores[i * len..][..len]);
                if let Some(design) = &self.design {
                    others.fill(0.0);
                    for j in (0..factors.len()).filter(|&j| j != i) {
                        axpy(design[(i, j)], &scores[j * len..][..len], others);
                    }
                } else {
                    assign(others, [total, own], |[total, own]| total - own);
                }
                let products = if whole.is_some() { 2 } else { 1 };
                let images = &mut compact[..products * columns * rows.len()];
                view.data.adjoint(&pair[..products * len], images);

                let image = |k: usize| &images[k * rows.len()..][..rows.len()];
                let shrinkage = view.shrinkage;
                for j in 0..columns {
                    let place = j * n + rows.start..j * n + rows.end;
                    assign(
                        &mut within[place.clone()],
                        [image(j), &x[place.clone()]],
                        |[own, x]| (1.0 - shrinkage) * own + shrinkage * x,
                    );
                    if let Some(whole) = &mut whole {
                        assign(
                            &mut whole[place.clone()],
                            [&within[place], image(columns + j)],
                            |[own, others]| own + others,
                        );
                    }
                }
            }
        });
    }
}
