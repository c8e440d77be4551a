//! The files of `--out`.

use std::io::{self, Write};
use std::path::Path;

use sqppg::Matrix;
use sqppg_io::{OutputDir, write_csv};
use sqppg_models::Model;

use super::{Details, Report, score_names, side_by_side, variables};
use crate::Result;
use crate::interrupt::Abandoning;
use crate::plots;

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
            Details::Spca(fit, scored, stem) => {
                let caption = |(name, share): (&String, &f64)| {
                    format!("{name} ({:.1}% of variance)", 100.0 * share)
                };
                let captions: Vec<String> =
                    components.iter().zip(&fit.explained_variance_ratio).map(caption).collect();
                self.stage_fit(&mut files, &fit.model, stem, &captions)?;
                if let Some(scores) = &fit.scores {
                    files.table("scores.csv", &scored.names, &components, scores)?;
                    files.text("scores.svg", &scored.scatter(scores, &captions, (0, 1))?)?;
                }
            }
            Details::Mcca(fit, scored) => {
                self.stage_fit(&mut files, &fit.model, "", &components)?;
                if !fit.scores.is_empty() {
                    let names = score_names(fit.model.kind(), fit.model.views(), x.columns());
                    let scores = side_by_side(&fit.scores);
                    files.table("scores.csv", &scored.names, &names, &scores)?;
                    files
                        .text("scores.svg", &scored.scatter(&scores, &names, (0, x.columns()))?)?;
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

    fn stage_fit(
        &self,
        files: &mut Files,
        model: &Model,
        untitled: &str,
        captions: &[String],
    ) -> Result<()> {
        let (x, path) = (&self.solution.x, &self.solution.path);
        files.text("model.json", &model.to_json())?;
        files.table("loadings.csv", &self.variable_names(), &self.component_names(), x)?;
        files
            .write("variables.csv", |out| variables::write(out, self.solution, model, untitled))?;
        files.text("report.html", &self.html(model, untitled, captions)?)?;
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
        files.text("path.svg", &plots::path(path, self.measure())?)
    }
}
