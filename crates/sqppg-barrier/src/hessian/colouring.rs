//! A sparse Hessian's entries from a few products (Curtis, Powell and Reid, 1974).
//!
//! Columns that share no row have one colour and move together. A long row would make all of its
//! columns differ, so it gets a colour of its own, and its entries are read from its column.

use sqppg_core::method::Halt;
use sqppg_linalg::SymmetricEntries;

use super::pattern::Rows;
use super::probe::Probe;

/// A row is long if it has more entries than this many times the median, or than the second number.
const LONG_OVER_MEDIAN: usize = 8;
const ALWAYS_LONG: usize = 150;
const NO_COLOUR: usize = usize::MAX;

pub(super) struct Colouring {
    rows: Rows,
    is_long: Vec<bool>,
    /// The columns of each colour.
    classes: Vec<Vec<usize>>,
}

impl Colouring {
    /// Of the pattern `rows` together with that of an `earlier` one.
    pub fn new(mut rows: Rows, earlier: Option<&Self>) -> Self {
        for (row, old) in rows.iter_mut().zip(earlier.iter().flat_map(|earlier| &earlier.rows)) {
            row.extend_from_slice(old);
            row.sort_unstable();
            row.dedup();
        }
        let n = rows.len();
        let mut lengths: Vec<usize> = rows.iter().map(Vec::len).collect();
        let median = *lengths.select_nth_unstable(n / 2).1;
        let longest = (LONG_OVER_MEDIAN * (median + 1)).min(ALWAYS_LONG);
        let is_long: Vec<bool> = rows.iter().map(|row| row.len() > longest).collect();

        let mut colours = vec![NO_COLOUR; n];
        let mut classes: Vec<Vec<usize>> = Vec::new();
        // For each colour, the last column that may not have it.
        let mut barred_for = Vec::new();
        for j in (0..n).filter(|&j| !is_long[j]) {
            for &i in rows[j].iter().filter(|&&i| !is_long[i as usize]) {
                for &other in
                    rows[i as usize].iter().filter(|&&other| colours[other as usize] != NO_COLOUR)
                {
                    barred_for[colours[other as usize]] = j;
                }
            }
            colours[j] = barred_for.iter().position(|&barred| barred != j).unwrap_or(classes.len());
            if colours[j] == classes.len() {
                classes.push(Vec::new());
                barred_for.push(j);
            }
            classes[colours[j]].push(j);
        }
        classes.extend((0..n).filter(|&j| is_long[j]).map(|j| vec![j]));
        Self { rows, is_long, classes }
    }

    pub fn colours(&self) -> usize {
        self.classes.len()
    }

    /// Takes one product for each colour, and adds the entries that they show to `matrix`.
    pub fn add_entries(
        &self,
        probe: &mut Probe<'_, '_>,
        matrix: &mut SymmetricEntries,
    ) -> Result<(), Halt> {
        let mut image = vec![0.0; self.rows.len()];
        for class in &self.classes {
            probe.image(class.iter().copied(), &mut image)?;
            for &j in class.iter().filter(|&&j| probe.steps[j] != 0.0) {
                for i in self.rows[j].iter().map(|&i| i as usize) {
                    // Each entry is read once: from a long column, or else from the earlier one.
                    let is_read_here =
                        if self.is_long[i] == self.is_long[j] { i >= j } else { self.is_long[j] };
                    if is_read_here {
                        let entry = image[i] / probe.steps[j];
                        matrix.add(i, j, if entry.is_finite() { entry } else { 0.0 });
                    }
                }
            }
        }
        Ok(())
    }
}
