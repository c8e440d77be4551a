//! Which rows of the views are the same sample.

use std::collections::{HashMap, HashSet};

use crate::error::{Result, ensure, listed};

/// What is known about one view's rows.
#[derive(Clone, Copy, Debug)]
pub struct ViewRows<'a> {
    title: &'a str,
    count: usize,
    names: Option<&'a [String]>,
    dropped: &'a [usize],
    /// Each label's name, and its text in each row.
    labels: &'a [(String, Vec<String>)],
    /// What the column of names is called.
    id_column: Option<&'a str>,
    may_lack_samples: bool,
}

impl<'a> ViewRows<'a> {
    /// A view that messages call `title`, with `count` rows and perhaps a name for each.
    pub fn new(title: &'a str, count: usize, names: Option<&'a [String]>) -> Self {
        Self {
            title,
            count,
            names,
            dropped: &[],
            labels: &[],
            id_column: None,
            may_lack_samples: false,
        }
    }

    /// Says that the rows at these rising positions of the original were dropped before counting.
    pub fn after_dropping(self, dropped: &'a [usize]) -> Self {
        Self { dropped, ..self }
    }

    /// Adds the view's labels, each with its name and its text in every row, and says which column gave
    /// the names. Labels never pair rows, but may show a pairing by position to be wrong.
    pub fn with_labels(
        self,
        id_column: Option<&'a str>,
        labels: &'a [(String, Vec<String>)],
    ) -> Self {
        Self { id_column, labels, ..self }
    }

    /// Says whether the view may lack samples that others have. If all may, and all name their
    /// samples, such samples are left out.
    pub fn may_lack_samples(self, may_lack_samples: bool) -> Self {
        Self { may_lack_samples, ..self }
    }

    /// The names and the labels.
    fn texts(&self) -> impl Iterator<Item = (&'a str, &'a [String])> {
        let names = self.names.map(|names| (self.id_column.unwrap_or("the row names"), names));
        names.into_iter().chain(self.labels.iter().map(|(name, texts)| (name.as_str(), &texts[..])))
    }

    /// Whether names tell the samples apart, and do more than count them.
    fn has_identity(&self) -> bool {
        let Some(names) = self.names else { return false };
        let numbers: Option<Vec<usize>> = names.iter().map(|name| name.parse().ok()).collect();
        let count = names.len() + self.dropped.len();
        let only_count = numbers.is_some_and(|n| n.is_sorted() && n.last() <= Some(&count));
        !only_count && are_distinct(names)
    }

