//! The default method against the fastest of the five published ones, row by row.

use std::path::Path;

use super::solve::{plan, solved};
use crate::chart::{Axis, Chart, Series};
use crate::error::Result;
use crate::format::{name, significant};
use crate::methods::{Instance, Method};
use crate::paper;
use crate::row::Row;

const STARTS: u64 = 3;
const RIVALS: [Method; 5] =
    [Method::ManpgAda, Method::SqpPg, Method::LsqI, Method::LsqIi, Method::Manpg];
/// A rival is stopped at this many times our time, or at that of a faster rival.
const PATIENCE: f64 = 40.0;

/// Seconds and evaluations, summed over the starts.
type Cost = (f64, usize);

/// `None` if the rival runs out of time, or misses the KKT test, from any start.
fn rival_cost(instance: &Instance, row: Row, method: Method, budget: f64) -> Result<Option<Cost>> {
    let mut cost = (0.0, 0);
    for seed in 0..STARTS {
        let outcome = instance.run(plan(row, method, seed), budget - cost.0, &mut ())?;
        cost = (cost.0 + outcome.summary.seconds, cost.1 + outcome.summary.evaluations);
        if !outcome.solved() || cost.0 >= budget {
            return Ok(None);
        }
    }
    Ok(Some(cost))
}

fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

pub fn compare(images: &Path) -> Result {
    println!(
        "| Row | Ours, ms | Evaluations | Fastest published | Its ms | Its evaluations | Ratio |\n| --- | ---: | ---: | --- | ---: | ---: | ---: |"
    );
    let mut ratios = Vec::new();
    for row in paper::rows().into_iter().filter(|row| row.n <= 1500) {
        let (instance, mut ours) = (Instance::generate(row)?, (0.0, 0));
        for seed in 0..STARTS {
            let summary = solved(&instance, row, seed)?.summary;
            ours = (ours.0 + summary.seconds, ours.1 + summary.evaluations);
        }
        let mut best: Option<(Method, Cost)> = None;
        for method in RIVALS {
            let budget = best.map_or(PATIENCE * ours.0, |(_, cost)| cost.0);
            best = rival_cost(&instance, row, method, budget)?.map(|cost| (method, cost)).or(best);
        }
        let mean = |(seconds, evaluations): Cost| {
            format!(
                "{} | {}",
                significant(1e3 * seconds / STARTS as f64, 3),
                evaluations / STARTS as usize
            )
        };
        let ratio = best.map_or(PATIENCE, |(_, cost)| cost.0 / ours.0);
        let rival = best.map_or(format!("none in time | | | over {PATIENCE}"), |(method, cost)| {
            format!("{} | {} | {ratio:.1}", name(&method), mean(cost))
        });
        println!("| {} {row} | {} | {rival} |", row.family, mean(ours));
        eprintln!("{} {row}: {ratio:.1}", row.family);
        ratios.push((row.family, ratio));
    }

    let families: Vec<_> = ratios.chunk_by(|a, b| a.0 == b.0).collect();
    let each: Vec<String> = families
        .iter()
        .map(|rows| format!("{} {:.1}", rows[0].0, geometric_mean(rows.iter().map(|row| row.1))))
        .collect();
    let least = ratios.iter().map(|row| row.1).fold(f64::INFINITY, f64::min);
    println!(
        "\nGeometric mean **{:.1}** ({}); least **{least:.1}**.",
        geometric_mean(ratios.iter().map(|row| row.1)),
        each.join(", ")
    );

    let series = families.iter().enumerate().map(|(colour, rows)| Series {
        label: rows[0].0.to_string(),
        colour,
        points: (1..).zip(*rows).map(|(place, row)| (f64::from(place), row.1)).collect(),
    });
    let (x, y) = (Axis::Linear("row of the family's table"), Axis::Log("times as fast"));
    Chart { title: "Against the fastest published method", x, y, dots: true }
        .draw(&images.join("speedup.svg"), series.collect())
}
