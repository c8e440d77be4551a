//! `--design`: the weights of the pairs of views, in the order of the views.

use std::path::Path;

use sqppg::Matrix;
use sqppg_io::ReadOptions;

use crate::input::{Input, in_file, stem};
use crate::{Result, console};

/// Its rows and columns go by name if it names the views with these `titles`, and otherwise by position.
pub fn read(path: &Path, titles: &[String]) -> Result<Matrix> {
    let mut input = Input::read(path, &ReadOptions::default())?;
    let row_names =
        input.samples.names.take().or(input.samples.labels.pop().map(|(_, names)| names));
    let column_names = input.variables.take();
    let matrix = input.into_matrix()?;
    let Some(names) = column_names.as_ref().or(row_names.as_ref()) else { return Ok(matrix) };
    if (matrix.rows(), matrix.columns()) != (titles.len(), titles.len()) {
        return Ok(matrix);
    }
    let order = |names: &Option<Vec<String>>| -> Option<Vec<usize>> {
        let place =
            |title: &String| names.as_ref()?.iter().position(|name| is_name_of(name, title));
        titles.iter().map(place).collect()
    };
    let (rows, columns) = (order(&row_names), order(&column_names));
    if let Some((rows, columns)) =
        rows.as_ref().or(columns.as_ref()).zip(columns.as_ref().or(rows.as_ref()))
    {
        return Ok(Matrix::from_fn(rows.len(), rows.len(), |i, j| matrix[(rows[i], columns[j])]));
    }
    let mismatch = format!("its names {names:?} are not those of the views, {titles:?}");
    let is_misplaced = |(name, title): (&String, &String)| {
        !is_name_of(name, title) && titles.iter().any(|other| is_name_of(name, other))
    };
    if names.iter().zip(titles).any(is_misplaced) {
        return Err(in_file(path)(mismatch).into());
    }
    console::note(in_file(path)(format!("Went by position, since {mismatch}.")));
    Ok(matrix)
}

fn is_name_of(name: &str, title: &str) -> bool {
    name == title || stem(name.as_ref()) == title
}
