//! Sparse PCA: minimise −tr(XᵀSX) + W‖X‖₁ subject to XᵀX = I.

mod disjoint;
mod family;
mod truncated;

use std::sync::Arc;

use sqppg::Matrix;
use sqppg_linalg::decompose::{gram, orthonormalize};
use sqppg_linalg::{DenseSymmetric, Factor, Factored, SymmetricOperator, threads, vector};

use crate::data::Values;
use crate::error::{Result, ensure};
use crate::fitting::{Budget, Family, Fitter, Origin, packed_multipliers};
use crate::resampling::{Bootstrap, Units, check_no_draws, check_resamples};
use crate::scaling::{Scaling, gram_by_blocks};
use crate::{Data, Model, ModelKind, Moments, Penalty, Settings, Solution, spectrum};
use family::Components;

/// With no more samples than this, the eigenvectors of wide data come cheapest from AAᵀ.
const FEW_SAMPLES: usize = 400;

/// What sparse PCA to fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SparsePca {
    /// The number of components.
    pub components: usize,
    /// The penalty and the choice of its weight.
    pub penalty: Penalty,
    /// Whether S is the correlation matrix, as by default, or the covariance.
    pub scale: bool,
    /// A label for each sample, or none. Samples with the same label stay together in resamples.
    pub groups: Vec<String>,
    /// The resamples behind [`Solution::stability`], up to 100,000; none by default.
    pub bootstrap: usize,
}

/// A fitted sparse PCA.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PcaFit {
    /// The loadings, and how they were found.
    pub solution: Solution,
    /// What scores new samples.
    pub model: Model,
    /// The variance of the part of each component's scores that earlier components do not explain.
    pub explained_variance: Vec<f64>,
    /// The same, as shares of the total variance.
    pub explained_variance_ratio: Vec<f64>,
    /// A row per sample and a column per component, unless the fit was to moments.
    pub scores: Option<Matrix>,
}

/// Wide data A, with the small matrix AAᵀ.
type Wide<'a> = (&'a Factored, DenseSymmetric);

impl SparsePca {
    /// This many components of the correlation matrix, with the default choice of weight.
    pub fn new(components: usize) -> Self {
        Self {
            components,
            penalty: Penalty::default(),
            scale: true,
            groups: Vec::new(),
            bootstrap: 0,
        }
    }

    /// Fits to samples. Wide and sparse data are used as they are, without forming S.
    pub fn fit(&self, data: Data<'_>, settings: &Settings) -> Result<PcaFit> {
        check_resamples(self.bootstrap)?;
        let units = Units::new(&self.groups, data.samples())?;
        threads::with_limit(settings.threads, || {
            if self.bootstrap == 0 {
                return self.fit_samples(data, settings);
            }
            let budget = &Budget::new(settings);
            let mut fit = self.fit_samples(data.clone(), settings)?;
            let mut again = self.clone();
            again.penalty.sparsity = self.penalty.sparsity.repeated(&fit.solution);
            let (resamples, data, model) = (self.bootstrap, &[data], &fit.model);
            let bootstrap = Bootstrap { resamples, units: &units, data, model, budget };
            bootstrap.measure(&mut fit.solution, |draw, settings| {
                again.fit_samples(draw[0].clone(), settings).map(|fit| (fit.solution, fit.model))
            })?;
            Ok(fit)
        })
    }

    /// Fits to a covariance matrix, which is turned into correlations if `scale` is set.
    pub fn fit_moments(&self, moments: Moments, settings: &Settings) -> Result<PcaFit> {
        threads::with_limit(settings.threads, || {
            check_no_draws(&self.groups, self.bootstrap)?;
            let (scaling, covariance) = Scaling::of_moments(&moments, self.scale)?;
            self.check(scaling.means.len(), settings)?;
            let Moments { names, means, .. } = moments;
            let operator = Arc::new(DenseSymmetric::new(covariance)?);
            let mut fit = self.solve(operator, None, scaling, names, settings)?;
            fit.model.centred = means.is_some();
            Ok(fit)
        })
    }

    fn check(&self, variables: usize, settings: &Settings) -> Result<()> {
        self.penalty.check()?;
        ensure!(
            !(self.penalty.shared && self.penalty.nonnegative && self.components > 1),
            "nonnegative orthogonal components have no variable in common, so they cannot be shared too"
        );
        settings.check(variables, self.components)
    }

