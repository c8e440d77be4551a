//! `report.html`: one file with no script and no link, in which users' names are only ever text.

mod figures;
mod tables;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sqppg_models::Model;

use super::{Details, Report};
use crate::Result;
use crate::console::{printable, take_notes};

/// Should a name ever pass for markup, it could still load and run nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

impl Report<'_> {
    /// A view without a title is called `untitled`. `captions` describe the components.
    pub(super) fn html(
        &self,
        model: &Model,
        untitled: &str,
        captions: &[String],
    ) -> Result<String> {
        let views: Vec<String> =
            model.views().iter().map(|view| printable(view.title().unwrap_or(untitled))).collect();
        let method = match self.details {
            Details::Mcca(..) => "Sparse multiview CCA",
            _ => "Sparse PCA",
        };
        let title = format!("{method} of {}", views.join(", "));
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { (title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (title) }
                    (self.overview(model))
                    (self.components_table(&views))
                    h2 { "What was read and chosen" }
                    ul { @for note in take_notes() { li { (note) } } }
                    (self.tuning_figure()?)
                    (self.path_figure()?)
                    (self.loadings_tables(model, &views, captions))
                    (self.score_figures(captions)?)
                    (self.profile_figures(model, &views, captions)?)
                    h2 { "The solve" }
                    p {
                        "sqppg " (env!("CARGO_PKG_VERSION")) " made this fit by the method "
                        (self.solution.method.name()) ". It ended with this message: "
                        (self.solution.message) "."
                    }
                }
            }
        };
        Ok(page.into_string())
    }

    fn overview(&self, model: &Model) -> Markup {
        let solution = self.solution;
        let measured = model.views().iter().filter(|view| !view.is_outcome());
        let uses: Vec<bool> =
            measured.flat_map(|view| (0..view.means().len()).map(|j| view.uses(j))).collect();
        html! {
            @if !solution.converged() {
                p.warning { "The fit did not converge, so these are not its final figures: " (solution.message) "." }
            }
            p {
                "The fit uses " (uses.iter().filter(|&&used| used).count()) " of " (uses.len()) " variables. "
                @if solution.fixed_support {
                    "They were chosen directly, and fitted with no penalty."
                } @else {
                    "The weight of its penalty is " (format!("{:?}", solution.weight)) "."
                }
            }
        }
    }
}

/// The pairs i < j below `count`, with those among the first few first.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}
