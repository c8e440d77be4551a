//! Labels for samples from a file of their own, matched by name.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::error::{Result, counted, invalid, listed, quoted};
use crate::identity::{are_distinct, is_identifier, without_zero_fraction};
use crate::options::ReadOptions;
use crate::read::read_any;
use crate::table::Label;

/// What a file says about some samples.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotations {
    /// Each other column of the file, with a text for each sample. It is empty for one that the file lacks.
    pub labels: Vec<Label>,
    /// Sentences for the user on how the samples were matched.
    pub notes: Vec<String>,
}

/// Reads a header and a row per sample, from delimited text or the first table of a workbook. Every
/// cell is text. The column that holds most of the names of `samples` is taken to name the rows.
///
/// Of the `options`, which describe the data, only the encoding applies.
///
/// # Errors
/// If the file is unreadable or malformed, names none of the samples, or has two rows for one.
pub fn read_annotations(
    path: impl AsRef<Path>,
    samples: &[String],
    options: &ReadOptions,
) -> Result<Annotations> {
    let (path, encoding) = (path.as_ref(), options.encoding.clone());
    let options = ReadOptions { only_labels: true, encoding, ..ReadOptions::default() };
    read_any(path, &options)
        .and_then(|table| match_samples(table.labels, samples, table.notes))
        .map_err(|error| error.in_file(path))
}

fn match_samples(
    mut columns: Vec<Label>,
    samples: &[String],
    mut notes: Vec<String>,
) -> Result<Annotations> {
    if columns.len() < 2 {
        return Err(invalid!(
            "annotations must be text or a workbook, with a column of names and a column of labels"
        ));
    }
    let wanted: HashSet<&str> = samples.iter().map(|name| without_zero_fraction(name)).collect();
    let names = columns.remove(name_column(&columns, &wanted, samples)?);
    let rows = rows_of_names(&names, &wanted)?;
    let row = |sample: &String| rows.get(without_zero_fraction(sample)).copied();
    let absent: Vec<&String> = samples.iter().filter(|sample| row(sample).is_none()).collect();
    let column = if names.name.is_empty() { "name".into() } else { quoted(&names.name) };
    let matched = counted(samples.len() - absent.len(), "sample");
    notes.push(format!("Matched annotations to {matched} by {column}."));
    if !absent.is_empty() {
        notes
            .push(format!("It has no row for {}.", listed(absent.iter().map(|name| quoted(name)))));
    }
    let in_order = |Label { name, values }: Label| {
        let text = |sample| row(sample).map_or_else(String::new, |row| values[row].clone());
        Label { name, values: samples.iter().map(text).collect() }
    };
    Ok(Annotations { labels: columns.into_iter().map(in_order).collect(), notes })
}

/// The column that holds the most of the `wanted` names. Where those are numbers, another column, such as
/// a count of the rows, may hold them by chance. An identifier then decides, or else the user.
fn name_column(columns: &[Label], wanted: &HashSet<&str>, samples: &[String]) -> Result<usize> {
    let names = |index: usize| {
        let texts = columns[index].values.iter().map(|text| without_zero_fraction(text));
        texts.filter(|name| wanted.contains(name))
    };
    let found: Vec<usize> =
        (0..columns.len()).map(|index| names(index).collect::<HashSet<_>>().len()).collect();
    let Some(best) = (0..columns.len()).rev().max_by_key(|&i| found[i]).filter(|&i| found[i] > 0)
    else {
        let samples = listed(samples.iter().map(|name| quoted(name)));
        return Err(invalid!("no column names any of the samples, which are {samples}"));
    };
    let is_rival = |&i: &usize| 2 * found[i] > found[best] && are_distinct(names(i));
    let mut rivals: Vec<usize> = (0..columns.len()).filter(is_rival).collect();
    let identifies = |&i: &usize| is_identifier(&columns[i].name, &columns[i].values);
    if rivals.iter().any(identifies) {
        rivals.retain(identifies);
    }
    let first = rivals.first().copied().unwrap_or(best);
    match rivals.iter().find(|&&other| columns[other].values != columns[first].values) {
        None => Ok(first),
        Some(other) => Err(invalid!(
            "columns {} and {} both hold the samples' names, but in different rows; remove one of them",
            first + 1,
            other + 1
        )),
    }
}

fn rows_of_names<'n>(names: &'n Label, wanted: &HashSet<&str>) -> Result<HashMap<&'n str, usize>> {
    if wanted.contains(without_zero_fraction(&names.name)) {
        let name = quoted(&names.name);
        return Err(invalid!("the first row is the sample {name}, but must name the columns"));
    }
    let mut rows = HashMap::new();
    for (row, name) in names.values.iter().map(|text| without_zero_fraction(text)).enumerate() {
        if wanted.contains(name) && rows.insert(name, row).is_some() {
            return Err(invalid!("the sample {} has more than one row", quoted(name)));
        }
    }
    Ok(rows)
}
