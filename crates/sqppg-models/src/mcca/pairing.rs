//! Which rows of the views are the same sample.

use std::collections::HashMap;

use crate::error::{Result, ensure};

/// What is known about one view's rows.
#[derive(Clone, Copy, Debug)]
pub struct ViewRows<'a> {
    title: &'a str,
    count: usize,
    names: Option<&'a [String]>,
    dropped: &'a [usize],
}

impl<'a> ViewRows<'a> {
    /// A view that messages call `title`, with `count` rows and perhaps a name for each.
    pub fn new(title: &'a str, count: usize, names: Option<&'a [String]>) -> Self {
        Self { title, count, names, dropped: &[] }
    }

    /// Says that the rows at these rising positions of the original were dropped before counting.
    pub fn after_dropping(self, dropped: &'a [usize]) -> Self {
        Self { dropped, ..self }
    }

    /// The present row for each original one.
    fn survivors(&self) -> Vec<Option<usize>> {
        let row = |original: usize| {
            self.dropped.binary_search(&original).err().map(|before| original - before)
        };
        (0..self.count + self.dropped.len()).map(row).collect()
    }
}

/// The samples that all views share, in the order of the first view.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pairing {
    /// For each view, its row of each sample.
    pub rows: Vec<Vec<usize>>,
    /// Sentences for the user on rows that were reordered or left out.
    pub notes: Vec<String>,
}

/// Matches rows by name, or by position where no names contradict that.
///
/// A sample that was dropped from one view leaves the others too. Any other difference between
/// the views' samples is an error.
pub fn pair_rows(views: &[ViewRows<'_>]) -> Result<Pairing> {
    ensure!(!views.is_empty(), "at least 2 views are needed, but there is none");
    let survivors: Vec<_> = views.iter().map(ViewRows::survivors).collect();
    let total = survivors[0].len();
    for (view, rows) in views.iter().zip(&survivors) {
        crate::data::check_names(view.names, view.count)?;
        ensure!(
            rows.len() == total,
            "{} has {} rows, but {} has {total}",
            view.title,
            rows.len(),
            views[0].title
        );
    }
    let mismatch = (0..total).find_map(|original| {
        let mut named = views
            .iter()
            .zip(&survivors)
            .filter_map(|(view, rows)| Some((view.title, &view.names?[rows[original]?])));
        let (first, name) = named.next()?;
        let (other, other_name) = named.find(|(_, other)| *other != name)?;
        Some(format!("row {} is {name:?} in {first} but {other_name:?} in {other}", original + 1))
    });
    let mut notes = Vec::new();
    let samples: Vec<Vec<usize>> = match mismatch {
        None => (0..total)
            .filter_map(|original| survivors.iter().map(|rows| rows[original]).collect())
            .collect(),
        Some(mismatch) => {
            notes.push(format!("Matched the rows by name, since {mismatch}."));
            by_name(views).map_err(|error| {
                error.within(&format!("{mismatch}, and the rows cannot be matched by name"))
            })?
        }
    };
    if views.iter().any(|view| view.count > samples.len()) {
        notes.push(format!(
            "Kept the {} of {total} samples that are complete in every view.",
            samples.len()
        ));
    }
    let rows =
        (0..views.len()).map(|view| samples.iter().map(|sample| sample[view]).collect()).collect();
    Ok(Pairing { rows, notes })
}

/// Each shared sample's row in every view.
fn by_name(views: &[ViewRows<'_>]) -> Result<Vec<Vec<usize>>> {
    let mut places = Vec::new();
    for view in views {
        ensure!(view.names.is_some(), "{} has no row names", view.title);
        let mut rows = HashMap::new();
        for (row, name) in view.names.into_iter().flatten().enumerate() {
            ensure!(rows.insert(name, row).is_none(), "{name:?} repeats in {}", view.title);
        }
        places.push(rows);
    }
    let names = || views[0].names.into_iter().flatten();
    for (view, rows) in views.iter().zip(&places) {
        // As many names may be absent as the view has lost rows.
        let absent: Vec<_> = names().filter(|name| !rows.contains_key(name)).collect();
        ensure!(absent.len() <= view.dropped.len(), "{} has no row {:?}", view.title, absent[0]);
    }
    Ok(names()
        .filter_map(|name| places.iter().map(|rows| rows.get(name).copied()).collect())
        .collect())
}
