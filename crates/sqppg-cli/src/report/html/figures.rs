//! The report's plots. The plotting library has escaped the text in them.

use maud::{Markup, PreEscaped, html};
use sqppg::Matrix;
use sqppg_models::{MccaFit, Model, Profile};

use super::pairs;
use crate::Result;
use crate::plots;
use crate::report::{Details, Report, Scored, score_names, side_by_side, views_and_names};

/// More plots of scores than this would make a file too large to send.
const MOST_SCATTERS: usize = 12;
/// Every pair of this many leading components is plotted. Each later one is plotted once.
const LEADING: usize = 4;

/// Two columns of the scores, and their correlation if there are two.
type Scatter = ((usize, usize), Option<f64>);

impl Report<'_> {
    pub(super) fn tuning_figure(&self) -> Result<Markup> {
        let Some(tuning) = &self.solution.tuning else { return Ok(html! {}) };
        Ok(html! {
            h2 { "The choice of the number of variables" }
            p {
                "Each point is the " (tuning.measure.name()) " of samples that were held out of the fit, "
                "with a bar of one standard error, which for a correlation is cut to 0.02. The choice is the fewest variables whose bar reaches "
                "the line through the best point."
            }
            figure { (PreEscaped(plots::tuning(tuning)?)) }
        })
    }

    pub(super) fn path_figure(&self) -> Result<Markup> {
        if self.solution.path.is_empty() {
            return Ok(html! {});
        }
        let plot = plots::path(&self.solution.path, self.measure())?;
        Ok(html! { h2 { "The path" } figure { (PreEscaped(plot)) } })
    }

    /// The samples and their scores, view after view, unless the fit was to a matrix.
    fn scored(&self) -> Option<(&Scored, Matrix)> {
        match &self.details {
            Details::Spca(fit, scored, _) => Some((scored, fit.scores.clone()?)),
            Details::Mcca(fit, scored) if !fit.scores.is_empty() => {
                Some((scored, side_by_side(&fit.scores)))
            }
            _ => None,
        }
    }

    pub(super) fn score_figures(&self, captions: &[String]) -> Result<Markup> {
        let Some((scored, scores)) = self.scored() else { return Ok(html! {}) };
        let components = captions.len();
        let (names, scatters) = match self.details {
            Details::Mcca(fit, _) => {
                let names = score_names(fit.model.kind(), fit.model.views(), components);
                (names, between_views(fit, scored.profile.as_ref()))
            }
            _ => {
                let correlations = scored.profile.as_ref().map(|one| &one.score_correlations[0]);
                (captions.to_vec(), between_components(components, correlations))
            }
        };
        Ok(html! {
            h2 { "Scores" }
            p {
                "Each point is a sample. "
                @if scatters.len() > MOST_SCATTERS {
                    "These are the first " (MOST_SCATTERS) " pairs, and scores.csv has all the scores."
                }
            }
            div.panels.wide {
                @for &(pair, correlation) in scatters.iter().take(MOST_SCATTERS) {
                    figure {
                        @if let Some(correlation) = correlation {
                            figcaption { (format!("Correlation {correlation:.2}").replace("-0.00", "0.00")) }
                        }
                        (PreEscaped(scored.scatter(&scores, &names, pair)?))
                    }
                }
            }
        })
    }

    pub(super) fn profile_figures(
        &self,
        model: &Model,
        views: &[String],
        captions: &[String],
    ) -> Result<Markup> {
        let Some((scored, scores)) = self.scored() else { return Ok(html! {}) };
        let Some(profile) = scored.profile.as_ref().filter(|one| !one.variables.is_empty()) else {
            return Ok(html! {});
        };
        let all: Vec<String> = views_and_names(model, "").map(|(_, name)| name).collect();
        let chosen = |all: &[String]| -> Vec<String> {
            profile.variables.iter().map(|&i| all[i].clone()).collect()
        };
        let rows = chosen(&self.qualified_names());
        Ok(html! {
            @if let [first, second, ..] = captions {
                h2 { "Correlation circle" }
                p {
                    "Each point is one of the " (rows.len()) " variables with the largest loadings, at its "
                    "correlations with the first two components of its view. Those near the circle are well "
                    "described by these two. Names are left out where they would overlap."
                }
                figure { (PreEscaped(plots::circle(profile, &chosen(&all), views, [first, second])?)) }
            }
            h2 { "Heat map" }
            p {
                "Each row is one of the " (rows.len()) " variables with the largest loadings, in standard "
                "deviations from its mean. Each column is a sample, ordered by "
                @if scored.label.is_some() { "its label and then by " }
                "its first score."
            }
            figure {
                (PreEscaped(plots::heat_map(&profile.values, &rows, scores.column(0), scored.label.as_ref())?))
            }
        })
    }
}

fn between_components(count: usize, correlations: Option<&Matrix>) -> Vec<Scatter> {
    if count == 1 {
        return vec![((0, 1), None)];
    }
    let later =
        (LEADING..count).step_by(2).map(|k| if k + 1 < count { (k, k + 1) } else { (0, k) });
    let all = pairs(count.min(LEADING)).chain(later);
    all.map(|pair| (pair, correlations.map(|matrix| matrix[pair]))).collect()
}

/// The pairs of measured views, then each one's first two components, then the pairs with an outcome.
fn between_views(fit: &MccaFit, profile: Option<&Profile>) -> Vec<Scatter> {
    let (components, views) = (fit.correlations.len(), fit.model.views());
    let (mut scatters, mut with_outcome) = (Vec::new(), Vec::new());
    for (k, matrix) in fit.correlations.iter().enumerate() {
        for (i, j) in pairs(views.len()) {
            let list = if views[i].is_outcome() || views[j].is_outcome() {
                &mut with_outcome
            } else {
                &mut scatters
            };
            list.push(((i * components + k, j * components + k), Some(matrix[(i, j)])));
        }
    }
    for view in (0..views.len()).filter(|&view| components > 1 && !views[view].is_outcome()) {
        let correlation = profile.map(|profile| profile.score_correlations[view][(0, 1)]);
        scatters.push(((view * components, view * components + 1), correlation));
    }
    scatters.append(&mut with_outcome);
    scatters
}
