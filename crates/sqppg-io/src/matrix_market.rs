//! Matrix Market files. The coordinate form is read twice, to count and then to place its entries,
//! so that no list of triplets is ever held.

use crate::error::{Error, Result, counted, invalid, quoted};
use crate::memory::{check_memory, zeros};
use crate::missing::admit;
use crate::options::ReadOptions;
use crate::table::{SparseColumns, Table, Values};
use crate::text::encoding::Text;
use crate::text::lines::Lines;

struct Header {
    coordinate: bool,
    pattern: bool,
    /// The factor from an entry to its mirror image, if only one triangle is listed.
    mirror: Option<f64>,
    rows: usize,
    columns: usize,
    entries: usize,
}

pub(crate) fn has_banner(text: &Text) -> Result<bool> {
    let mut lines = text.lines()?;
    while let Some((_, line)) = lines.next()? {
        if let Some(word) = line.split_whitespace().next() {
            return Ok(word.starts_with('%')
                && word.trim_matches('%').eq_ignore_ascii_case("MatrixMarket"));
        }
    }
    Ok(false)
}

pub(crate) fn read(text: &Text, options: &ReadOptions) -> Result<Table> {
    let Header { coordinate, mut rows, mut columns, entries, mirror, .. } =
        header(&mut text.lines()?)?;
    if options.transpose {
        (rows, columns) = (columns, rows);
    }
    if !coordinate {
        let mut values = zeros(&[rows, columns])?;
        each_entry(text, options, (rows, columns), |row, column, value| {
            values[row + column * rows] = value;
            Ok(())
        })?;
        return Ok(Table::unnamed(rows, columns, Values::Dense(values)));
    }

    let stored = entries as u128 * if mirror.is_some() { 2 } else { 1 };
    let what = format_args!("a sparse {rows} x {columns} matrix with {entries} entries");
    check_memory(16 * (stored + rows as u128 + columns as u128), what)?;
    let mut column_starts = vec![0; columns + 1];
    let both_triangles = each_entry(text, options, (rows, columns), |_, column, _| {
        column_starts[column + 1] += 1;
        Ok(())
    })?;
    (0..columns).for_each(|column| column_starts[column + 1] += column_starts[column]);
    let stored = column_starts[columns];
    let (mut row_indices, mut values) = (vec![0; stored], vec![0.0; stored]);
    let mut next = column_starts.clone();
    each_entry(text, options, (rows, columns), |row, column, value| {
        if next[column] == column_starts[column + 1] {
            return Err(Error::changed());
        }
        (row_indices[next[column]], values[next[column]]) = (row, value);
        next[column] += 1;
        Ok(())
    })?;

    let mut sparse = SparseColumns { column_starts, row_indices, values };
    sparse.rewrite(|entries| {
        entries.sort_by_key(|&(row, _)| row);
        entries.dedup_by(|repeat, first| {
            if repeat.0 == first.0 {
                first.1 += repeat.1;
            }
            repeat.0 == first.0
        });
    });
    let repeats = stored - sparse.values.len();
    if repeats > 0 && mirror.is_some() && both_triangles {
        return Err(invalid!(
            "the banner says that one triangle is listed, but entries repeat in both; list one, \
             or change the banner's last word to general"
        ));
    }
    if repeats > 0 && sparse.values.iter().any(|value| value.is_infinite()) {
        return Err(invalid!("repeated entries add up to an infinite value"));
    }
    let mut table = Table::unnamed(rows, columns, Values::Sparse(sparse));
    if repeats > 0 {
        table.notes.push(format!("Added up {} at repeated positions.", counted(repeats, "value")));
    }
    Ok(table)
}

fn header(lines: &mut Lines) -> Result<Header> {
    let mut banner = String::new();
    while let Some((number, line)) = lines.next()? {
        let line = line.trim();
        if banner.is_empty() {
            banner = line.to_lowercase();
        } else if !line.is_empty() && !line.starts_with('%') {
            return parse_header(&banner, number, line);
        }
    }
    Err(invalid!("the Matrix Market file ends before the line that gives its size"))
}

