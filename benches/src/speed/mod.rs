//! The Rust parts of `cargo xtask bench`. Each prints a Markdown table.

mod machine;
mod published;

use std::path::PathBuf;

use crate::Result;
use crate::methods::{Instance, Method, Outcome, Plan, Protocol, Retraction};
use crate::paper::{Family, Row};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    Published,
    Bandwidth,
    Growth,
    Threads,
}

#[derive(clap::Args)]
pub struct Arguments {
    part: Part,
    /// Where plots go
    #[arg(long)]
    images: PathBuf,
}

pub fn measure(arguments: &Arguments) -> Result {
    match arguments.part {
        Part::Published => published::compare(&arguments.images),
        Part::Bandwidth => machine::bandwidth(),
        Part::Growth => growth(),
        Part::Threads => machine::threads(),
    }
}

fn plan(row: Row, method: Method, seed: u64) -> Plan {
    Plan { row, method, protocol: Protocol::Kkt, retraction: Retraction::Fastest, seed }
}

/// A run of the default method. A time means nothing unless the answer passes the outside check.
fn solved(instance: &Instance, row: Row, seed: u64) -> Result<Outcome> {
    let outcome = instance.run(plan(row, Method::Accelerated, seed), f64::INFINITY, &mut ())?;
    if outcome.solved() {
        Ok(outcome)
    } else {
        Err(format!("{} {row}, start {seed}: {}", row.family, outcome.summary).into())
    }
}

fn growth() -> Result {
    const STARTS: u64 = 9;
    println!(
        "| Family | n | Seconds | Iterations | Evaluations | Time over the smaller size's |\n| --- |{}",
        " ---: |".repeat(5)
    );
    for (family, weight, sizes) in
        [(Family::Cm, 0.4, [1024, 10_240]), (Family::Spca, 1.0, [2000, 20_000])]
    {
        let mut smaller = None;
        for row in sizes.map(|n| Row { family, n, k: 6, weight }) {
            let instance = Instance::generate(row)?;
            let runs = (0..STARTS)
                .map(|seed| Ok(solved(&instance, row, seed)?.summary))
                .collect::<Result<Vec<_>>>()?;
            let mean = |figure: fn(&sqppg::Summary) -> f64| {
                runs.iter().map(figure).sum::<f64>() / STARTS as f64
            };
            let (seconds, iterations, evaluations) = (
                mean(|run| run.seconds),
                mean(|run| run.iterations as f64),
                mean(|run| run.evaluations as f64),
            );
            let ratio = smaller
                .replace(seconds)
                .map_or(String::new(), |smaller| format!("{:.1}", seconds / smaller));
            println!(
                "| {family} | {} | {seconds:.4} | {iterations:.0} | {evaluations:.0} | {ratio} |",
                row.n
            );
        }
    }
    Ok(())
}
