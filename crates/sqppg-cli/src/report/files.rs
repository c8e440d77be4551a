//! The files of `--out`.

use std::io::{self, Write};
use std::path::Path;

use sqppg::Matrix;
use sqppg_io::{OutputDir, write_csv};
use sqppg_models::Model;

use super::{Details, Report, Scored, score_names, side_by_side};
use crate::Result;
use crate::interrupt::Abandoning;
use crate::plots::{self, Axis};

struct Files(OutputDir);

impl Files {
    fn write(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        Ok(self.0.write(name, |out| content(&mut Abandoning(out)))?)
    }

    fn text(&mut self, name: &str, text: &str) -> Result<()> {
        self.write(name, |out| writeln!(out, "{}", text.trim_end()))
    }

    fn table(
        &mut self,
        name: &str,
        rows: &[String],
        columns: &[String],
        values: &Matrix,
    ) -> Result<()> {
        self.write(name, |out| write_csv(out, rows, columns, values.values()))
    }
}

impl Report<'_> {
    /// Gathers every file, ready to be committed.
    pub fn stage(&self, path: &Path) -> Result<OutputDir> {
        let mut files = Files(OutputDir::stage(path)?);
        files.write("summary.json", |out| self.write_json(out))?;
        let (x, variables, components) =
            (&self.solution.x, self.variable_names(), self.component_names());
        match &self.details {
            Details::Spca(fit, scored) => {
                let caption = |(name, share): (&String, &f64)| {
                    format!("{name} ({:.1}% of variance)", 100.0 * share)
                };
                let captions: Vec<String> =
                    components.iter().zip(&fit.explained_variance_ratio).map(caption).collect();
                self.stage_fit(&mut files, &fit.model, &captions)?;
                if let Some(scores) = &fit.scores {
                    files.table("scores.csv", &scored.names, &components, scores)?;
                    stage_scatter(&mut files, scored, scores, &captions, 1)?;
                }
            }
            Details::Mcca(fit, scored) => {
                self.stage_fit(&mut files, &fit.model, &components)?;
                if !fit.scores.is_empty() {
                    let names = score_names(fit.model.kind(), fit.model.views(), x.columns());
                    let scores = side_by_side(&fit.scores);
                    files.table("scores.csv", &scored.names, &names, &scores)?;
                    stage_scatter(&mut files, scored, &scores, &names, x.columns())?;
                }
            }
            Details::Modes { length } => {
                files.table("modes.csv", &variables, &components, x)?;
                files.text("modes.svg", &plots::modes(x, *length)?)?;
            }
            Details::Qcco => files.table("solution.csv", &variables, &components, x)?,
        }
        Ok(files.0)
    }

    fn stage_fit(&self, files: &mut Files, model: &Model, captions: &[String]) -> Result<()> {
        let (x, path) = (&self.solution.x, &self.solution.path);
        files.text("model.json", &model.to_json())?;
        files.table("loadings.csv", &self.variable_names(), &self.component_names(), x)?;
        files.text("loadings.svg", &plots::loadings(x, &self.qualified_names(), captions)?)?;
        if path.is_empty() {
            return Ok(());
        }
        files.write("path.csv", |out| {
            writeln!(out, "weight,nonzeros,explained,objective,converged")?;
            path.iter().try_for_each(|point| {
                let sqppg_models::PathPoint {
                    weight,
                    nonzeros,
                    explained,
                    objective,
                    converged,
                    ..
                } = point;
                writeln!(out, "{weight:?},{nonzeros:?},{explained:?},{objective:?},{converged}")
            })
        })?;
        files.text("path.svg", &plots::path(path, self.solution.weight, self.measure())?)
    }
}

/// Plots column `other` of the scores against the first, or a lone column against the row number.
fn stage_scatter(
    files: &mut Files,
    scored: &Scored,
    scores: &Matrix,
    names: &[String],
    other: usize,
) -> Result<()> {
    let numbers: Vec<f64> = (1..=scores.rows()).map(|i| i as f64).collect();
    let axis = |j: usize| Axis { title: &names[j], values: scores.column(j) };
    let (across, up) = if other < scores.columns() {
        (axis(0), axis(other))
    } else {
        (Axis { title: "sample", values: &numbers }, axis(0))
    };
    files.text("scores.svg", &plots::scores(across, up, scored.label.as_ref())?)
}
