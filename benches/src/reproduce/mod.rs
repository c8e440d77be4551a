//! `cargo xtask reproduce`.

mod cell;
mod journal;
mod plots;
mod tables;

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use sqppg::Record;

use crate::error::Result;
use crate::format::name;
use crate::methods::{Instance, Method, Plan, Protocol, Retraction};
use crate::paper;
use crate::row::{Family, Row};
use cell::Cell;
use journal::{Journal, Run};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only these families
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    family: Vec<Family>,
    /// Only these methods
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    method: Vec<Method>,
    /// Random starts for each row [default: 2]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    starts: Option<u64>,
    /// Only rows with at least this n
    #[arg(long, default_value_t = 0)]
    min_n: usize,
    /// Only rows with at most this n [default: 500]
    #[arg(long)]
    max_n: Option<usize>,
    /// Seconds for each run [default: 5]
    #[arg(long)]
    time_limit: Option<f64>,
    /// Make the defaults all 48 rows, 50 starts and an hour for each run
    #[arg(long)]
    full: bool,
    /// When a run stops
    #[arg(long, default_value = "paper")]
    protocol: Protocol,
    /// The manifold methods' retraction on QCCO and MCCA
    #[arg(long, default_value = "nearest")]
    retraction: Retraction,
    /// Where to write. Runs already recorded there are not made again
    #[arg(long, default_value = "target/reproduction")]
    out: PathBuf,
}

fn chosen<T: ValueEnum + PartialEq>(wanted: &[T]) -> Vec<T> {
    T::value_variants()
        .iter()
        .filter(|choice| wanted.is_empty() || wanted.contains(choice))
        .cloned()
        .collect()
}

pub fn reproduce(arguments: &Arguments) -> Result {
    let &Arguments { protocol, retraction, full, min_n, .. } = arguments;
    let (starts, max_n, time_limit) = if full { (50, usize::MAX, 3600.0) } else { (2, 500, 5.0) };
    let (starts, max_n) = (arguments.starts.unwrap_or(starts), arguments.max_n.unwrap_or(max_n));
    let time_limit = arguments.time_limit.unwrap_or(time_limit);
    sqppg::InputError::require_positive("--time-limit", time_limit)?;
    let (families, methods) = (chosen(&arguments.family), chosen(&arguments.method));
    let (rows, left_out): (Vec<Row>, Vec<Row>) = paper::rows()
        .into_iter()
        .partition(|row| families.contains(&row.family) && (min_n..=max_n).contains(&row.n));
    if rows.is_empty() {
        return Err(
            "no row of the tables has that family and size; the least n are 128, 500, 100 and 100"
                .into(),
        );
    }

    let (mut journal, mut cells) = (Journal::open(&arguments.out)?, Vec::new());
    let mut instance: Option<(Row, Instance)> = None;
    for (row, method) in
        rows.iter().flat_map(|&row| methods.iter().map(move |&method| (row, method)))
    {
        let mut cell = Cell { row, method, runs: Vec::new() };
        for plan in
            (0..starts).map(|seed| Plan { row, method, protocol, retraction, seed }.simplified())
        {
            cell.runs.push(match journal.find(plan, time_limit) {
                Some(finished) => finished.clone(),
                None => {
                    journal.add(measure(instance_for(row, &mut instance)?, plan, time_limit)?)?
                }
            });
        }
        let (done, all) = (cells.len() + 1, rows.len() * methods.len());
        eprintln!(
            "[{done}/{all}] {} {row} {}: {:.3} s",
            row.family,
            name(&method),
            cell.mean(|run| run.seconds)
        );
        cells.push(cell);
    }

    let mut heading = format!(
        "Protocol `{}`, retraction `{}`, {starts} starts, {time_limit} s for each run, one thread.",
        name(&protocol),
        name(&retraction)
    );
    if !left_out.is_empty() {
        let names: Vec<String> =
            left_out.iter().map(|row| format!("{} {row}", row.family)).collect();
        heading += &format!(
            "\n\nLeft out, of the 48 rows that `--full` runs with 50 starts: {}.",
            names.join(", ")
        );
    }
    let markdown = tables::markdown(&heading, &cells, protocol);
    std::fs::write(arguments.out.join("tables.md"), &markdown)?;
    std::fs::write(arguments.out.join("results.csv"), tables::csv(&cells))?;
    plots::draw_all(&arguments.out, &cells, protocol)?;
    eprintln!("wrote tables.md, results.csv and the plots to {}", arguments.out.display());
    Ok(std::io::Write::write_all(&mut std::io::stdout(), markdown.as_bytes())?)
}

/// Rows that differ only in their weight share an instance.
fn instance_for(row: Row, held: &mut Option<(Row, Instance)>) -> Result<&Instance> {
    let key = Row { weight: 0.0, ..row };
    let kept = held.take().filter(|(known, _)| *known == key);
    Ok(&held
        .insert(kept.map_or_else(|| Instance::generate(row).map(|instance| (key, instance)), Ok)?)
        .1)
}

fn measure(instance: &Instance, plan: Plan, time_limit: f64) -> Result<Run> {
    let mut history: Vec<(f64, f64)> = Vec::new();
    let mut watch = |record: &Record<'_>| {
        let due = history
            .last()
            .is_none_or(|last| record.seconds > 1.1 * last.0 || record.residual < 0.5 * last.1);
        if plan.seed == 0 && due && record.residual.is_finite() {
            history.push((record.seconds, record.residual));
        }
        ControlFlow::Continue(())
    };
    let outcome = instance.run(plan, time_limit, &mut watch)?;
    Ok(Run::new(plan, time_limit, &outcome, history))
}

#[test]
fn an_interrupted_reproduction_keeps_its_finished_runs() {
    use clap::Parser;
    let folder = tempfile::tempdir().unwrap();
    let run = |starts: &str| {
        let line = [
            "xtask",
            "reproduce",
            "--max-n",
            "128",
            "--family",
            "cm,mcca",
            "--starts",
            starts,
            "--out",
            folder.path().to_str().unwrap(),
        ];
        let crate::Command::Reproduce(arguments) = crate::Command::parse_from(line) else {
            unreachable!()
        };
        reproduce(&arguments).unwrap();
        std::fs::read_to_string(folder.path().join("runs.jsonl")).unwrap()
    };
    let first = run("1");
    std::fs::write(
        folder.path().join("runs.jsonl"),
        format!("{first}{{\"version\":1,\"plan\":{{\"ro"),
    )
    .unwrap();
    let second = run("2");
    assert!(
        second.starts_with(&first) && (first.lines().count(), second.lines().count()) == (14, 28)
    );

    let results = std::fs::read_to_string(folder.path().join("results.csv")).unwrap();
    assert!(
        results.starts_with(
            "family,n,k,weight,method,seconds,iterations,objective,zeros,stationarity"
        )
    );
    for line in results.lines().filter(|line| line.starts_with("cm,128,6,0.4,")) {
        let objective: f64 = line.split(',').nth(7).unwrap().parse().unwrap();
        assert!((objective / 8.544 - 1.0).abs() < 2e-3, "{line}");
    }
    assert_eq!(results.lines().count(), 15);
    assert!(
        ["modes", "profile", "residual-cm", "scaling-mcca"]
            .iter()
            .all(|plot| folder.path().join(format!("{plot}.svg")).exists())
    );
}
