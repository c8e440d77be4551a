//! Missing and infinite values. Readers store a missing value as NaN until the table is whole.

use std::collections::HashMap;

use crate::error::{Result, counted, invalid, listed, quoted};
use crate::options::{KnownVariable, Missing, ReadOptions};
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
pub(crate) fn resolve(table: &mut Table, options: &ReadOptions) -> Result<()> {
    if !options.known.is_empty() {
        resolve_for_model(table, options)?;
    }
    match options.missing {
        Missing::Refuse => Ok(()),
        Missing::Drop => drop_rows(table),
        Missing::Mean => impute_means(table),
    }
}

/// The model's variable for each column. A name that repeats goes by its order.
fn match_known<'k>(table: &Table, known: &'k [KnownVariable]) -> Vec<Option<&'k KnownVariable>> {
    let Some(names) = table.column_names.as_ref().filter(|_| known[0].name.is_some()) else {
        return (0..table.columns).map(|column| known.get(column)).collect();
    };
    let mut by_name: HashMap<Option<&String>, Vec<&KnownVariable>> = HashMap::new();
    known.iter().rev().for_each(|one| by_name.entry(one.name.as_ref()).or_default().push(one));
    names.iter().map(|name| by_name.get_mut(&Some(name))?.pop()).collect()
}

/// Fills the gaps that do not matter to the model, and with its means any others that are to be filled.
/// So no row's scores depend on another row.
fn resolve_for_model(table: &mut Table, options: &ReadOptions) -> Result<()> {
    let (mut filled, mut touched) = (0, Vec::new());
    for (column, known) in match_known(table, &options.known).into_iter().enumerate() {
        let name = name_or_number(&table.column_names, column);
        let mean = known.filter(|known| known.is_used).map(|known| known.mean);
        for gap in stored_column(table, column).iter_mut().filter(|value| value.is_nan()) {
            match (mean, options.missing) {
                (None, _) => *gap = 0.0,
                (Some(mean), Missing::Mean) => {
                    *gap = mean;
                    filled += 1;
                    if touched.last() != Some(&name) {
                        touched.push(name.clone());
                    }
                }
                (Some(_), missing) => _ = admit(*gap, missing, || format!("variable {name}"))?,
            }
        }
    }
    if filled > 0 {
        let (filled, touched) = (counted(filled, "missing value"), listed(touched));
        table.notes.push(format!("Filled {filled} with the model's mean, in: {touched}."));
    }
    Ok(())
}

fn stored_column(table: &mut Table, column: usize) -> &mut [f64] {
    match &mut table.values {
        Values::Dense(values) => &mut values[column * table.rows..][..table.rows],
        Values::Sparse(sparse) => {
            &mut sparse.values[sparse.column_starts[column]..sparse.column_starts[column + 1]]
        }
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
    drop_incomplete(table, &incomplete)
}

pub(crate) fn drop_incomplete(table: &mut Table, incomplete: &[bool]) -> Result<()> {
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
        table.remove_rows(incomplete);
        table.dropped_rows = dropped;
    }
    Ok(())
}

fn impute_means(table: &mut Table) -> Result<()> {
    let (mut filled, mut touched) = (0, Vec::new());
    for column in 0..table.columns {
        let gaps = stored_column(table, column).iter().filter(|value| value.is_nan()).count();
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
        let stored = stored_column(table, column);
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

pub(crate) fn name_or_number(names: &Option<Vec<String>>, index: usize) -> String {
    names.as_ref().map_or_else(|| format!("number {}", index + 1), |names| quoted(&names[index]))
}
