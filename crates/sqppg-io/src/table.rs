//! What reading a table gives.

use crate::error::{counted, quoted};

/// A table with samples in rows and variables in columns. Every number is finite. It has
/// rows, and it has columns unless [`allow_only_labels`](crate::ReadOptions::allow_only_labels) is set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The number of samples.
    pub rows: usize,
    /// The number of numeric variables.
    pub columns: usize,
    /// The numbers.
    pub values: Values,
    /// A name per column, if the file has them. Names may repeat.
    pub column_names: Option<Vec<String>>,
    /// A name per row, if the file has them. Names may repeat.
    pub row_names: Option<Vec<String>>,
    /// What the file calls the column that gave those names, if it calls it anything.
    pub id_column: Option<String>,
    /// The variables that were set aside as text.
    pub labels: Vec<Label>,
    /// With variables in rows, the names of the columns that name or describe them.
    pub annotations: Vec<String>,
    /// The samples dropped for missing values, in order, by their position from 0 before dropping.
    pub dropped_rows: Vec<usize>,
    /// Sentences for the user on what was set aside, dropped, imputed or assumed.
    pub notes: Vec<String>,
}

/// The numbers of a [`Table`]. It is exhaustive because a caller must handle every storage.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Column-major: row `i` of column `j` is at `i + j * rows`.
    Dense(Vec<f64>),
    /// From a Matrix Market file in coordinate form.
    Sparse(SparseColumns),
}

/// Compressed sparse columns. A symmetric matrix has both triangles stored.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseColumns {
    /// Column `j` owns the entries `column_starts[j]..column_starts[j + 1]`.
    pub column_starts: Vec<usize>,
    /// The row of each entry, strictly increasing within a column.
    pub row_indices: Vec<usize>,
    /// The value of each entry.
    pub values: Vec<f64>,
}

/// A variable that was set aside as text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// Its name, or `column N` if it has none.
    pub name: String,
    /// Its text in each row of the table.
    pub values: Vec<String>,
}

impl Table {
    /// A sentence for the user on its size, and on what names its samples.
    pub fn description(&self) -> String {
        let naming = match (&self.row_names, &self.id_column) {
            (Some(_), Some(column)) => format!("are named by {}", quoted(column)),
            (Some(names), None) => format!("have names such as {}", quoted(&names[0])),
            (None, _) => "have no names".to_owned(),
        };
        let samples = counted(self.rows, "sample");
        let variables = match self.columns {
            0 => counted(self.labels.len(), "label") + " and no numbers",
            columns => counted(columns, "variable"),
        };
        format!("Read {samples} of {variables}. The samples {naming}.")
    }

    pub(crate) fn unnamed(rows: usize, columns: usize, values: Values) -> Self {
        Self {
            rows,
            columns,
            values,
            column_names: None,
            row_names: None,
            id_column: None,
            labels: Vec::new(),
            annotations: Vec::new(),
            dropped_rows: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Removes the rows marked in `unwanted`, in place.
    pub(crate) fn remove_rows(&mut self, unwanted: &[bool]) {
        match &mut self.values {
            Values::Dense(values) => remove_marked(values, unwanted),
            Values::Sparse(sparse) => sparse.remove_rows(unwanted),
        }
        let labels = self.labels.iter_mut().map(|label| &mut label.values);
        labels.chain(&mut self.row_names).for_each(|texts| remove_marked(texts, unwanted));
        self.rows -= unwanted.iter().filter(|&&gone| gone).count();
    }
}

/// `unwanted` repeats along `items`, as rows do in column-major order.
pub(crate) fn remove_marked<T>(items: &mut Vec<T>, unwanted: &[bool]) {
    let mut marks = unwanted.iter().cycle();
    items.retain(|_| marks.next() != Some(&true));
}

impl SparseColumns {
    fn remove_rows(&mut self, unwanted: &[bool]) {
        let mut next = 0;
        let renumber = |&gone: &bool| {
            next += usize::from(!gone);
            next.saturating_sub(1)
        };
        let new_rows: Vec<usize> = unwanted.iter().map(renumber).collect();
        self.rewrite(|entries| {
            entries.retain(|&(row, _)| !unwanted[row]);
            entries.iter_mut().for_each(|(row, _)| *row = new_rows[*row]);
        });
    }

    /// Lets `edit` change or remove, but not add, the (row, value) pairs of each column in turn.
    pub(crate) fn rewrite(&mut self, mut edit: impl FnMut(&mut Vec<(usize, f64)>)) {
        let (mut start, mut kept, mut entries) = (0, 0, Vec::new());
        for end in &mut self.column_starts[1..] {
            entries.clear();
            entries.extend((start..*end).map(|k| (self.row_indices[k], self.values[k])));
            edit(&mut entries);
            for &(row, value) in &entries {
                (self.row_indices[kept], self.values[kept]) = (row, value);
                kept += 1;
            }
            start = std::mem::replace(end, kept);
        }
        self.row_indices.truncate(kept);
        self.values.truncate(kept);
    }
}
