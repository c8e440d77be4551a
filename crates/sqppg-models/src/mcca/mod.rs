//! Sparse multiview CCA: minimise −tr(XᵀΣX) + W‖X‖₁ subject to XᵢᵀΣᵢᵢXᵢ = I for each view i.

mod covariance;
mod family;
mod held_out;
mod moments;
mod pairing;
mod shared_key;
mod shrinkage;
mod start;

pub use moments::FourthMoments;
pub use pairing::{Pairing, ViewRows, pair_rows};
pub use shared_key::find_shared_key;

use sqppg::Matrix;
use sqppg_linalg::threads;

use crate::error::{Result, ensure};
use crate::fitting::{Budget, Fitter, Origin};
use crate::resampling::{Bootstrap, Units, check_resamples};
use crate::scaling::Scaling;
use crate::{Data, Model, ModelKind, Penalty, Settings, Solution};
use family::Canonical;

/// What multiview CCA to fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SparseMcca {
    /// The number of components, which are fitted jointly.
    pub components: usize,
    /// The penalty and the choice of its weight. Nonzeros are counted over all views.
    pub penalty: Penalty,
    /// Whether Σ holds correlations, as by default, or covariances.
    pub scale: bool,
    /// T in (1 − T)·Σᵢᵢ + T·I: one for all views or one each. If empty, as by default, it is
    /// estimated for each view of samples, and is 0 for a given matrix.
    pub shrinkage: Vec<f64>,
    /// The folds of the cross-validation, 5 by default; 0 for none.
    pub folds: usize,
    /// A label for each sample, or none. Samples with the same label stay together in folds and resamples.
    pub groups: Vec<String>,
    /// The resamples behind [`Solution::stability`], up to 100,000; none by default.
    pub bootstrap: usize,
}

/// A fitted multiview CCA.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MccaFit {
    /// The weights, view after view, and how they were found.
    pub solution: Solution,
    /// What scores new samples.
    pub model: Model,
    /// Each view's T.
    pub shrinkage: Vec<f64>,
    /// Per component, the correlations between the views' scores.
    pub correlations: Vec<Matrix>,
    /// The same for samples that the weights were not fitted to.
    pub held_out_correlations: Option<Vec<Matrix>>,
    /// Per view, a row per sample and a column per component. Empty for a given matrix.
    pub scores: Vec<Matrix>,
}

/// A view, ready to fit.
struct View {
    title: String,
    names: Option<Vec<String>>,
    scaling: Scaling,
    shrinkage: f64,
}

impl SparseMcca {
    /// This many components, with estimated shrinkage and the default choice of weight.
    pub fn new(components: usize) -> Self {
        Self {
            components,
            penalty: Penalty::default(),
            scale: true,
            shrinkage: Vec::new(),
            folds: 5,
            groups: Vec::new(),
            bootstrap: 0,
        }
    }

