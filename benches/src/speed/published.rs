//! The default method against the fastest of the six published ones, row by row.

use std::path::Path;

use super::solve::{percent_above, plan};
use crate::chart::{Axis, Chart, Series};
use crate::error::Result;
use crate::format::{name, significant};
use crate::methods::{Instance, Method};
use crate::paper;
use crate::row::{Family, Row};

const STARTS: u64 = 3;
const RIVALS: [Method; 6] =
    [Method::SqpPg, Method::ManpgAda, Method::LsqIi, Method::RpnCg, Method::LsqI, Method::Manpg];
/// A rival is stopped at this many times our time, or at that of a faster rival.
const PATIENCE: f64 = 40.0;

/// Means over the starts.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    objective: f64,
}

/// `None` if the mean time exceeds the limit, or an answer misses the KKT test.
fn cost(instance: &Instance, row: Row, method: Method, limit: f64) -> Result<Option<Cost>> {
    let starts = STARTS as f64;
    let mut mean = Cost { seconds: 0.0, objective: 0.0 };
    for seed in 0..STARTS {
        let time_left = starts * (limit - mean.seconds);
        let outcome = instance.run(plan(row, method, seed), time_left, &mut ())?;
        mean.seconds += outcome.summary.seconds / starts;
        mean.objective += outcome.summary.objective / starts;
        if !outcome.solved() || mean.seconds >= limit {
            return Ok(None);
        }
    }
    Ok(Some(mean))
}

/// Our leads on one row.
struct Lead {
    family: Family,
    by_default: f64,
    on_first_derivatives: f64,
}

fn measure(row: Row) -> Result<Lead> {
    let instance = Instance::generate(row)?;
    let our_cost = |method| -> Result<Cost> {
        let cost = cost(&instance, row, method, f64::INFINITY)?;
        Ok(cost.ok_or(format!("{} {row} was not solved", row.family))?)
    };
    let (ours, first_order) = (our_cost(Method::Accelerated)?, our_cost(Method::FirstOrder)?);
    let (mut best, mut best_seconds) = (None, PATIENCE * ours.seconds);
    for method in RIVALS {
        if let Some(cost) = cost(&instance, row, method, best_seconds)? {
            (best, best_seconds) = (Some((method, cost)), cost.seconds);
        }
    }
    let lead = Lead {
        family: row.family,
        by_default: best_seconds / ours.seconds,
        on_first_derivatives: best_seconds / first_order.seconds,
    };
    let milliseconds = |seconds: f64| significant(1e3 * seconds, 3);
    let (rival, over) = match best {
        Some((method, cost)) => {
            let excess = percent_above(ours.objective, cost.objective);
            (format!("{} | {} | {excess:+.3}%", name(&method), milliseconds(cost.seconds)), "")
        }
        None => ("none in time | |".to_owned(), "over "),
    };
    println!(
        "| {} {row} | {} | {} | {rival} | {over}{:.1} | {over}{:.1} |",
        row.family,
        milliseconds(ours.seconds),
        significant(ours.objective, 6),
        lead.by_default,
        lead.on_first_derivatives
    );
    eprintln!("{} {row}: {:.1}", row.family, lead.by_default);
    Ok(lead)
}

/// The geometric mean over all rows and over each family's, and the least.
fn summarise(leads: &[Lead], ratio: fn(&Lead) -> f64) -> String {
    let mean = |leads: &[Lead]| {
        (leads.iter().map(|lead| ratio(lead).ln()).sum::<f64>() / leads.len() as f64).exp()
    };
    let each: Vec<String> = leads
        .chunk_by(|a, b| a.family == b.family)
        .map(|rows| format!("{} {:.1}", rows[0].family, mean(rows)))
        .collect();
    let least = leads.iter().map(ratio).fold(f64::INFINITY, f64::min);
    format!("**{:.1}** ({}), and the least is {least:.1}", mean(leads), each.join(", "))
}

pub fn compare(images: &Path) -> Result {
    println!(
        "| Row | Ours, ms | Our objective | Fastest published | Its ms | Our objective is higher by | Ratio | On first derivatives |"
    );
    println!("| --- | ---: | ---: | --- | ---: | ---: | ---: | ---: |");
    let rows = paper::rows().into_iter().filter(|row| row.n <= 1500);
    let leads = rows.map(measure).collect::<Result<Vec<Lead>>>()?;
    println!("\nThe geometric mean is {}.", summarise(&leads, |lead| lead.by_default));
    println!(
        "On first derivatives alone it is {}.",
        summarise(&leads, |lead| lead.on_first_derivatives)
    );

    let families: Vec<_> = leads.chunk_by(|a, b| a.family == b.family).collect();
    let series = families.iter().enumerate().map(|(colour, rows)| Series {
        label: rows[0].family.to_string(),
        colour,
        points: (1..).zip(*rows).map(|(place, row)| (f64::from(place), row.by_default)).collect(),
    });
    let (x, y) = (Axis::Linear("row of the family's table"), Axis::Log("times as fast"));
    Chart { title: "Against the fastest published method", x, y, dots: true }
        .draw(&images.join("speedup.svg"), series.collect())
}