    /// Whether a name that it lacks is a missing sample. Numbers in order serve if their column has a name.
    fn can_show_absence(&self) -> bool {
        self.has_identity() || (self.id_column.is_some() && self.names.is_some_and(are_distinct))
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
    /// Sentences for the user on how the rows were paired, and on any that were left out.
    pub notes: Vec<String>,
}

/// Matches rows by name, or by position where no names contradict that.
///
/// A sample that was dropped from one view leaves the others too. Any other difference between
/// the views' samples is an error unless they [may lack samples](ViewRows::may_lack_samples), as is a label that contradicts a pairing by position.
pub fn pair_rows(views: &[ViewRows<'_>]) -> Result<Pairing> {
    ensure!(!views.is_empty(), "at least 2 views are needed, but there is none");
    let survivors: Vec<_> = views.iter().map(ViewRows::survivors).collect();
    let total = survivors[0].len();
    for view in views {
        for (_, texts) in view.texts() {
            crate::data::check_names(Some(texts), view.count)?;
        }
    }
    if views.iter().all(|view| view.may_lack_samples && view.can_show_absence())
        && let Some(pairing) = shared_samples(views)?
    {
        return Ok(pairing);
    }
    for (view, rows) in views.iter().zip(&survivors) {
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
        None => {
            let in_all = |original: usize| survivors.iter().map(|rows| rows[original]).collect();
            let samples: Vec<Vec<usize>> = (0..total).filter_map(in_all).collect();
            if views.iter().all(ViewRows::has_identity) {
                notes.push("Matched the rows by name; they were in the same order.".to_owned());
            } else {
                check_labels(views, &samples)?;
                notes.push(
                    "Paired the rows by position, since not every view names its samples."
                        .to_owned(),
                );
            }
            samples
        }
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
    Ok(Pairing::of(&samples, views.len(), notes))
}

impl Pairing {
    fn of(samples: &[Vec<usize>], views: usize, notes: Vec<String>) -> Self {
        let rows = |view: usize| samples.iter().map(|sample| sample[view]).collect();
        Self { rows: (0..views).map(rows).collect(), notes }
    }
}

/// Keeps the samples that every view names. `None` if the views do not differ in their samples.
fn shared_samples(views: &[ViewRows<'_>]) -> Result<Option<Pairing>> {
    let places = places_of_names(views)?;
    let samples = in_every_view(views, &places);
    if views.iter().all(|view| view.count == samples.len() && view.dropped == views[0].dropped) {
        return Ok(None);
    }
    let mut seen = HashSet::new();
    let names = views.iter().flat_map(|view| view.names.into_iter().flatten());
    let is_shared = |name: &String| places.iter().all(|rows| rows.contains_key(name));
    let left_out: Vec<&String> =
        names.filter(|name| !is_shared(name) && seen.insert(*name)).collect();
    let shown = listed(left_out.iter().map(|name| format!("{name:?}")));
    ensure!(!samples.is_empty(), "no sample's name is in every view; the names are {shown}");
    let kept = samples.len();
    let mut note = format!(
        "Matched the rows by name, and kept the {kept} samples that are complete in every view."
    );
    if !left_out.is_empty() {
        note += &format!(" Left out: {shown}.");
    }
    Ok(Some(Pairing::of(&samples, views.len(), vec![note])))
}

type Places<'a> = HashMap<&'a String, usize>;

/// Each view's row of each of its names.
fn places_of_names<'a>(views: &[ViewRows<'a>]) -> Result<Vec<Places<'a>>> {
    let mut places = Vec::new();
    for view in views {
        ensure!(view.names.is_some(), "{} has no row names", view.title);
        let mut rows = HashMap::new();
        for (row, name) in view.names.into_iter().flatten().enumerate() {
            ensure!(rows.insert(name, row).is_none(), "{name:?} repeats in {}", view.title);
        }
        places.push(rows);
    }
    Ok(places)
}

/// Each shared sample's row in every view.
fn in_every_view(views: &[ViewRows<'_>], places: &[Places<'_>]) -> Vec<Vec<usize>> {
    let rows = |name: &String| places.iter().map(|rows| rows.get(name).copied()).collect();
    views[0].names.into_iter().flatten().filter_map(rows).collect()
}

/// [`in_every_view`], if only dropped rows are absent.
fn by_name(views: &[ViewRows<'_>]) -> Result<Vec<Vec<usize>>> {
    let places = places_of_names(views)?;
    let names = || views[0].names.into_iter().flatten();
    for (view, rows) in views.iter().zip(&places) {
        // As many names may be absent as the view has lost rows.
        let absent: Vec<_> = names().filter(|name| !rows.contains_key(name)).collect();
        ensure!(absent.len() <= view.dropped.len(), "{} has no row {:?}", view.title, absent[0]);
    }
    Ok(in_every_view(views, &places))
}

/// Refuses a pairing in which two views have the same label, but in another order.
fn check_labels(views: &[ViewRows<'_>], samples: &[Vec<usize>]) -> Result<()> {
    let paired = |view: usize| -> Vec<(&str, Vec<&str>)> {
        let rows = || samples.iter().map(|rows| rows[view]);
        let texts = views[view].texts();
        texts.map(|(name, texts)| (name, rows().map(|row| texts[row].as_str()).collect())).collect()
    };
    let columns: Vec<_> = (0..views.len()).map(paired).collect();
    for (first, second) in (0..views.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
        for (name, texts) in &columns[first] {
            for (other_name, others) in &columns[second] {
                let Some(row) = texts.iter().zip(others).position(|(a, b)| a != b) else {
                    continue;
                };
                ensure!(
                    !are_one_label(name.eq_ignore_ascii_case(other_name), texts, others),
                    "the rows cannot be paired by position: in row {}, {name:?} of {} is {:?}, but {other_name:?} of {} is {:?}",
                    samples[row][first] + 1,
                    views[first].title,
                    texts[row],
                    views[second].title,
                    others[row]
                );
            }
        }
    }
    Ok(())
}

/// Whether two columns share most of their many values, or have one name and the same values as often.
fn are_one_label(have_one_name: bool, texts: &[&str], others: &[&str]) -> bool {
    let (values, other_values): (HashSet<_>, HashSet<_>) =
        (texts.iter().collect(), others.iter().collect());
    let shared = values.intersection(&other_values).count();
    2 * shared > texts.len() || have_one_name && sorted(texts) == sorted(others)
}

fn are_distinct(names: &[String]) -> bool {
    names.iter().collect::<HashSet<_>>().len() == names.len()
}

fn sorted<'t>(texts: &[&'t str]) -> Vec<&'t str> {
    let mut copy = texts.to_vec();
    copy.sort_unstable();
    copy
}
