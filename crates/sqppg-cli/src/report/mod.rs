//! A finished run, and the forms in which it reaches the user.

mod files;
mod html;
mod json;
mod text;
mod variables;

use sqppg::Matrix;
use sqppg_models::{MccaFit, Model, ModelKind, ModelView, PcaFit, Profile, Solution};

use crate::Result;
use crate::input::Samples;
use crate::plots::{self, Axis};

/// The variables that the heat map and the correlation circle have room to name.
pub const PROFILED: usize = 42;

pub struct Report<'a> {
    pub solution: &'a Solution,
    pub variables: Option<Vec<String>>,
    pub details: Details<'a>,
}

pub enum Details<'a> {
    /// With the stem of the file's name.
    Spca(&'a PcaFit, Scored, String),
    Mcca(&'a MccaFit, Scored),
    /// With the length of the grid, if the operator has one.
    Modes {
        length: Option<f64>,
    },
    Qcco,
}

/// The samples that a fit scores.
pub struct Scored {
    names: Vec<String>,
    /// The name and values of the label that colours them.
    label: Option<(String, Vec<String>)>,
    pub profile: Option<Profile>,
}

impl Scored {
    pub fn new(samples: Samples, colour_by: Option<&str>) -> Result<Self> {
        let names = samples.names_or_positions();
        let label = match colour_by {
            Some(wanted) => Some((wanted.to_owned(), samples.label("--colour-by", wanted)?)),
            None => samples.labels.into_iter().next(),
        };
        Ok(Self { names, label, profile: None })
    }

    /// Plots two columns of the scores, or if there is no second one the first against the row number.
    fn scatter(&self, scores: &Matrix, names: &[String], pair: (usize, usize)) -> Result<String> {
        let numbers: Vec<f64> = (1..=scores.rows()).map(|i| i as f64).collect();
        let axis = |j: usize| Axis { title: &names[j], values: scores.column(j) };
        let (across, up) = if pair.1 < scores.columns() {
            (axis(pair.0), axis(pair.1))
        } else {
            (Axis { title: "sample", values: &numbers }, axis(pair.0))
        };
        plots::scores(across, up, self.label.as_ref())
    }
}

impl Report<'_> {
    /// The variables' names, or their numbers from 1.
    fn variable_names(&self) -> Vec<String> {
        self.variables
            .clone()
            .unwrap_or_else(|| (1..=self.solution.x.rows()).map(|i| i.to_string()).collect())
    }

    fn component_names(&self) -> Vec<String> {
        let prefix = match self.details {
            Details::Spca(..) => "PC",
            Details::Mcca(..) => "CC",
            Details::Modes { .. } => "mode ",
            Details::Qcco => return vec!["x".into()],
        };
        (1..=self.solution.x.columns()).map(|k| format!("{prefix}{k}")).collect()
    }

    /// The names, with the view's before each if there are views.
    fn qualified_names(&self) -> Vec<String> {
        let Details::Mcca(fit, _) = self.details else { return self.variable_names() };
        let qualify = |(view, name)| format!("{view}: {name}");
        views_and_names(&fit.model, "").map(qualify).collect()
    }

    /// What the path's `explained` is.
    fn measure(&self) -> &'static str {
        if matches!(self.details, Details::Mcca(..)) {
            "mean correlation"
        } else {
            "adjusted variance"
        }
    }
}

/// Each variable's view, or `untitled`, and its name or else its number in that view.
fn views_and_names<'m>(
    model: &'m Model,
    untitled: &'m str,
) -> impl Iterator<Item = (&'m str, String)> {
    model.views().iter().flat_map(move |view| {
        let name = |j: usize| {
            view.variables().map_or_else(|| (j + 1).to_string(), |names| names[j].clone())
        };
        (0..view.means().len()).map(move |j| (view.title().unwrap_or(untitled), name(j)))
    })
}

fn title(view: &ModelView) -> &str {
    view.title().unwrap_or_default()
}

/// The columns of a table of scores: view after view, and within each the components.
pub fn score_names(kind: ModelKind, views: &[ModelView], components: usize) -> Vec<String> {
    let name = move |view: &ModelView, k| {
        if kind == ModelKind::Spca { format!("PC{k}") } else { format!("{} CC{k}", title(view)) }
    };
    views.iter().flat_map(|view| (1..=components).map(move |k| name(view, k))).collect()
}

/// Joins matrices of the same height and width.
pub fn side_by_side(parts: &[Matrix]) -> Matrix {
    let width = parts[0].columns();
    Matrix::from_fn(parts[0].rows(), width * parts.len(), |i, j| parts[j / width][(i, j % width)])
}

pub fn by_rows(matrix: &Matrix) -> Vec<Vec<f64>> {
    (0..matrix.rows()).map(|i| (0..matrix.columns()).map(|j| matrix[(i, j)]).collect()).collect()
}
