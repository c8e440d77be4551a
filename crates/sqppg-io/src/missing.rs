//! Missing and infinite values. Readers store a missing value as NaN until the table is whole.

use crate::error::{Result, counted, invalid, listed, quoted};
use crate::options::Missing;
use crate::table::{Table, Values};

/// Passes a value on unless it is infinite, or missing when that is refused.
#[inline]
pub(crate) fn admit(value: f64, missing: Missing, place: impl FnOnce() -> String) -> Result<f64> {
    if value.is_infinite() {
        Err(invalid!("{}: the value is infinite, or too large for a 64-bit number", place()))
    } else if value.is_nan() && missing == Missing::Refuse {
        Err(invalid!(
            "{}: the value is missing; --missing drop leaves out such samples, and --missing mean \
             fills in the variable's mean",
            place()
        ))
    } else {
        Ok(value)
    }
}

/// Leaves no NaN in the table.
pub(crate) fn resolve(table: &mut Table, missing: Missing) -> Result<()> {
    match missing {
        Missing::Refuse => Ok(()),
        Missing::Drop => drop_rows(table),
        Missing::Mean => impute_means(table),
    }
}

fn drop_rows(table: &mut Table) -> Result<()> {
    let mut incomplete = vec![false; table.rows];
    let mut mark = |(row, value): (usize, &f64)| incomplete[row] |= value.is_nan();
    match &table.values {
        Values::Dense(values) => (0..table.rows).cycle().zip(values).for_each(&mut mark),
        Values::Sparse(sparse) => {
            sparse.row_indices.iter().copied().zip(&sparse.values).for_each(&mut mark);
        }
    }
    let dropped: Vec<usize> = (0..table.rows).filter(|&row| incomplete[row]).collect();
    if dropped.len() == table.rows {
        return Err(invalid!(
            "every sample has a missing value, so --missing drop leaves none; try --missing mean"
        ));
    }
    if !dropped.is_empty() {
        table.notes.push(format!(
            "Dropped {} of {} for missing values: {}.",
            dropped.len(),
            counted(table.rows, "sample"),
            listed(dropped.iter().map(|&row| name_or_number(&table.row_names, row)))
        ));
        table.remove_rows(&incomplete);
        table.dropped_rows = dropped;
    }
    Ok(())
}

fn impute_means(table: &mut Table) -> Result<()> {
    let (mut filled, mut touched) = (0, Vec::new());
    for column in 0..table.columns {
        let stored = match &mut table.values {
            Values::Dense(values) => &mut values[column * table.rows..][..table.rows],
            Values::Sparse(sparse) => {
                &mut sparse.values[sparse.column_starts[column]..sparse.column_starts[column + 1]]
            }
        };
        let gaps = stored.iter().filter(|value| value.is_nan()).count();
        if gaps == 0 {
            continue;
        }
        let name = name_or_number(&table.column_names, column);
        if gaps == table.rows {
            return Err(invalid!(
                "variable {name} has no values, so it has no mean; set it aside with --label"
            ));
        }
        let known = (table.rows - gaps) as f64;
        let present = || stored.iter().filter(|value| !value.is_nan());
        let mut mean = present().sum::<f64>() / known;
        if !mean.is_finite() {
            // The sum overflowed; the mean cannot.
            mean = present().map(|value| value / known).sum::<f64>().clamp(f64::MIN, f64::MAX);
        }
        stored.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = mean);
        filled += gaps;
        touched.push(name);
    }
    if filled > 0 {
        let (filled, touched) = (counted(filled, "missing value"), listed(touched));
        table.notes.push(format!("Filled {filled} with the variable's mean, in: {touched}."));
    }
    Ok(())
}

fn name_or_number(names: &Option<Vec<String>>, index: usize) -> String {
    names.as_ref().map_or_else(|| format!("number {}", index + 1), |names| quoted(&names[index]))
}
