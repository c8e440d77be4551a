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

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell.trim());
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
    pub fn get(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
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
        self.get(0).starts_with('#') && !is_missing(self.get(0))
    }
}
