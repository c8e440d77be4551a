//! What each variable is taken for, once all its cells have been seen.

use std::collections::HashSet;

use super::layout::Layout;
use super::number::is_any_number;
use crate::error::{Error, Result, invalid, listed, quoted};
use crate::names::{position, restore};
use crate::options::{Missing, ReadOptions};

/// Text is a label only with this many texts to each number. Any closer mixture is more likely
/// a numeric variable with mistakes in it.
const TEXTS_PER_NUMBER: usize = 10;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Numeric,
    Label,
    /// A label because `--label` or the format says so.
    ChosenLabel,
    /// A label because it identifies samples.
    Identifier,
    /// It has no values, or the model has no use for them.
    LeftOut,
    /// The model has no use for it, but counts it among its positions.
    Placeholder,
}

/// A column of the file, or a row if it is transposed.
#[derive(Default)]
pub(super) struct Variable {
    pub name: Option<String>,
    /// Its position in the file from 1, as `--label` takes it.
    pub position: usize,
    pub role: Role,
    pub numbers: usize,
    pub texts: usize,
    pub near_numbers: usize,
    pub bytes: usize,
    pub first_text: Option<Box<Text>>,
}

/// A cell that is not a number.
pub(super) struct Text {
    pub line: u64,
    pub column: usize,
    pub quoted: String,
    /// How many rows are above its own, if that is near the top and has no number, as a header has none.
    pub rows_above_words: Option<usize>,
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

    /// Its name, or one made from its position.
    pub fn shown_name(&self, options: &ReadOptions) -> String {
        let kind = if options.transpose { "row" } else { "column" };
        self.own_name().map_or_else(|| format!("{kind} {}", self.position), str::to_owned)
    }

    fn is_text(&self) -> bool {
        self.texts > 0
            && self.texts >= TEXTS_PER_NUMBER * self.numbers
            && 2 * self.near_numbers <= self.texts
    }

    fn is_blank(&self) -> bool {
        self.own_name().is_none() && self.bytes == 0
    }
}

pub(super) fn assign(
    variables: &mut [Variable],
    layout: &Layout,
    options: &ReadOptions,
) -> Result<()> {
    choose_labels(variables, layout, options)?;
    let is_used = uses(variables, options);
    for (variable, is_used) in variables.iter_mut().zip(is_used) {
        variable.role = match (variable.role, is_used) {
            (Role::Numeric, Use::Unknown) => role(variable, layout, options)?,
            (Role::Numeric, Use::Needed) => match &variable.first_text {
                Some(text) => return Err(not_a_number(variable, text, layout, options)),
                None => Role::Numeric,
            },
            (Role::Numeric, Use::Counted) => Role::Placeholder,
            (Role::Numeric, Use::None) if variable.is_text() => Role::Label,
            (Role::Numeric, Use::None) => Role::LeftOut,
            (role, _) => role,
        };
    }
    Ok(())
}

/// What a model wants of a variable.
#[derive(Clone, Copy)]
enum Use {
    Unknown,
    Needed,
    Counted,
    None,
}

fn uses(variables: &[Variable], options: &ReadOptions) -> Vec<Use> {
    let known = &options.known;
    if known.first().is_some_and(|first| first.name.is_some())
        && variables.iter().any(|v| v.name.is_some())
    {
        let needed: HashSet<&str> = known
            .iter()
            .filter(|known| known.is_used)
            .filter_map(|known| known.name.as_deref())
            .collect();
        let of = |variable: &Variable| {
            if needed.contains(variable.shown_name(options).as_str()) {
                Use::Needed
            } else {
                Use::None
            }
        };
        return variables.iter().map(of).collect();
    }
    // By position, either with the labels or without them.
    for counts_text in [true, false] {
        let counts = |variable: &Variable| {
            variable.role == Role::Numeric
                && !variable.is_blank()
                && (counts_text || !variable.is_text())
        };
        if !known.is_empty()
            && variables.iter().filter(|variable| counts(variable)).count() == known.len()
        {
            let mut known = known.iter();
            let of = |variable: &Variable| match counts(variable).then(|| known.next()).flatten() {
                Some(known) if known.is_used => Use::Needed,
                Some(_) => Use::Counted,
                None => Use::None,
            };
            return variables.iter().map(of).collect();
        }
    }
    vec![Use::Unknown; variables.len()]
}

fn choose_labels(variables: &mut [Variable], layout: &Layout, options: &ReadOptions) -> Result<()> {
    for label in &options.labels {
        let label = &restore(label);
        let by_name = variables.iter().any(|variable| variable.own_name() == Some(label));
        let wanted = position(label, usize::MAX).filter(|_| !by_name);
        // Names and annotations are set aside already.
        let mut found = layout.frame.columns.clone().any(|column| {
            (layout.column_name(column).as_ref() == Some(label)
                || !options.transpose && wanted == Some(column))
                && layout.value_columns.binary_search(&column).is_err()
        });
        for variable in variables.iter_mut() {
            if variable.own_name() == Some(label) || Some(variable.position - 1) == wanted {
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
    match &variable.first_text {
        None if variable.numbers > 0 => Ok(Role::Numeric),
        None if variable.is_blank() => Ok(Role::LeftOut),
        None if options.missing == Missing::Refuse => Err(invalid!(
            "variable {0} has only missing values; --label {0} sets it aside, and --missing drop \
             or --missing mean leaves out all such variables",
            variable.handle()
        )),
        None => Ok(Role::LeftOut),
        Some(_) if variable.is_text() => Ok(Role::Label),
        Some(first) => Err(not_a_number(variable, first, layout, options)),
    }
}

fn not_a_number(variable: &Variable, text: &Text, layout: &Layout, options: &ReadOptions) -> Error {
    let Text { line, column, quoted: cell, rows_above_words } = text;
    let may_be_header = rows_above_words.is_some_and(|above| 2 * above < variable.numbers);
    let mut remedies = "correct it".to_owned();
    if options.known.is_empty() {
        remedies += &format!(", or set the variable aside with --label {}", variable.handle());
    }
    if is_any_number(cell.trim_matches('"')) {
        remedies += "; --decimal point or --decimal comma says how numbers are written";
    } else if *column == layout.frame.columns.start
        && layout.name_column.is_none()
        && !may_be_header
    {
        remedies += "; --row-names yes takes the first column as names";
    }
    if options.transpose && layout.column_name(*column).is_some_and(|name| !name.is_empty()) {
        remedies += &format!(
            "; --label {} sets aside a column that is not a sample",
            layout.handle(*column)
        );
    }
    if *line == layout.first_line && layout.header.is_none() {
        remedies += "; --header yes takes this row as names";
    } else if !options.transpose {
        let example = if *line == layout.first_line { ", such as a second header" } else { "" };
        remedies +=
            &format!("; --skip-rows {} leaves out a row that is not a sample{example}", line);
        if may_be_header {
            remedies += &format!("; --skip {} makes it the header", line - 1);
        }
    }
    let place = layout.frame.place(*line, *column);
    invalid!("{place}{}: {cell} is not a number; {remedies}", variable.bracketed())
}
