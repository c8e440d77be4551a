//! A folder from 10x Genomics' Cell Ranger: a matrix of features by cells, and a list of each.

use std::path::{Path, PathBuf};

use crate::error::{Result, counted, invalid, listed, quoted};
use crate::matrix_market;
use crate::memory::check_memory;
use crate::names::restore;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::table::Table;
use crate::text::encoding::Text;

pub(crate) fn read(folder: &Path, options: &ReadOptions) -> Result<Table> {
    let matrix = find(folder, &["matrix.mtx"])?;
    let features = find(folder, &["features.tsv", "genes.tsv"])?;
    let barcodes = find(folder, &["barcodes.tsv"])?;

    let by_cells = ReadOptions { transpose: true, ..options.clone() };
    let mut table = with_text(&matrix, None, |text| matrix_market::read(text, &by_cells))?;
    let encoding = options.encoding.as_deref();
    let features = with_text(&features, encoding, |text| rows(text, table.columns, "row"))?;
    let barcodes = with_text(&barcodes, encoding, |text| rows(text, table.rows, "column"))?;

    // A feature has an identifier, then a symbol, and from Cell Ranger 3 on a type.
    let by_identifier = options.id.iter().any(|id| id == "1");
    let name =
        |cells: &Vec<String>| cells.get(usize::from(!by_identifier)).unwrap_or(&cells[0]).clone();
    table.column_names = Some(features.iter().map(name).collect());
    table.row_names = Some(barcodes.iter().map(|cells| cells[0].clone()).collect());
    table.notes.insert(0, "Took it for a 10x Genomics folder, whose cells are the samples.".into());
    let mut types: Vec<&String> = features.iter().filter_map(|cells| cells.get(2)).collect();
    types.sort_unstable();
    types.dedup();
    if types.len() > 1 {
        let types = listed(types.into_iter().map(|kind| quoted(kind)));
        table.notes.push(format!("Kept the features of every type: {types}."));
    }
    Ok(table)
}

/// The one file whose name ends in any of these, perhaps gzipped. GEO puts an accession before them.
fn find(folder: &Path, endings: &[&str]) -> Result<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let is_wanted = endings.iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending));
        if is_wanted && !name.starts_with('.') {
            found.push(name);
        }
    }
    found.sort();
    // A file may lie beside its own gzipped copy.
    found.dedup_by(|later, first| later.trim_end_matches(".gz") == first);
    match &found[..] {
        [name] => Ok(folder.join(name)),
        [] => Err(invalid!(
            "this is a directory, and not one of 10x Genomics, which would have a {}",
            endings.join(" or ")
        )),
        _ => Err(invalid!(
            "the folder has {}; give each data set a folder of its own",
            listed(found.iter().map(|name| quoted(name)))
        )),
    }
}

fn with_text<T>(
    path: &Path,
    encoding: Option<&str>,
    job: impl FnOnce(&Text<'_>) -> Result<T>,
) -> Result<T> {
    let read = || job(&Text::new(&Source::open(path)?, encoding, &mut Vec::new())?);
    read().map_err(|error| error.in_file(path))
}

/// The first three cells of each line, of which there must be one for each row or column of the matrix.
fn rows(text: &Text<'_>, expected: usize, kind: &str) -> Result<Vec<Vec<String>>> {
    let (mut lines, mut rows, mut bytes) = (text.lines()?, Vec::new(), 0);
    while let Some((number, line)) = lines.next()? {
        if !line.trim().is_empty() {
            bytes += 2 * line.len() as u128 + 250;
            check_memory(bytes, format_args!("the names up to line {number}"))?;
            rows.push(
                line.split('\t')
                    .take(3)
                    .map(|cell| restore(cell.trim().trim_matches('"')))
                    .collect(),
            );
        }
    }
    if rows.len() != expected {
        let (found, expected) = (counted(rows.len(), "line"), counted(expected, kind));
        return Err(invalid!("it has {found}, but the matrix has {expected}"));
    }
    Ok(rows)
}
