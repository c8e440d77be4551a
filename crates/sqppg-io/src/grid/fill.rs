//! The second pass: putting each cell in its place in the table.

use std::collections::HashSet;

use super::layout::Layout;
use super::survey::{Role, Survey, Variable};
use super::visit::Grid;
use crate::error::{Error, Result, listed, quoted};
use crate::memory::zeros;
use crate::missing::admit;
use crate::names::{self, restore};
use crate::options::ReadOptions;
use crate::table::{Label, Table, Values};

pub(super) fn fill(
    grid: &mut dyn Grid,
    layout: &Layout,
    Survey { variables, samples }: Survey,
    options: &ReadOptions,
    notes: Vec<String>,
) -> Result<Table> {
    let name_of = |variable: &Variable| match variable.own_name() {
        Some(name) => name.to_owned(),
        None => {
            format!("{} {}", if options.transpose { "row" } else { "column" }, variable.position)
        }
    };
    // Each variable's index among the numeric ones, or among the labels.
    let (mut slots, mut numeric, mut labels) = (Vec::new(), 0, Vec::new());
    for variable in &variables {
        slots.push(if variable.role == Role::Numeric { numeric } else { labels.len() });
        match variable.role {
            Role::Numeric => numeric += 1,
            Role::Empty => {}
            _ => {
                labels.push(Label { name: name_of(variable), values: Vec::with_capacity(samples) })
            }
        }
    }

    let columns = layout.value_columns();
    let mut values = zeros(&[samples, numeric])?;
    let (mut row_names, mut rows) = (Vec::new(), 0);
    let expected_rows = if options.transpose { variables.len() } else { samples };
    layout.each_data_row(grid, |index, row| {
        rows += 1;
        if rows > expected_rows {
            return Err(Error::changed());
        }
        if !options.transpose {
            row_names.extend(layout.row_name(row));
        }
        for (offset, column) in columns.clone().enumerate() {
            let (sample, which) = if options.transpose { (offset, index) } else { (index, offset) };
            let (variable, slot, cell) = (&variables[which], slots[which], row.get(column));
            match variable.role {
                Role::Numeric => {
                    let value = layout.frame.notation.parse(cell).ok_or_else(Error::changed)?;
                    let place = || layout.frame.place(row.line, column) + &variable.bracketed();
                    values[sample + slot * samples] = admit(value, options.missing, place)?;
                }
                Role::Label | Role::ChosenLabel => labels[slot].values.push(restore(cell)),
                Role::Empty => {}
            }
        }
        Ok(())
    })?;
    if rows != expected_rows {
        return Err(Error::changed());
    }
    if options.transpose {
        row_names.extend(columns.filter_map(|column| layout.column_name(column)));
    }

    let mut table = Table::unnamed(samples, numeric, Values::Dense(values));
    let may_name_rows = options.row_names.is_none() && !options.transpose && !layout.named_rows;
    if may_name_rows && variables[0].role == Role::Label && are_names(&labels[0].values) {
        let Label { name, values } = labels.remove(0);
        table
            .notes
            .push(format!("Took {} as row names; --row-names no makes it a label.", quoted(&name)));
        row_names = values;
    }
    if !labels.is_empty() {
        let names = listed(labels.iter().map(|label| quoted(&label.name)));
        table.notes.push(format!("Set aside as labels: {names}."));
    }
    table.notes.splice(..0, notes);
    table.labels = labels;
    table.row_names = Some(row_names).filter(|names| !names.is_empty());
    if variables[0].name.is_some() {
        let kept = variables.iter().filter(|variable| variable.role == Role::Numeric);
        let unnamed = listed(kept.clone().filter(|one| one.own_name().is_none()).map(name_of));
        if !unnamed.is_empty() {
            table.notes.push(format!("Kept though it has no name: {unnamed}."));
        }
        let names: Vec<String> = kept.map(name_of).collect();
        let mut seen = HashSet::new();
        let repeats: Vec<String> =
            names.iter().filter(|name| !seen.insert(*name)).cloned().collect();
        if !repeats.is_empty() {
            table.notes.push(format!("Variables share a name: {}.", names::list(&repeats)));
        }
        table.column_names = Some(names);
    }
    drop_totals(&mut table);
    Ok(table)
}

fn are_names(texts: &[String]) -> bool {
    let mut seen = HashSet::new();
    texts.iter().all(|text| !text.is_empty() && seen.insert(text))
}

/// Leaves out a last row that is called a total and is one, since it would swamp the real samples.
fn drop_totals(table: &mut Table) {
    let Values::Dense(values) = &table.values else { return };
    let texts = table.row_names.iter().chain(table.labels.iter().map(|label| &label.values));
    let is_total = |text: &&String| {
        ["total", "totals", "sum", "grand total"]
            .contains(&text.to_lowercase().trim_end_matches(':'))
    };
    let Some(name) = texts.filter_map(|texts| texts.last()).find(is_total).map(|n| quoted(n))
    else {
        return;
    };
    let last = table.rows - 1;
    let adds_up = |column: &[f64]| {
        let known = || column[..last].iter().filter(|value| !value.is_nan());
        // Totals are often rounded for display.
        let slack = 1e-3 * known().map(|value| value.abs()).sum::<f64>();
        column[last].is_nan() || (known().sum::<f64>() - column[last]).abs() <= slack
    };
    if last >= 2 && values.chunks_exact(table.rows).all(adds_up) {
        table.remove_rows(&(0..=last).map(|row| row == last).collect::<Vec<_>>());
        table.notes.push(format!("Left out the last row, {name}, which is the sum of the others."));
    } else {
        table.notes.push(format!("Kept the last row, {name}, as it is not the sum of the others."));
    }
}
