//! Reading views of the same samples, and putting their rows in one order.

use std::path::PathBuf;

use sqppg_io::{KnownVariable, Missing, ReadOptions};
use sqppg_models::{Pairing, ViewRows, find_shared_key, pair_rows};

use crate::input::{Input, Samples};
use crate::{Result, console};

/// `known` has a model's variables for each view, or is empty.
pub fn read(
    paths: &[PathBuf],
    options: &ReadOptions,
    known: &[Vec<KnownVariable>],
    by_position: bool,
) -> Result<(Vec<Input>, Samples)> {
    let mut options = options.clone();
    options.allow_absent_labels = paths.len() > 1;
    options.allow_only_labels = paths.len() > 1;
    let mut views = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        options.known = known.get(index).cloned().unwrap_or_default();
        views.push(Input::read_samples(path, &options)?);
    }
    if paths.len() > 1 {
        check_flags(&views, &options)?;
    }
    if known.is_empty() && !by_position {
        refuse_shared_key(&views)?;
    }
    let pairing = pair(&views, by_position, options.missing)?;
    let mut all = Samples::default();
    for (view, rows) in views.iter_mut().zip(&pairing.rows) {
        let Samples { names, id_column, positions, labels } = std::mem::take(&mut view.samples);
        let pick = |texts: Vec<String>| rows.iter().map(|&i| texts[i].clone()).collect();
        if all.positions.is_empty() {
            all.positions = rows.iter().map(|&i| positions[i]).collect();
        }
        if all.names.is_none() {
            (all.names, all.id_column) = (names.map(pick), id_column);
        }
        let labels: Vec<_> =
            labels.into_iter().map(|(name, values)| (name, pick(values))).collect();
        if view.holds_only_labels() {
            // An outcome is the label that a plot should show first.
            view.outcome.clone_from(&labels);
            all.labels.splice(..0, labels);
        } else {
            all.labels.extend(labels);
        }
        if !rows.iter().copied().eq(0..positions.len()) {
            view.keep_rows(rows)?;
        }
    }
    Ok((views, all))
}

/// A misspelt name would leave its column among the variables.
fn check_flags(views: &[Input], options: &ReadOptions) -> Result<()> {
    let is_found = |wanted: &&String| {
        let has_it = |view: &Input| {
            view.samples.id_column.as_ref() == Some(wanted)
                || view.samples.labels.iter().any(|(name, _)| name == *wanted)
                || view.annotations.contains(wanted)
        };
        wanted.parse::<usize>().is_ok() || views.iter().any(has_it)
    };
    for (flag, names) in [("--label", &options.labels), ("--id", &options.id)] {
        if let Some(name) = names.iter().find(|name| !is_found(name)) {
            return Err(format!("{flag} {name:?} is in none of the views").into());
        }
    }
    Ok(())
}

fn pair(views: &[Input], by_position: bool, missing: Missing) -> Result<Pairing> {
    let titles: Vec<String> = views.iter().map(|view| view.path.display().to_string()).collect();
    let rows = views.iter().zip(&titles).map(|(view, title)| {
        let Samples { names, id_column, positions, labels } = &view.samples;
        let rows = if by_position {
            ViewRows::new(title, positions.len(), None)
        } else {
            ViewRows::new(title, positions.len(), names.as_deref())
                .with_labels(id_column.as_deref(), labels)
        };
        rows.after_dropping(&view.dropped)
    });
    let pair_up = |may_lack: bool| {
        pair_rows(&rows.clone().map(|rows| rows.may_lack_samples(may_lack)).collect::<Vec<_>>())
    };
    let pairing = pair_up(missing == Missing::Drop).map_err(|error| {
        if pair_up(true).is_ok() {
            return format!("{error}; --missing drop keeps the samples that every view has");
        }
        let length = |view: &Input| view.samples.positions.len() + view.dropped.len();
        if views.iter().any(|view| length(view) != length(&views[0])) {
            return error.to_string();
        }
        format!(
            "{error}; --id COLUMN matches the rows by a column without repeats, and --by-position pairs them as they stand"
        )
    })?;
    if by_position {
        console::note("Paired the rows by position, as --by-position asks.");
    }
    let notes = pairing.notes.iter().skip(usize::from(by_position || views.len() == 1));
    notes.for_each(console::note);
    Ok(pairing)
}

fn refuse_shared_key(views: &[Input]) -> Result<()> {
    let (dense, data): (Vec<&Input>, Vec<_>) =
        views.iter().filter_map(|view| Some((view, view.dense_data()?))).unzip();
    let Some(places) = find_shared_key(&data) else { return Ok(()) };
    let [first, second] = places.map(|(view, column)| match &dense[view].variables {
        Some(names) => format!("{:?}", names[column]),
        None => (column + 1).to_string(),
    });
    let flags = if first == second {
        format!("--id {first}")
    } else {
        format!("--id {first} --id {second}")
    };
    Err(format!(
        "column {first} of {} and column {second} of {} hold the same distinct whole numbers, so they may \
         name the samples; {flags} matches the rows by them, and --by-position keeps them as variables",
        dense[places[0].0].path.display(),
        dense[places[1].0].path.display()
    )
    .into())
}
