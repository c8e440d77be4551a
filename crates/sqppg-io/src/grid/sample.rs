//! The top rows of a grid, from which its layout is judged.

use std::ops::ControlFlow;

use super::row::Row;
use super::visit::Grid;
use crate::error::Result;
use crate::memory::check_memory;

/// The top rows: 200 of them, or fewer if they are long.
pub(crate) fn sample(grid: &mut dyn Grid) -> Result<Vec<Row>> {
    let (mut rows, mut size, mut substantial) = (Vec::new(), 0, 0);
    grid.each_row(&mut |row| {
        size += row.size();
        check_memory(size as u128 * 4, format_args!("the rows up to line {}", row.line))?;
        // A title is short and has no numbers, and must not crowd out the data.
        substantial += usize::from(row.size() > 1 << 16 || row.has_number());
        rows.push(row.clone());
        let enough = rows.len() >= 200 || (size > 1 << 21 && substantial >= 5);
        Ok(if enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(rows)
}

/// The commonest number of cells among rows of data; of equally common ones, the largest.
pub(crate) fn usual_width(rows: &[Row]) -> usize {
    let is_data = |row: &&Row| row.has_number() && !row.is_comment();
    let mut widths: Vec<usize> = rows.iter().filter(is_data).map(Row::len).collect();
    if widths.is_empty() {
        widths = rows.iter().map(Row::len).collect();
    }
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(0, |same| same[0])
}
