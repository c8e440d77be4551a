//! The views, from the user's samples to a problem and from its solution back to their variables.

use sqppg::Matrix;

use super::design::Design;
use super::family::Canonical;
use super::outcome::Outcome;
use super::{SparseMcca, covariance, shrinkage};
use crate::error::{Result, ensure};
use crate::scaling::Scaling;
use crate::{Data, ModelView, Settings};

/// A view, ready to fit.
pub(super) struct View {
    pub title: String,
    pub names: Option<Vec<String>>,
    /// That of the variables that are fitted, which for an outcome are not its own.
    pub scaling: Scaling,
    pub shrinkage: f64,
    pub outcome: Option<Outcome>,
}

impl SparseMcca {
    /// The problem that these samples pose.
    pub(super) fn prepare(
        &self,
        data: &[Data<'_>],
        settings: &Settings,
    ) -> Result<(Canonical, Vec<View>)> {
        let is_outcome: Vec<bool> = data.iter().map(|view| view.is_outcome).collect();
        let shrinkage = self.given_shrinkage(&is_outcome)?;
        let (mut views, mut stand_ins): (Vec<View>, Vec<Option<Matrix>>) = Default::default();
        for (index, view) in data.iter().enumerate() {
            let title = view.title.clone().unwrap_or_else(|| format!("view {}", index + 1));
            let (samples, expected) = (view.samples(), data[0].samples());
            ensure!(
                samples == expected,
                "{title} has {samples} rows, but {} has {expected}",
                views[0].title
            );
            let prepared = self.view(view, title.clone(), shrinkage[index], settings);
            let (view, stand_in) = prepared.map_err(|error| error.within(&title))?;
            views.push(view);
            stand_ins.push(stand_in);
        }
        self.check_sizes(&views)?;
        let fitted: Vec<Data<'_>> = (data.iter().zip(&stand_ins))
            .map(|(own, stand_in)| stand_in.as_ref().map_or_else(|| own.clone(), Data::from))
            .collect();
        let parts = covariance::from_samples(&fitted, &views, self.components, settings)?;
        let design = Design::new(self.design.as_ref(), data.len())?;
        Ok((Canonical::new(parts, &views, design, self.components)?, views))
    }

    /// With the samples that stand in for those of an outcome.
    fn view(
        &self,
        data: &Data<'_>,
        title: String,
        shrinkage: Option<f64>,
        settings: &Settings,
    ) -> Result<(View, Option<Matrix>)> {
        let names = data.names.clone();
        if data.is_outcome {
            let (outcome, fitted) = Outcome::new(data, self.components, settings)?;
            let scaling = Scaling::of(&Data::from(&fitted), false, settings)?;
            let view = View { title, names, scaling, shrinkage: 1.0, outcome: Some(outcome) };
            return Ok((view, Some(fitted)));
        }
        let mut scaling = Scaling::of(data, self.scale, settings)?;
        let shrinkage = match shrinkage {
            Some(given) => given,
            None if self.scale => shrinkage::estimate(data, &scaling, settings)?,
            None => {
                let standard = Scaling::of(data, true, settings)?;
                shrinkage::in_units(shrinkage::estimate(data, &standard, settings)?, &standard)
            }
        };
        if shrinkage == 0.0 && scaling.kept.len() + 1 >= data.samples() {
            scaling.notes.push(
                "With no shrinkage, this many variables can match any scores exactly.".into(),
            );
        }
        Ok((View { title, names, scaling, shrinkage, outcome: None }, None))
    }

    pub(super) fn check_sizes(&self, views: &[View]) -> Result<()> {
        views.iter().try_for_each(|view| view.check_rank(view.scaling.kept.len(), self.components))
    }

    /// Each view's T, where the user gave one.
    pub(super) fn given_shrinkage(&self, is_outcome: &[bool]) -> Result<Vec<Option<f64>>> {
        for shrinkage in &self.shrinkage {
            ensure!(
                (0.0..=1.0).contains(shrinkage),
                "the shrinkage is {shrinkage}, but must be from 0 to 1"
            );
        }
        if self.shrinkage.len() <= 1 {
            return Ok(vec![self.shrinkage.first().copied(); is_outcome.len()]);
        }
        per_view(&self.shrinkage, is_outcome, "shrinkages")
    }
}

/// A value for each view but the outcomes, from a list with or without entries for them.
pub(super) fn per_view<T: Copy>(
    given: &[T],
    is_outcome: &[bool],
    things: &str,
) -> Result<Vec<Option<T>>> {
    let (count, views) = (given.len(), is_outcome.iter().filter(|&&is| !is).count());
    let lists_outcomes = count == is_outcome.len();
    ensure!(count == views || lists_outcomes, "there are {count} {things} for {views} views");
    let mut given = given.iter().copied();
    let value = |&is_outcome: &bool| {
        if is_outcome && !lists_outcomes { None } else { given.next().filter(|_| !is_outcome) }
    };
    Ok(is_outcome.iter().map(value).collect())
}

impl View {
    pub fn check_rank(&self, rank: usize, components: usize) -> Result<()> {
        ensure!(
            components <= rank,
            "the number of components is {components}, but {} has rank at most {rank}",
            self.title
        );
        Ok(())
    }

    /// That of the user's variables.
    pub fn own_scaling(&self) -> &Scaling {
        self.outcome.as_ref().map_or(&self.scaling, |outcome| &outcome.scaling)
    }

    /// T for the user's variables. An outcome's are not shrunk.
    pub fn own_shrinkage(&self) -> f64 {
        if self.outcome.is_some() { 0.0 } else { self.shrinkage }
    }

    /// The weights of those of the user's variables that vary, from the rows of `x` from `first` on.
    pub fn own_weights(&self, x: &Matrix, first: usize) -> Matrix {
        let fitted = Matrix::from_faer(x.as_faer().subrows(first, self.scaling.kept.len()));
        self.outcome.as_ref().map_or_else(|| fitted.clone(), |outcome| outcome.own_weights(&fitted))
    }

    /// The part of a model that applies the rows of `x` from `first` on.
    pub fn into_model(self, x: &Matrix, first: usize) -> ModelView {
        let weights = self.own_weights(x, first);
        let is_outcome = self.outcome.is_some();
        let scaling = self.outcome.map_or(self.scaling, |outcome| outcome.scaling);
        let loadings = scaling.with_constants(&weights);
        let mut part = scaling.into_view(loadings, self.names);
        (part.title, part.outcome) = (Some(self.title), is_outcome);
        part
    }
}

/// The point of the problem for `x`, which has a row for each of the user's variables.
pub(super) fn fitted_point(views: &[View], x: &Matrix) -> Matrix {
    let (mut parts, mut first) = (Vec::new(), 0);
    for view in views {
        let Scaling { kept, means, .. } = view.own_scaling();
        let own = Matrix::from_fn(kept.len(), x.columns(), |i, k| x[(first + kept[i], k)]);
        parts.push(
            view.outcome
                .as_ref()
                .map_or_else(|| own.clone(), |outcome| outcome.fitted_weights(&own)),
        );
        first += means.len();
    }
    stacked(&parts)
}

/// Matrices of one width, each below the last.
pub(super) fn stacked(parts: &[Matrix]) -> Matrix {
    let mut whole = Matrix::zeros(parts.iter().map(Matrix::rows).sum(), parts[0].columns());
    for k in 0..whole.columns() {
        let column: Vec<&[f64]> = parts.iter().map(|part| part.column(k)).collect();
        whole.column_mut(k).copy_from_slice(&column.concat());
    }
    whole
}
