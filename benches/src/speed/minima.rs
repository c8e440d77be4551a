//! The default method's mean objective over many starts, beside LSq-I's, which is the best of the rivals'.

use super::solve::{percent_above, plan};
use crate::error::Result;
use crate::methods::{Instance, Method};
use crate::paper;
use crate::row::{Family, Row};

const STARTS: u64 = 20;

/// The largest n at which LSq-I takes seconds, and not minutes, for all the starts.
fn largest_size(family: Family) -> usize {
    match family {
        Family::Cm => 256,
        Family::Spca => 1000,
        Family::Qcco => 200,
        Family::Mcca => 500,
    }
}

fn objectives(instance: &Instance, row: Row, method: Method) -> Result<Vec<f64>> {
    let run = |seed| instance.run(plan(row, method, seed), f64::INFINITY, &mut ());
    (0..STARTS).map(|seed| Ok(run(seed)?.summary.objective)).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn compare() -> Result {
    println!("| Row | Ours | LSq-I | Ours is higher by | Standard error |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for row in paper::rows().into_iter().filter(|row| row.n <= largest_size(row.family)) {
        let instance = Instance::generate(row)?;
        let ours = objectives(&instance, row, Method::Accelerated)?;
        let theirs = objectives(&instance, row, Method::LsqI)?;
        let (our_mean, their_mean) = (mean(&ours), mean(&theirs));
        let deviations = ours.iter().zip(&theirs).map(|(a, b)| a - b - (our_mean - their_mean));
        let variance = deviations.map(|d| d * d).sum::<f64>() / (STARTS - 1) as f64;
        let error = 100.0 * (variance / STARTS as f64).sqrt() / their_mean.abs();
        println!(
            "| {} {row} | {our_mean:.4} | {their_mean:.4} | {:+.3}% | {error:.3}% |",
            row.family,
            percent_above(our_mean, their_mean)
        );
    }
    Ok(())
}
