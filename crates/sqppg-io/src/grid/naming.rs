//! Choosing the label that names the samples.

use super::roles::{Role, Variable};
use crate::error::quoted;
use crate::identity::{are_distinct, leave_no_gaps, whole_numbers, words};
use crate::table::{Label, Table};

/// With fewer samples, a label in the midst of a table may be distinct by chance.
const FEWEST_DISTINCT: usize = 5;

/// How well a label would name the samples, from the worst to the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// Numbers without gaps under no name or such a name as `id`. They may only count the rows.
    Counter,
    DistinctText,
    /// Other whole numbers under no name, as pandas' index is once rows have been removed.
    Index,
    Identifier,
    SampleIdentifier,
    FirstColumn,
}

fn counts_rows(values: &[String]) -> bool {
    let numbers = whole_numbers(values.iter().map(String::as_str));
    numbers.is_some_and(|numbers| numbers.is_sorted() && numbers[0] <= 1 && leave_no_gaps(&numbers))
}

fn rank(variable: &Variable, label: &Label, is_first: bool) -> Option<Rank> {
    if !are_distinct(label.values.iter().map(String::as_str)) {
        return None;
    }
    match variable.role {
        Role::Label | Role::Identifier if is_first && variable.numbers == 0 => {
            Some(Rank::FirstColumn)
        }
        Role::Label if is_first => Some(Rank::FirstColumn),
        Role::Label if label.values.len() >= FEWEST_DISTINCT => Some(Rank::DistinctText),
        Role::Identifier if words(&label.name).concat().starts_with("sample") => {
            Some(Rank::SampleIdentifier)
        }
        Role::Identifier if counts_rows(&label.values) => Some(Rank::Counter),
        Role::Identifier => Some(Rank::Identifier),
        _ => None,
    }
}

/// Makes the best label the row names, if it is better than any that the table has. `variables` are those
/// that the labels came from, and `corner` is the position of the table's first column.
pub(super) fn promote_label(table: &mut Table, variables: &[&Variable], corner: usize) {
    let present = table.row_names.as_deref().map(|names| {
        match whole_numbers(names.iter().map(String::as_str)) {
            _ if counts_rows(names) => Rank::Counter,
            Some(_) => Rank::Index,
            None => Rank::FirstColumn,
        }
    });
    let ranks = variables
        .iter()
        .zip(&table.labels)
        .map(|(variable, label)| rank(variable, label, variable.position == corner));
    // Of equal ones the first counts.
    let best =
        ranks.enumerate().rev().max_by_key(|&(_, rank)| rank).filter(|&(_, rank)| rank > present);
    let Some((index, _)) = best else { return };
    let Label { name, values } = table.labels.remove(index);
    let undoing = if variables[index].texts == 0 { "keeps it as data" } else { "makes it a label" };
    table.notes.push(format!(
        "Took {} as row names; --id chooses another column, and --row-names no {undoing}.",
        quoted(&name)
    ));
    (table.row_names, table.id_column) = (Some(values), Some(name));
}
