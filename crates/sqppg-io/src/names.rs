//! Names: keeping them text in a spreadsheet, and finding the one a user means.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Result, invalid, listed, quoted};

/// Whether a spreadsheet would run this, or it would be mistaken for such a name once protected.
fn needs_apostrophe(name: &str) -> bool {
    let name = name.trim_start_matches('\'');
    name.starts_with(char::is_whitespace)
        || name.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// Puts an apostrophe before a name that a spreadsheet would take for a formula.
pub(crate) fn protect(name: &str) -> Cow<'_, str> {
    if needs_apostrophe(name) { format!("'{name}").into() } else { name.into() }
}

/// Undoes [`protect`], and composes accents so that names that look alike compare equal.
pub(crate) fn restore(cell: &str) -> String {
    cell.strip_prefix('\'').filter(|name| needs_apostrophe(name)).unwrap_or(cell).nfc().collect()
}

/// The index from 0 of a position from 1, if it is one of `count`.
pub(crate) fn position(text: &str, count: usize) -> Option<usize> {
    text.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < count)
}

/// The sheet or array that `--sheet` asks for. A name goes before a position.
pub(crate) fn find_sheet(wanted: &str, names: &[String]) -> Result<usize> {
    let found = names.iter().position(|name| name == wanted);
    found.or_else(|| position(wanted, names.len())).ok_or_else(|| {
        invalid!("--sheet {} is not in the file, which has {}", quoted(wanted), list(names))
    })
}

pub(crate) fn list(names: &[String]) -> String {
    listed(names.iter().map(|name| quoted(name)))
}
