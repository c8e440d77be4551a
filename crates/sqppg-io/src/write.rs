//! Writing a table, and writing a file whole or not at all.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::names::protect;

/// What the names of unfinished files and directories start with.
pub(crate) const STAGING_PREFIX: &str = ".sqppg-";

/// Writes column-major `values` as UTF-8 CSV, with the row names under an empty header cell.
///
/// Numbers read back exactly. A name that a spreadsheet would run as a formula gets an apostrophe
/// in front, which [`read_table`](crate::read_table) removes.
///
/// # Errors
/// If `out` fails, or if there is not one value for each pair of names.
pub fn write_csv(
    out: impl Write,
    row_names: &[impl AsRef<str>],
    column_names: &[impl AsRef<str>],
    values: &[f64],
) -> io::Result<()> {
    let (rows, columns) = (row_names.len(), column_names.len());
    if rows.checked_mul(columns) != Some(values.len()) {
        let message = format!("{} values do not fill {rows} x {columns} cells", values.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let mut out = BufWriter::new(out);
    for name in column_names {
        out.write_all(b",")?;
        write_name(&mut out, name.as_ref())?;
    }
    out.write_all(b"\n")?;
    let mut line = String::new();
    for (row, name) in row_names.iter().enumerate() {
        write_name(&mut out, name.as_ref())?;
        line.clear();
        for value in values[row.min(values.len())..].iter().step_by(rows) {
            // Debug is the shortest exact form, and unlike Display it uses exponents.
            let _ = write!(line, ",{value:?}");
        }
        writeln!(out, "{line}")?;
    }
    out.flush()
}

/// Writes one cell of text as [`write_csv`] writes names.
///
/// It quotes every possible delimiter, not only the comma: a spreadsheet that splits on semicolons would
/// otherwise find a formula in `a;=b`.
///
/// # Errors
/// If `out` fails.
pub fn write_name(mut out: impl Write, name: &str) -> io::Result<()> {
    let name = protect(name);
    if name.contains([',', ';', '|', '"', '\t', '\r', '\n']) || name.starts_with('`') {
        write!(out, "\"{}\"", name.replace('"', "\"\""))
    } else {
        out.write_all(name.as_bytes())
    }
}

/// Writes a file whole or not at all: `content` fills a temporary file that then replaces `path`.
///
/// A replaced file keeps its permissions, and a symbolic link is followed. A device or a pipe
/// cannot be replaced, so it is written directly.
///
/// # Errors
/// If `content` or the file system fails. The file is then as it was.
pub fn write_file(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let write = || {
        let Some((draft, target)) = draft_for(path)? else {
            return fill(&File::options().write(true).open(path)?, content);
        };
        fill(draft.as_file(), content)?;
        draft.as_file().sync_all()?;
        draft.persist(target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| Error::unwritable(path, cause))
}

/// Checks, before a long run, that [`write_file`] could write `path`. It leaves nothing behind.
///
/// # Errors
/// If the path is a directory or a read-only file, or its directory is absent or not writable.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    draft_for(path).map(drop).map_err(|cause| Error::unwritable(path, cause))
}

/// A temporary file beside the file that `path` leads to, and that file; `None` for a device.
fn draft_for(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = replaceable(path)?;
    let target = match &existing {
        Some(metadata) if !metadata.is_file() => return Ok(None),
        Some(_) => fs::canonicalize(path)?,
        None => std::path::absolute(path)?,
    };
    // Made as any new file is, since a temporary one would be readable only by its owner.
    let create = |path: &Path| File::create_new(path);
    let folder = target.parent().unwrap_or(&target);
    let draft = tempfile::Builder::new().prefix(STAGING_PREFIX).make_in(folder, create)?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    Ok(Some((draft, target)))
}

/// What is at `path` now, unless it is something that a new file must not replace.
pub(crate) fn replaceable(path: &Path) -> io::Result<Option<fs::Metadata>> {
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => Err(io::Error::other("it is a directory")),
        Ok(metadata) if metadata.permissions().readonly() => {
            Err(io::Error::other("it is read-only"))
        }
        Ok(metadata) => Ok(Some(metadata)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

pub(crate) fn fill(
    file: &File,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    content(&mut out)?;
    out.flush()
}
