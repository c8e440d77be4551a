//! The first pass: counting samples, and telling numeric variables from labels.

use std::ops::ControlFlow;

use super::footer::Footer;
use super::layout::Layout;
use super::number::resembles_number;
use super::roles::{self, Role, Text, Variable};
use super::row::Row;
use super::visit::Grid;
use crate::error::{Result, counted, invalid, listed, quoted};
use crate::memory::check_memory;
use crate::options::ReadOptions;

/// What one `String` costs beyond its text, the allocator's share included.
pub(super) const STRING_BYTES: u128 = 48;
const VARIABLE_BYTES: u128 = size_of::<Variable>() as u128 + 3 * STRING_BYTES;
/// A row of words among this many first ones may be the real header.
const HEADER_DEPTH: usize = 30;

pub(super) struct Survey {
    pub variables: Vec<Variable>,
    pub samples: usize,
    /// The line at which the footer begins.
    pub end_line: u64,
}

/// What has been seen so far.
struct Tally<'l> {
    layout: &'l Layout,
    transpose: bool,
    variables: Vec<Variable>,
    rows: usize,
    value_bytes: u128,
    name_bytes: u128,
}

impl<'l> Tally<'l> {
    fn new(layout: &'l Layout, transpose: bool) -> Result<Self> {
        let mut variables = Vec::new();
        if !transpose {
            let columns = &layout.value_columns;
            check_memory(columns.len() as u128 * VARIABLE_BYTES, counted(columns.len(), "column"))?;
            variables.extend(columns.iter().map(|&column| Variable {
                name: layout.column_name(column),
                position: column + 1,
                role: match layout.identifiers.binary_search(&column) {
                    Ok(_) => Role::Identifier,
                    Err(_) => Role::Numeric,
                },
                ..Variable::default()
            }));
        }
        Ok(Self { layout, transpose, variables, rows: 0, value_bytes: 0, name_bytes: 0 })
    }

    fn add(&mut self, row: &Row) -> Result<()> {
        let (layout, index) = (self.layout, self.rows);
        layout.frame.check(row)?;
        self.rows += 1;
        if let Some(column) = layout.name_column {
            self.name_bytes += STRING_BYTES + row.get(column).len() as u128;
        }
        if self.transpose {
            self.value_bytes += VARIABLE_BYTES;
            let role = if index < layout.label_rows { Role::ChosenLabel } else { Role::Numeric };
            let name = layout.row_name(row);
            self.variables.push(Variable {
                name,
                position: index + 1,
                role,
                ..Variable::default()
            });
        }
        let (mut filled, mut is_words) = (0, None);
        for (offset, &column) in layout.value_columns.iter().enumerate() {
            let variable = &mut self.variables[if self.transpose { index } else { offset }];
            let cell = row.get(column);
            variable.bytes += cell.len();
            filled += usize::from(!cell.is_empty());
            match layout.frame.notation.parse(cell) {
                Some(value) => variable.numbers += usize::from(!value.is_nan()),
                None => {
                    variable.texts += 1;
                    variable.near_numbers += usize::from(resembles_number(cell));
                    variable.first_text.get_or_insert_with(|| {
                        let is_words = *is_words.get_or_insert_with(|| {
                            index < HEADER_DEPTH && row.line > 1 && !row.has_number()
                        });
                        let rows_above_words = is_words.then_some(index);
                        Box::new(Text {
                            line: row.line,
                            column,
                            quoted: quoted(cell),
                            rows_above_words,
                        })
                    });
                }
            }
        }
        self.value_bytes += 8 * filled as u128;
        check_memory(
            self.value_bytes + self.name_bytes,
            format_args!("the first {} rows", self.rows),
        )
    }
}

pub(super) fn survey(
    grid: &mut dyn Grid,
    layout: &Layout,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Survey> {
    let mut tally = Tally::new(layout, options.transpose)?;
    let mut footer = Footer::new(layout, !options.transpose);
    let skipped = layout.each_row(grid, |row| {
        if !footer.holds(row) {
            if !footer.is_empty() {
                footer.release().iter().try_for_each(|held| tally.add(held))?;
            }
            tally.add(row)?;
        }
        Ok(ControlFlow::Continue(()))
    })?;
    let end_line = footer.cut(grid, tally.rows, notes)?;
    footer.release().iter().try_for_each(|held| tally.add(held))?;
    if options.header.is_none() {
        footer.refuse_suspects(tally.rows)?;
    }
    if skipped > 0 {
        notes.push(format!("Skipped empty rows or comments in {}.", counted(skipped, "place")));
    }

    let Tally { mut variables, rows, name_bytes, .. } = tally;
    roles::assign(&mut variables, layout, options)?;
    let columns = layout.value_columns.len();
    let samples = if options.transpose { columns } else { rows };
    if samples == 0 || variables.iter().all(|variable| variable.role != Role::Numeric) {
        return Err(no_numbers(&variables, layout, options));
    }
    let bytes = |variable: &Variable| match variable.role {
        Role::Numeric | Role::Placeholder => 8 * samples as u128,
        Role::LeftOut => 0,
        _ => STRING_BYTES * samples as u128 + variable.bytes as u128,
    };
    let needed = variables.iter().map(|variable| VARIABLE_BYTES + bytes(variable)).sum::<u128>();
    check_memory(name_bytes + needed, format_args!("a table of {rows} x {columns} cells"))?;
    let is_lost =
        |variable: &&Variable| variable.role == Role::LeftOut && variable.own_name().is_some();
    let empty = listed(variables.iter().filter(is_lost).map(Variable::handle));
    if !empty.is_empty() && options.known.is_empty() {
        notes.push(format!("Left out for having no values: {empty}."));
    }
    Ok(Survey { variables, samples, end_line })
}

fn no_numbers(variables: &[Variable], layout: &Layout, options: &ReadOptions) -> crate::Error {
    let used = options.known.iter().filter(|known| known.is_used);
    let used = listed(used.filter_map(|known| known.name.as_deref().map(quoted)));
    if !used.is_empty() {
        return invalid!("the data lack variables that the model uses: {used}");
    }
    let example = variables.iter().find_map(|variable| variable.first_text.as_deref());
    let example = example.map(|text| {
        format!(" ({} is {})", layout.frame.place(text.line, text.column), text.quoted)
    });
    invalid!(
        "no variable holds numbers{}; check --delimiter, --decimal, --row-names and --label",
        example.unwrap_or_default()
    )
}
