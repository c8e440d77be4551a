//! The second pass: putting each cell in its place in the table.

use std::collections::HashSet;
use std::ops::ControlFlow;

use super::layout::Layout;
use super::naming::promote_label;
use super::roles::{Role, Variable};
use super::survey::Survey;
use super::visit::Grid;
use crate::error::{Error, Result, listed, quoted};
use crate::identity::without_zero_fraction;
use crate::memory::zeros;
use crate::missing::admit;
use crate::names::{self, restore};
use crate::options::ReadOptions;
use crate::table::{Label, Table, Values};

pub(super) fn fill(
    grid: &mut dyn Grid,
    layout: &Layout,
    Survey { variables, samples, end_line }: Survey,
    options: &ReadOptions,
    notes: Vec<String>,
) -> Result<Table> {
    let name_of = |variable: &Variable| variable.shown_name(options);
    // Each variable's index among the numeric ones, or among the labels.
    let (mut slots, mut numeric, mut labels, mut labelled) =
        (Vec::new(), 0, Vec::new(), Vec::new());
    for variable in &variables {
        slots.push(if variable.role == Role::Numeric { numeric } else { labels.len() });
        match variable.role {
            Role::Numeric | Role::Placeholder => numeric += 1,
            Role::LeftOut => {}
            _ => {
                labels.push(Label { name: name_of(variable), values: Vec::with_capacity(samples) });
                labelled.push(variable);
            }
        }
    }

    let columns = &layout.value_columns;
    let mut values = zeros(&[samples, numeric])?;
    let (mut row_names, mut rows) = (Vec::new(), 0);
    let expected_rows = if options.transpose { variables.len() } else { samples };
    layout.each_row(grid, |row| {
        if row.line >= end_line {
            return Ok(ControlFlow::Break(()));
        }
        let index = rows;
        rows += 1;
        if rows > expected_rows {
            return Err(Error::changed());
        }
        if !options.transpose {
            row_names.extend(layout.row_name(row));
        }
        for (offset, &column) in columns.iter().enumerate() {
            let (sample, which) = if options.transpose { (offset, index) } else { (index, offset) };
            let (variable, slot, cell) = (&variables[which], slots[which], row.get(column));
            match variable.role {
                Role::Numeric => {
                    let value = layout.frame.notation.parse(cell).ok_or_else(Error::changed)?;
                    let place = || layout.frame.place(row.line, column) + &variable.bracketed();
                    values[sample + slot * samples] = admit(value, options.missing, place)?;
                }
                Role::Label | Role::ChosenLabel => labels[slot].values.push(restore(cell)),
                Role::Identifier => labels[slot].values.push(restore(without_zero_fraction(cell))),
                Role::LeftOut | Role::Placeholder => {}
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    if rows != expected_rows {
        return Err(Error::changed());
    }
    if options.transpose {
        row_names.extend(columns.iter().filter_map(|&column| layout.column_name(column)));
    }

    let mut table = Table::unnamed(samples, numeric, Values::Dense(values));
    (table.notes, table.labels) = (notes, labels);
    table.row_names = Some(row_names).filter(|names| !names.is_empty());
    if options.transpose {
        let others =
            layout.frame.columns.clone().filter(|column| columns.binary_search(column).is_err());
        table.annotations = others.filter_map(|column| layout.column_name(column)).collect();
    } else {
        let id_column = layout.name_column.and_then(|column| layout.column_name(column));
        table.id_column = id_column.filter(|name| !name.is_empty());
        if options.row_names.is_none() && !layout.has_chosen_id {
            promote_label(&mut table, &labelled, layout.frame.columns.start + 1);
        }
    }
    if !table.labels.is_empty() {
        let names = listed(table.labels.iter().map(|label| quoted(&label.name)));
        table.notes.push(format!("Set aside as labels: {names}."));
    }
    if variables[0].name.is_some() {
        let is_kept =
            |variable: &&Variable| matches!(variable.role, Role::Numeric | Role::Placeholder);
        let kept = variables.iter().filter(is_kept);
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

/// Leaves out a last sample that is called a total and is one, wherever the file has put its name.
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
