//! A table of samples that holds labels and no numbers, from its cells as text.

use crate::error::{Result, invalid, quoted};
use crate::grid::number::{is_missing, resembles_number};
use crate::identity::{are_distinct, is_identifier, without_zero_fraction};
use crate::missing::{drop_incomplete, name_or_number};
use crate::names;
use crate::options::{Missing, ReadOptions};
use crate::table::{Label, Table};

/// Finds the samples' names among the columns. Gives nothing if the table rather seems to hold numbers
/// that could not be read, so that the user hears of that.
pub(crate) fn interpret(mut table: Table, options: &ReadOptions) -> Option<Table> {
    if options.transpose && table.labels.len() > table.rows + 1 {
        transpose(&mut table);
    }
    let width = table.labels.len();
    if options.header == Some(false) {
        for (label, number) in table.labels.iter_mut().zip(1..) {
            label.values.insert(0, std::mem::replace(&mut label.name, format!("column {number}")));
        }
        table.rows += 1;
    }
    let is_listed = |list: &[String], column: usize, label: &Label| {
        list.iter()
            .any(|entry| *entry == label.name || names::position(entry, width) == Some(column))
    };
    let find =
        |rule: &dyn Fn(usize, &Label) -> bool| (0..width).find(|&j| rule(j, &table.labels[j]));
    let is_distinct = |label: &Label| are_distinct(label.values.iter().map(String::as_str));
    let detected =
        find(&|_, label| is_identifier(&label.name, &label.values) && is_distinct(label))
            .or(find(&|j, label| j == 0 && (label.name.is_empty() || is_distinct(label))));
    let id = match options.row_names {
        Some(has_names) => has_names.then_some(0),
        None => {
            find(&|j, label| is_listed(&options.id, j, label)).or(detected.filter(|_| width > 1))
        }
    };
    let holds_numbers = |j: usize, label: &Label| {
        let numbers = label.values.iter().filter(|cell| resembles_number(cell)).count();
        2 * numbers > label.values.len() && Some(j) != id && !is_listed(&options.labels, j, label)
    };
    if table.rows == 0 || table.columns > 0 || find(&holds_numbers).is_some() {
        return None;
    }
    if let Some(id) = id.filter(|&id| id < width) {
        let Label { name, values } = table.labels.remove(id);
        table.row_names =
            Some(values.iter().map(|name| without_zero_fraction(name).to_owned()).collect());
        table.id_column = Some(name).filter(|name| !name.is_empty());
    }
    (!table.labels.is_empty()).then_some(table)
}

fn transpose(table: &mut Table) {
    let Label { name: corner, values: names } = table.labels.remove(0);
    let samples = std::mem::take(&mut table.labels);
    table.rows = samples.len();
    table.labels.push(Label {
        name: corner,
        values: samples.iter().map(|sample| sample.name.clone()).collect(),
    });
    for (row, name) in names.into_iter().enumerate() {
        table.labels.push(Label {
            name,
            values: samples.iter().map(|sample| sample.values[row].clone()).collect(),
        });
    }
}

/// Labels have no mean, so a sample that lacks one is dropped or refused.
pub(crate) fn resolve_missing(mut table: Table, missing: Missing) -> Result<Table> {
    // Among labels, "none" is an answer, as it is for a treatment.
    let is_gap = |cell: &str| is_missing(cell) && !cell.eq_ignore_ascii_case("none");
    let gap_in = |row: usize| table.labels.iter().find(|label| is_gap(&label.values[row]));
    if missing != Missing::Drop
        && let Some((row, label)) = (0..table.rows).find_map(|row| Some((row, gap_in(row)?)))
    {
        return Err(invalid!(
            "sample {} has no label in {}; --missing drop leaves out such samples",
            name_or_number(&table.row_names, row),
            quoted(&label.name)
        ));
    }
    let incomplete: Vec<bool> = (0..table.rows).map(|row| gap_in(row).is_some()).collect();
    drop_incomplete(&mut table, &incomplete)?;
    Ok(table)
}
