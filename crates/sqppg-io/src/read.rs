//! Telling formats apart, and the steps that all of them share.

use std::path::Path;

use crate::error::{ErrorKind, Result, invalid, quoted};
use crate::options::{Missing, ReadOptions};
use crate::source::Source;
use crate::table::{Label, Table, Values, remove_marked};
use crate::text::delimited;
use crate::text::encoding::Text;
use crate::{matrix_market, missing, names, npy, npz, only_labels, ten_x, xlsx};

/// Formats that users may have and that we do not read, by their first bytes.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls or a password-protected workbook"),
    (b"\x89HDF", "an HDF5 file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"MATLAB 5.0", "a MATLAB file"),
    (b"%PDF", "a PDF document"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\x1f\x8b", "gzipped twice"),
];

/// Reads a table in any supported format. The content decides the format, not the extension.
///
/// # Errors
/// If the file is unreadable, malformed, ambiguous or too large for [`check_memory`], if it has no
/// numbers, or if a value is infinite or, unless `options` allow it, missing.
///
/// [`check_memory`]: crate::check_memory
pub fn read_table(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Table> {
    let path = path.as_ref();
    let complete = |mut table: Table| missing::resolve(&mut table, options).map(|()| table);
    read_any(path, options).and_then(complete).map_err(|error| error.in_file(path))
}

pub(crate) fn read_any(path: &Path, options: &ReadOptions) -> Result<Table> {
    if path.is_dir() {
        let unnumbered = ReadOptions { id: Vec::new(), ..options.clone() };
        return number_labels(ten_x::read(path, &lenient(options))?, &unnumbered);
    }
    let source = Source::open(path)?;
    match read_source(&source, path, options) {
        Err(refusal) if options.allow_only_labels && refusal.kind() == ErrorKind::Invalid => {
            let as_text =
                read_source(&source, path, &ReadOptions { only_labels: true, ..options.clone() });
            let table = as_text.ok().and_then(|table| only_labels::interpret(table, options));
            only_labels::resolve_missing(table.ok_or(refusal)?, options.missing)
        }
        outcome => outcome,
    }
}

/// Which gaps matter to a model is settled once the table is whole.
fn lenient(options: &ReadOptions) -> ReadOptions {
    let missing = if options.known.is_empty() { options.missing } else { Missing::Mean };
    ReadOptions { missing, ..options.clone() }
}

fn read_source(source: &Source, path: &Path, options: &ReadOptions) -> Result<Table> {
    let (head, lenient) = (source.head(16)?, &lenient(options));
    if let Some((_, format)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(invalid!("this is {format}; save it as CSV, xlsx or .npy"));
    }
    if head.starts_with(b"\x93NUMPY") {
        return number_labels(
            npy::Reader::new(source.stream()?, source.len)?.table(lenient)?,
            options,
        );
    }
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        let archive = source.archive()?;
        if archive.file_names_raw().any(|name| name.ends_with(b"workbook.xml")) {
            return xlsx::read(archive, options);
        }
        return number_labels(npz::Npz::new(archive, path)?.table(lenient)?, options);
    }
    let mut notes = Vec::new();
    let text = Text::new(source, options.encoding.as_deref(), &mut notes)?;
    let mut table = if matrix_market::has_banner(&text)? {
        number_labels(matrix_market::read(&text, lenient)?, options)?
    } else {
        delimited::read(&text, options)?
    };
    table.notes.splice(..0, notes);
    Ok(table)
}

/// Applies `--label` and `--id` to a format that is read as numbers alone.
fn number_labels(mut table: Table, options: &ReadOptions) -> Result<Table> {
    if options.skip > 0 || !options.skip_rows.is_empty() {
        table.notes.push("Skipped nothing, since this format has no lines to skip.".into());
    }
    let id = options.id.iter().find_map(|id| names::position(id, table.columns));
    if id.is_none() && !options.id.is_empty() && !options.allow_absent_labels {
        let columns = table.columns;
        return Err(invalid!(
            "--id: this format has no names; give a position from 1 to {columns}"
        ));
    }
    if options.labels.is_empty() && id.is_none() {
        return Ok(table);
    }
    let mut chosen: Vec<bool> = (0..table.columns).map(|column| Some(column) == id).collect();
    for label in &options.labels {
        let by_name = table.column_names.iter().flatten().position(|name| name == label);
        match by_name.or(names::position(label, table.columns)) {
            Some(column) => chosen[column] = true,
            None if options.allow_absent_labels => {}
            None => {
                let (label, columns) = (quoted(label), table.columns);
                return Err(invalid!(
                    "--label {label}: this format has no names for it to find; give a position from 1 to {columns}"
                ));
            }
        }
    }
    let columns: Vec<usize> = (0..table.columns).filter(|&column| chosen[column]).collect();
    if columns.len() == table.columns {
        return Err(invalid!("--label sets every variable aside, which leaves no numbers"));
    }
    let rows = table.rows;
    crate::memory::check_memory(rows as u128 * columns.len() as u128 * 56, "the labels")?;
    for &column in &columns {
        let values = match &table.values {
            Values::Dense(all) => all[column * rows..][..rows].iter().map(f64::to_string).collect(),
            Values::Sparse(sparse) => {
                let mut texts = vec!["0".to_owned(); rows];
                for k in sparse.column_starts[column]..sparse.column_starts[column + 1] {
                    texts[sparse.row_indices[k]] = sparse.values[k].to_string();
                }
                texts
            }
        };
        let own_name = table.column_names.as_ref().map(|names| names[column].clone());
        let name = own_name.unwrap_or_else(|| format!("column {}", column + 1));
        if Some(column) == id {
            (table.row_names, table.id_column) = (Some(values), Some(name));
        } else {
            table.notes.push(format!("Set aside as a label: {name}."));
            table.labels.push(Label { name, values });
        }
    }
    table.column_names.iter_mut().for_each(|names| remove_marked(names, &chosen));
    let mut index = 0;
    let mut is_chosen = |per_column: usize| {
        index += 1;
        chosen[(index - 1) / per_column]
    };
    match &mut table.values {
        Values::Dense(values) => values.retain(|_| !is_chosen(rows)),
        Values::Sparse(sparse) => {
            sparse.rewrite(|entries| entries.truncate(if is_chosen(1) { 0 } else { rows }));
            chosen.push(false);
            remove_marked(&mut sparse.column_starts, &chosen);
        }
    }
    table.columns -= columns.len();
    Ok(table)
}
