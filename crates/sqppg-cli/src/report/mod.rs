//! A finished run, and the forms in which it reaches the user.

mod files;
mod json;
mod text;

use sqppg::Matrix;
use sqppg_models::{MccaFit, ModelKind, ModelView, PcaFit, Solution};

use crate::Result;
use crate::input::Samples;

pub struct Report<'a> {
    pub solution: &'a Solution,
    pub variables: Option<Vec<String>>,
    pub details: Details<'a>,
}

pub enum Details<'a> {
    Spca(&'a PcaFit, Scored),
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
}

impl Scored {
    pub fn new(samples: Samples, colour_by: Option<&str>) -> Result<Self> {
        let names = samples.names_or_positions();
        let label = samples
            .labels
            .into_iter()
            .find(|(name, _)| colour_by.is_none_or(|wanted| wanted == name));
        let by_name = samples.id_column.filter(|name| Some(name.as_str()) == colour_by);
        let label = label.or(by_name.map(|name| (name, names.clone())));
        if let (Some(wanted), None) = (colour_by, &label) {
            return Err(format!(
                "--colour-by {wanted:?} is not a label; --label makes a column one"
            )
            .into());
        }
        Ok(Self { names, label })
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
        let qualify = |view: &ModelView| -> Vec<String> {
            let name = |j: usize| {
                view.variables().map_or_else(|| (j + 1).to_string(), |names| names[j].clone())
            };
            (0..view.means().len()).map(|j| format!("{}: {}", title(view), name(j))).collect()
        };
        fit.model.views().iter().flat_map(qualify).collect()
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
