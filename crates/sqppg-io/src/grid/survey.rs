//! The first pass: counting samples, and telling numeric variables from labels.

use super::layout::Layout;
use super::number::{is_any_number, resembles_number};
use super::visit::Grid;
use crate::error::{Error, Result, counted, invalid, listed, quoted};
use crate::memory::check_memory;
use crate::names::{position, restore};
use crate::options::{Missing, ReadOptions};

/// Text is a label only with this many texts to each number. Any closer mixture is more likely
/// a numeric variable with mistakes in it.
const TEXTS_PER_NUMBER: usize = 10;

/// What one `String` costs beyond its text, the allocator's share included.
const STRING_BYTES: u128 = 48;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Numeric,
    Label,
    /// A label because `--label` names it.
    ChosenLabel,
    Empty,
}

/// A column of the file, or a row if it is transposed.
#[derive(Default)]
pub(super) struct Variable {
    pub name: Option<String>,
    /// Its position in the file from 1, as `--label` takes it.
    pub position: usize,
    pub role: Role,
    numbers: usize,
    texts: usize,
    near_numbers: usize,
    bytes: usize,
    /// The line, column and quoted content of its first text.
    first_text: Option<Box<(u64, usize, String)>>,
}

pub(super) struct Survey {
    pub variables: Vec<Variable>,
    pub samples: usize,
}

impl Variable {
    pub fn own_name(&self) -> Option<&str> {
        self.name.as_deref().filter(|name| !name.is_empty())
    }

    /// How `--label` would name it.
    pub fn handle(&self) -> String {
        self.own_name().map_or_else(|| self.position.to_string(), quoted)
    }

    /// The variable's name in brackets, to follow a place.
    pub fn bracketed(&self) -> String {
        self.own_name().map(|name| format!(" ({})", quoted(name))).unwrap_or_default()
    }
}

