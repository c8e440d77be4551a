//! Labels for samples from a file of their own, matched by name.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::error::{Result, counted, invalid, listed, quoted};
use crate::identity::without_zero_fraction;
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

/// The first of the columns that hold the most of the `wanted` names.
fn name_column(columns: &[Label], wanted: &HashSet<&str>, samples: &[String]) -> Result<usize> {
    let found = |column: &Label| {
        let names = column.values.iter().map(|text| without_zero_fraction(text));
        names.filter(|name| wanted.contains(name)).collect::<HashSet<_>>().len()
    };
    let best = columns.iter().map(found).enumerate().rev().max_by_key(|&(_, found)| found);
    match best {
        Some((index, 1..)) => Ok(index),
        _ => Err(invalid!(
            "no column names any of the samples, which are {}",
            listed(samples.iter().map(|name| quoted(name)))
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
