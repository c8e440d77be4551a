//! Telling a remark below a table from a sample.

use super::frame::Frame;
use super::row::Row;

/// What a footnote may begin with.
const MARKS: [char; 8] = ['*', '†', '‡', '§', '©', '¹', '²', '³'];
const OPENINGS: [&str; 7] =
    ["note", "notes", "source", "sources", "legend", "abbreviations", "end of"];

pub(super) fn first_cell(row: &Row) -> &str {
    row.filled().next().map_or("", |column| row.get(column))
}

pub(super) fn is_footnote(row: &Row, frame: &Frame) -> bool {
    let is_full = frame.fits(row) && row.filled().nth(frame.columns.len() / 2).is_some();
    if is_full && row.has_number() {
        return false;
    }
    let text = first_cell(row);
    let opens = |word: &&str| {
        let (head, rest) = text.split_at_checked(word.len()).unwrap_or(("", ""));
        head.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphanumeric)
    };
    let is_marked = text.starts_with(MARKS)
        || text.contains(": ")
        || text.ends_with(':')
        || OPENINGS.iter().any(opens);
    let is_prose =
        !row.has_number() && row.cells().flat_map(str::split_whitespace).nth(2).is_some();
    let is_apart = row.after_gap && row.filled().nth(2).is_none();
    frame.notation.parse(text).is_none() && (is_marked || !is_full && (is_prose || is_apart))
}