pub(super) fn survey(
    grid: &mut dyn Grid,
    layout: &Layout,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Survey> {
    let columns = layout.value_columns();
    let per_variable = size_of::<Variable>() as u128 + 3 * STRING_BYTES;
    let mut variables = Vec::new();
    if !options.transpose {
        check_memory(columns.len() as u128 * per_variable, counted(columns.len(), "column"))?;
        variables.extend(columns.clone().map(|column| Variable {
            name: layout.column_name(column),
            position: column + 1,
            ..Variable::default()
        }));
    }
    let (mut rows, mut needed, mut name_bytes) = (0, 0, 0);
    let skipped = layout.each_data_row(grid, |index, row| {
        rows += 1;
        if layout.named_rows {
            name_bytes += STRING_BYTES + row.get(layout.frame.columns.start).len() as u128;
        }
        if options.transpose {
            needed += per_variable;
            let name = layout.row_name(row);
            variables.push(Variable { name, position: index + 1, ..Variable::default() });
        }
        for (offset, column) in columns.clone().enumerate() {
            let variable = &mut variables[if options.transpose { index } else { offset }];
            let cell = row.get(column);
            variable.bytes += cell.len();
            needed += 8 * u128::from(!cell.is_empty());
            match layout.frame.notation.parse(cell) {
                Some(value) => variable.numbers += usize::from(!value.is_nan()),
                None => {
                    variable.texts += 1;
                    variable.near_numbers += usize::from(resembles_number(cell));
                    let first = || Box::new((row.line, column, quoted(cell)));
                    variable.first_text.get_or_insert_with(first);
                }
            }
        }
        check_memory(needed + name_bytes, format_args!("the first {rows} rows"))
    })?;
    if skipped > 0 {
        notes.push(format!("Skipped empty rows or comments in {}.", counted(skipped, "place")));
    }

    choose_labels(&mut variables, layout, options)?;
    let samples = if options.transpose { columns.len() } else { rows };
    let mut needed = name_bytes + variables.len() as u128 * per_variable;
    for variable in &mut variables {
        variable.role = role(variable, layout, options)?;
        needed += match variable.role {
            Role::Numeric => 8 * samples as u128,
            Role::Label | Role::ChosenLabel => {
                STRING_BYTES * samples as u128 + variable.bytes as u128
            }
            Role::Empty => 0,
        };
    }
    if variables.iter().all(|variable| variable.role != Role::Numeric) {
        let example = variables.iter().find_map(|variable| variable.first_text.as_deref());
        let example = example.map(|(line, column, text)| {
            format!(" ({} is {text})", layout.frame.place(*line, *column))
        });
        return Err(invalid!(
            "no variable holds numbers{}; check --delimiter, --decimal, --row-names and --label",
            example.unwrap_or_default()
        ));
    }
    check_memory(needed, format_args!("a table of {rows} x {} cells", columns.len()))?;
    let is_lost =
        |variable: &&Variable| variable.role == Role::Empty && variable.own_name().is_some();
    let empty = listed(variables.iter().filter(is_lost).map(Variable::handle));
    if !empty.is_empty() {
        notes.push(format!("Left out for having no values: {empty}."));
    }
    Ok(Survey { variables, samples })
}

fn choose_labels(variables: &mut [Variable], layout: &Layout, options: &ReadOptions) -> Result<()> {
    let corner = layout.frame.columns.start;
    for label in &options.labels {
        let label = &restore(label);
        let by_name = variables.iter().any(|variable| variable.own_name() == Some(label));
        let wanted = position(label, usize::MAX).filter(|_| !by_name).map(|index| index + 1);
        // The row names are set aside already.
        let mut found = layout.named_rows
            && !options.transpose
            && (layout.column_name(corner).as_ref() == Some(label) || wanted == Some(corner + 1));
        for variable in variables.iter_mut() {
            if variable.own_name() == Some(label) || Some(variable.position) == wanted {
                (variable.role, found) = (Role::ChosenLabel, true);
            }
        }
        if !found && !options.allow_absent_labels {
            let known = listed(variables.iter().map(Variable::handle));
            return Err(invalid!("--label {} is not among the variables: {known}", quoted(label)));
        }
    }
    Ok(())
}

fn role(variable: &Variable, layout: &Layout, options: &ReadOptions) -> Result<Role> {
    let Variable { numbers, texts, near_numbers, .. } = *variable;
    match &variable.first_text {
        _ if variable.role == Role::ChosenLabel => Ok(Role::ChosenLabel),
        None if numbers > 0 => Ok(Role::Numeric),
        None if variable.own_name().is_none() && variable.bytes == 0 => Ok(Role::Empty),
        None if options.missing == Missing::Refuse => Err(invalid!(
            "variable {0} has only missing values; --label {0} sets it aside, and --missing drop \
             or --missing mean leaves out all such variables",
            variable.handle()
        )),
        None => Ok(Role::Empty),
        Some(_) if texts >= TEXTS_PER_NUMBER * numbers && 2 * near_numbers <= texts => {
            Ok(Role::Label)
        }
        Some(first) => Err(not_a_number(variable, first, layout)),
    }
}

fn not_a_number(
    variable: &Variable,
    (line, column, text): &(u64, usize, String),
    layout: &Layout,
) -> Error {
    let mut remedies =
        format!("correct it, or set the variable aside with --label {}", variable.handle());
    if is_any_number(text.trim_matches('"')) {
        remedies += "; --decimal point or --decimal comma says how numbers are written";
    } else if *column == layout.frame.columns.start {
        remedies += "; --row-names yes takes the first column as names";
    }
    if *line == layout.first_line {
        remedies += match layout.header {
            None => "; --header yes takes this row as names",
            Some(_) => "; remove a second header row, or pass --transpose if variables are in rows",
        };
    }
    let place = layout.frame.place(*line, *column);
    invalid!("{place}{}: {text} is not a number; {remedies}", variable.bracketed())
}