fn parse_header(banner: &str, number: u64, sizes: &str) -> Result<Header> {
    let unsupported = || {
        invalid!(
            "the banner {} is not supported: it must say matrix, then coordinate or array, then \
             real, integer or pattern, then general, symmetric or skew-symmetric",
            quoted(banner)
        )
    };
    let words: Vec<&str> = banner.split_whitespace().take(6).collect();
    let [_, "matrix", form, field, symmetry] = words[..] else { return Err(unsupported()) };
    let coordinate = match (form, field) {
        ("coordinate", "real" | "double" | "integer" | "unsigned-integer" | "pattern") => true,
        ("array", "real" | "double" | "integer" | "unsigned-integer") => false,
        _ => return Err(unsupported()),
    };
    let mirror = match symmetry {
        "general" => None,
        "symmetric" | "hermitian" => Some(1.0),
        "skew-symmetric" => Some(-1.0),
        _ => return Err(unsupported()),
    };
    let parsed: Option<Vec<usize>> = sizes.split_whitespace().map(|n| n.parse().ok()).collect();
    let (rows, columns, entries) = match (parsed.as_deref(), mirror) {
        (Some(&[rows, columns, entries]), _) if coordinate => (rows, columns, entries),
        (Some(&[rows, columns]), _) if !coordinate => {
            let all = rows.saturating_mul(columns);
            let below = all.saturating_sub(rows) / 2;
            let entries = mirror.map_or(all, |sign| if sign > 0.0 { all - below } else { below });
            (rows, columns, entries)
        }
        _ => {
            let wanted = if coordinate { "rows, columns and entries" } else { "rows and columns" };
            let found = quoted(sizes);
            return Err(invalid!("line {number}: expected the numbers of {wanted}, not {found}"));
        }
    };
    if rows == 0 || columns == 0 {
        return Err(invalid!("line {number}: the matrix is empty, {rows} x {columns}"));
    }
    if mirror.is_some() && rows != columns {
        return Err(invalid!("line {number}: a {symmetry} matrix cannot be {rows} x {columns}"));
    }
    Ok(Header { coordinate, pattern: field == "pattern", mirror, rows, columns, entries })
}

/// Visits every entry, mirrored and transposed as need be, of a matrix that then has this `shape`.
/// Returns whether the file lists entries on both sides of the diagonal.
fn each_entry(
    text: &Text,
    options: &ReadOptions,
    shape: (usize, usize),
    mut visit: impl FnMut(usize, usize, f64) -> Result<()>,
) -> Result<bool> {
    let mut lines = text.lines()?;
    let Header { coordinate, pattern, mirror, rows, columns, entries } = header(&mut lines)?;
    let oriented = |row, column| if options.transpose { (column, row) } else { (row, column) };
    if oriented(rows, columns) != shape {
        return Err(Error::changed());
    }
    let top = |column: usize| mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
    let (mut row, mut column) = (top(0), 0);
    let (mut seen, mut below, mut above) = (0, false, false);
    while let Some((number, line)) = lines.next()? {
        let mut words = line.split_ascii_whitespace().peekable();
        if words.peek().is_none_or(|word| word.starts_with('%')) {
            continue;
        }
        seen += 1;
        if seen > entries {
            return Err(invalid!("line {number}: more entries than the {entries} of the header"));
        }
        let expected = |what: &str| invalid!("line {number}: expected {what} in {}", quoted(line));
        if coordinate {
            let mut index = |what, count| {
                let index = words.next().and_then(|word| crate::names::position(word, count));
                index.ok_or_else(|| expected(&format!("a {what} from 1 to {count}")))
            };
            (row, column) = (index("row", rows)?, index("column", columns)?);
        }
        let value = if pattern { Some(1.0) } else { words.next().and_then(parse_value) };
        let value = value.ok_or_else(|| expected("a number"))?;
        if words.next().is_some() {
            return Err(expected("a single entry"));
        }
        let place = || format!("line {number} (row {}, column {})", row + 1, column + 1);
        let value = admit(value, options.missing, place)?;
        let (i, j) = oriented(row, column);
        visit(i, j, value)?;
        match mirror {
            Some(sign) if i != j => visit(j, i, sign * value)?,
            Some(sign) if sign < 0.0 && value != 0.0 => {
                return Err(invalid!("{}: a skew-symmetric matrix has a zero diagonal", place()));
            }
            _ => {}
        }
        (below, above) = (below || row > column, above || row < column);
        row += 1;
        if row == rows {
            column += 1;
            row = top(column);
        }
    }
    if seen < entries {
        return Err(invalid!(
            "the header promises {entries} entries but the file ends after {seen}"
        ));
    }
    Ok(below && above)
}

fn parse_value(word: &str) -> Option<f64> {
    // R writes NA, and Fortran marks an exponent with D.
    let respelled =
        || if word == "NA" { Ok(f64::NAN) } else { word.replace(['D', 'd'], "e").parse() };
    word.parse().or_else(|_| respelled()).ok()
}