    /// Fits to views whose rows are the same samples in the same order; see [`pair_rows`].
    pub fn fit(&self, data: &[Data<'_>], settings: &Settings) -> Result<MccaFit> {
        ensure!(self.folds != 1, "the number of folds is 1, but must be 0 or at least 2");
        check_resamples(self.bootstrap)?;
        let units = Units::new(&self.groups, data.first().map_or(0, Data::samples))?;
        threads::with_limit(settings.threads, || {
            let budget = Budget::new(settings);
            let mut fit = self.fit_samples(data, settings)?;
            fit.scores = fit.model.scores(data)?;
            if self.folds > 0 && fit.solution.converged() {
                match self.cross_validate(data, &units, fit.solution.weight, &budget) {
                    Ok(correlations) => fit.held_out_correlations = Some(correlations),
                    Err(cause) => {
                        fit.solution.notes.push(format!("No held-out correlation: {cause}."))
                    }
                }
            }
            self.measure_stability(&mut fit, data, &units, &budget)?;
            settings
                .poll()
                .or_else(|stop| if fit.solution.converged() { Err(stop) } else { Ok(()) })?;
            Ok(fit)
        })
    }

    /// Resamples keep the full fit's shrinkage, since repeated samples would bias its estimate.
    fn measure_stability(
        &self,
        fit: &mut MccaFit,
        data: &[Data<'_>],
        units: &Units,
        budget: &Budget<'_>,
    ) -> Result<()> {
        let mut again = self.clone();
        again.penalty.sparsity = self.penalty.sparsity.repeated(&fit.solution);
        again.shrinkage.clone_from(&fit.shrinkage);
        let (resamples, model) = (self.bootstrap, &fit.model);
        let bootstrap = Bootstrap { resamples, units, data, model, budget };
        bootstrap.measure(&mut fit.solution, |draw, settings| {
            again.fit_samples(draw, settings).map(|fit| (fit.solution, fit.model))
        })
    }

    fn check(&self, views: usize, variables: usize, settings: &Settings) -> Result<()> {
        ensure!(views >= 2, "at least 2 views are needed, but there is {views}");
        let given = self.shrinkage.len();
        ensure!(given <= 1 || given == views, "there are {given} shrinkages for {views} views");
        for shrinkage in &self.shrinkage {
            ensure!(
                (0.0..=1.0).contains(shrinkage),
                "the shrinkage is {shrinkage}, but must be from 0 to 1"
            );
        }
        self.penalty.check()?;
        settings.check(variables, self.components)
    }

    fn check_sizes(&self, views: &[View]) -> Result<()> {
        views.iter().try_for_each(|view| view.check_rank(view.scaling.kept.len(), self.components))
    }

    fn given_shrinkage(&self, view: usize) -> Option<f64> {
        self.shrinkage.get(view).or(self.shrinkage.first()).copied()
    }

    fn fit_samples(&self, data: &[Data<'_>], settings: &Settings) -> Result<MccaFit> {
        self.check(data.len(), data.iter().map(Data::variables).sum(), settings)?;
        let mut views: Vec<View> = Vec::new();
        for (index, view) in data.iter().enumerate() {
            let title = view.title.clone().unwrap_or_else(|| format!("view {}", index + 1));
            let (samples, expected) = (view.samples(), data[0].samples());
            ensure!(
                samples == expected,
                "{title} has {samples} rows, but {} has {expected}",
                views[0].title
            );
            let mut scaling =
                Scaling::of(view, self.scale, settings).map_err(|e| e.within(&title))?;
            let shrinkage = match self.given_shrinkage(index) {
                Some(given) => given,
                None if self.scale => shrinkage::estimate(view, &scaling, settings)?,
                None => shrinkage::estimate(view, &Scaling::of(view, true, settings)?, settings)?,
            };
            if shrinkage == 0.0 && scaling.kept.len() + 1 >= samples {
                scaling.notes.push(
                    "With no shrinkage, this many variables can match any scores exactly.".into(),
                );
            }
            views.push(View { title, names: view.names.clone(), scaling, shrinkage });
        }
        self.check_sizes(&views)?;
        let family = covariance::from_samples(data, &views, self.components, settings)?;
        self.solve(&family, views, settings)
    }

    fn solve(&self, family: &Canonical, views: Vec<View>, settings: &Settings) -> Result<MccaFit> {
        let (budget, kept) = (Budget::new(settings), kept_variables(&views));
        let origin = match &settings.start {
            Some(start) => Origin::given(start, &kept),
            None => start::unpenalised(family, &views, self.penalty.start_tolerance(), &budget)?,
        };
        let mut solution = Fitter::fit(family, self.penalty, origin, &budget)?;
        let correlations = family.correlations(&solution.x);
        solution.expand(&kept, views.iter().map(|view| view.scaling.means.len()).sum());
        let shrinkage = views.iter().map(|view| view.shrinkage).collect();
        let (mut parts, mut notes, mut first) = (Vec::new(), Vec::new(), 0);
        for View { title, names, scaling, .. } in views {
            let size = scaling.means.len();
            notes.extend(scaling.notes.iter().map(|note| format!("{title}: {note}")));
            let mut part = scaling
                .into_view(Matrix::from_faer(solution.x.as_faer().subrows(first, size)), names);
            part.title = Some(title);
            parts.push(part);
            first += size;
        }
        solution.notes.splice(..0, notes);
        let model = Model::new(ModelKind::Mcca, solution.weight, parts);
        Ok(MccaFit {
            solution,
            model,
            shrinkage,
            correlations,
            held_out_correlations: None,
            scores: Vec::new(),
        })
    }
}

impl View {
    fn check_rank(&self, rank: usize, components: usize) -> Result<()> {
        ensure!(
            components <= rank,
            "the number of components is {components}, but {} has rank at most {rank}",
            self.title
        );
        Ok(())
    }
}

/// The variables that vary, numbered through all the views.
fn kept_variables(views: &[View]) -> Vec<usize> {
    let (mut kept, mut first) = (Vec::new(), 0);
    for view in views {
        kept.extend(view.scaling.kept.iter().map(|j| first + j));
        first += view.scaling.means.len();
    }
    kept
}
