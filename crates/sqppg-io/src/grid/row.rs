//! One row of cells in one reusable buffer.

use super::number::{is_any_number, is_missing};

#[derive(Clone, Default)]
pub(crate) struct Row {
    /// The line of the file, or the row of the sheet, from 1.
    pub line: u64,
    /// Whether a blank row comes just before it.
    pub after_gap: bool,
    text: String,
    ends: Vec<usize>,
}

impl Row {
    pub fn restart(&mut self, line: u64, after_gap: bool) {
        (self.line, self.after_gap) = (line, after_gap);
        self.text.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, cell: &str) {
        let is_bare = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
        let needs_no_trim = is_bare(cell.as_bytes().first()) && is_bare(cell.as_bytes().last());
        self.text.push_str(if needs_no_trim { cell } else { cell.trim() });
        self.ends.push(self.text.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes it holds.
    pub fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }

    /// The trimmed cell, which is empty past the end of the row.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
    }

    pub fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// The cells that do not end in a digit, among them the empty ones. It is quick to find none.
    pub fn unlike_numbers(&self) -> impl Iterator<Item = &str> {
        let (bytes, mut start) = (self.text.as_bytes(), 0);
        self.ends.iter().filter_map(move |&end| {
            let begin = std::mem::replace(&mut start, end);
            (begin == end || !bytes[end - 1].is_ascii_digit()).then(|| &self.text[begin..end])
        })
    }

    /// The columns whose cells are not empty.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.len()).filter(|&column| !self.get(column).is_empty())
    }

    /// The number of cells without the empty ones at the end.
    pub fn extent(&self) -> usize {
        self.filled().next_back().map_or(0, |last| last + 1)
    }

    pub fn has_number(&self) -> bool {
        self.cells().any(is_any_number)
    }

    /// Whether it starts as a comment does. It may yet be a header, or a row with such a name.
    pub fn is_comment(&self) -> bool {
        self.text.starts_with('#') && self.get(0).starts_with('#') && !is_missing(self.get(0))
    }
}