    fn fit_samples(&self, data: Data<'_>, settings: &Settings) -> Result<PcaFit> {
        self.check(data.variables(), settings)?;
        let scaling = Scaling::of(&data, self.scale, settings)?;
        let (samples, variables) = (data.samples(), scaling.kept.len());
        self.check_rank((samples - 1).min(variables), "at most ")?;
        let dense = match data.values {
            Values::Dense(dense) => dense,
            Values::Sparse(sparse) => {
                let (operator, kept) =
                    (Arc::new(scaling.standardise_sparse(sparse)?), scaling.kept.clone());
                let mut fit = self.solve(operator.clone(), None, scaling, data.names, settings)?;
                let mut scores = Matrix::zeros(samples, self.components);
                operator.scores(&Origin::given(&fit.solution.x, &kept).x, scores.values_mut());
                vector::scale((samples as f64 - 1.0).sqrt(), scores.values_mut());
                fit.scores = Some(scores);
                return Ok(fit);
            }
        };
        settings.check_memory(
            2.0 * samples as f64 * variables as f64,
            format_args!("{samples} x {variables} numbers and their working copy"),
        )?;
        // A product with S reads only the columns in use, so S pays a little beyond square data.
        let mut fit = if variables <= samples.max((2 * samples).min(1000)) {
            let rows_of = |rows: std::ops::Range<usize>| {
                scaling.standardise(dense.subrows(rows.start, rows.len()))
            };
            let covariance = gram_by_blocks((samples, variables), settings, rows_of)?;
            self.solve(
                Arc::new(DenseSymmetric::new(covariance)?),
                None,
                scaling,
                data.names,
                settings,
            )?
        } else {
            let factor = scaling.standardise(dense);
            let outer = (samples <= FEW_SAMPLES).then(|| gram(factor.as_faer().transpose()));
            let operator = Arc::new(Factored::new(factor)?);
            let wide = outer.map(DenseSymmetric::new).transpose()?.map(|outer| (&*operator, outer));
            self.solve(operator.clone(), wide, scaling, data.names, settings)?
        };
        fit.scores = Some(fit.model.views[0].transform(&Data::dense(dense))?);
        Ok(fit)
    }

    fn check_rank(&self, rank: usize, qualifier: &str) -> Result<()> {
        let components = self.components;
        ensure!(
            components <= rank,
            "the number of components is {components}, but the centred data have rank {qualifier}{rank}, so further components would explain nothing"
        );
        Ok(())
    }

    fn solve(
        &self,
        operator: Arc<dyn SymmetricOperator>,
        wide: Option<Wide<'_>>,
        mut scaling: Scaling,
        names: Option<Vec<String>>,
        settings: &Settings,
    ) -> Result<PcaFit> {
        self.check_rank(operator.dimension(), "at most ")?;
        let budget = Budget::new(settings);
        let family = Components::new(operator, self.components)?;
        let origin = match &settings.start {
            Some(start) => Origin::given(start, &scaling.kept),
            None => self.principal_axes(&family, wide, &budget)?,
        };
        let mut solution = Fitter::fit(&family, self.penalty, origin, &budget)?;
        let explained_variance = family.adjusted_variances(&solution.x);
        solution.expand(&scaling.kept, scaling.means.len());
        solution.notes.splice(..0, std::mem::take(&mut scaling.notes));
        let view = scaling.into_view(solution.x.clone(), names);
        Ok(PcaFit {
            model: Model::new(ModelKind::Spca, solution.weight, vec![view]),
            solution,
            explained_variance_ratio: explained_variance.iter().map(|v| v / family.total).collect(),
            explained_variance,
            scores: None,
        })
    }

    fn principal_axes(
        &self,
        family: &Components,
        wide: Option<Wide<'_>>,
        budget: &Budget<'_>,
    ) -> Result<Origin> {
        let (count, tolerance) = (self.components, self.penalty.start_tolerance());
        let pairs = match &wide {
            Some((_, outer)) => spectrum::leading(outer, count, tolerance, budget)?,
            None => spectrum::leading(family.problem().operator(), count, tolerance, budget)?,
        };
        let Some((values, mut vectors)) = pairs else {
            return Ok(Origin::at(family.random_start(budget.settings.seed)));
        };
        self.check_rank(spectrum::rank(&values), "")?;
        if let Some((factor, _)) = wide {
            // If AAᵀu = λu, then Aᵀu is an eigenvector of S for the same λ.
            let mut images = Matrix::zeros(factor.dimension(), count);
            factor.adjoint(vectors.values(), images.values_mut());
            vectors = orthonormalize(images.as_faer());
        }
        let multipliers =
            Matrix::from_fn(count, count, |i, j| if i == j { -values[j] } else { 0.0 });
        let multipliers = Some(packed_multipliers(&[multipliers]));
        Ok(Origin { multipliers, ..Origin::at(vectors.into_values()) })
    }
}
