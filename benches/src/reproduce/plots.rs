use std::path::Path;

use clap::ValueEnum;

use super::cell::Cell;
use crate::chart::{Axis, Chart, Series};
use crate::error::Result;
use crate::format::name;
use crate::methods::{Instance, Method, Plan, Protocol, Retraction};
use crate::row::{Family, Row};

pub fn draw_all(folder: &Path, cells: &[Cell], protocol: Protocol) -> Result {
    for family in cells.chunk_by(|a, b| a.row.family == b.row.family) {
        // A table begins with the rows that differ only in n.
        let first = family[0].row;
        let by_size: Vec<&Cell> = family
            .iter()
            .filter(|cell| (cell.row.k, cell.row.weight) == (first.k, first.weight))
            .collect();
        let file = |kind: &str| folder.join(format!("{kind}-{}.svg", name(&first.family)));
        let title = format!(
            "{}: time against n, for k = {} and weight {}",
            first.family, first.k, first.weight
        );
        let times = |method| {
            by_size
                .iter()
                .filter(|cell| cell.method == method)
                .map(|cell| (cell.row.n as f64, cell.mean(|run| run.seconds)))
                .collect()
        };
        Chart { title: &title, x: Axis::Log("n"), y: Axis::Log("seconds"), dots: true }
            .draw(&file("scaling"), per_method(times))?;

        let shown = by_size.iter().rfind(|cell| cell.row.n <= 512).map_or(first, |cell| cell.row);
        let title = format!("{} {shown}, first start", first.family);
        let history = |method| {
            family
                .iter()
                .find(|cell| (cell.row, cell.method) == (shown, method))
                .map(|cell| cell.runs[0].history.clone())
        };
        let chart = Chart {
            title: &title,
            x: Axis::Log("seconds"),
            y: Axis::Log("the method's residual"),
            dots: false,
        };
        chart.draw(&file("residual"), per_method(|method| history(method).unwrap_or_default()))?;
    }
    let chart = Chart {
        title: "Performance profile",
        x: Axis::Log("time over the fastest method's"),
        y: Axis::Linear("share of rows"),
        dots: false,
    };
    chart
        .draw(&folder.join("profile.svg"), per_method(|method| profile(cells, method, protocol)))?;
    cells
        .iter()
        .find(|cell| cell.row.family == Family::Cm)
        .map_or(Ok(()), |cell| draw_modes(folder, cell.row))
}

fn per_method(points: impl Fn(Method) -> Vec<(f64, f64)>) -> Vec<Series> {
    Method::value_variants()
        .iter()
        .enumerate()
        .map(|(colour, method)| Series { label: name(method), colour, points: points(*method) })
        .collect()
}

/// Dolan and Moré's staircase. A row counts only if every start finished.
fn profile(cells: &[Cell], method: Method, protocol: Protocol) -> Vec<(f64, f64)> {
    let time = |cell: &Cell| {
        let finished = cell.count("converged")
            + if protocol == Protocol::Paper { cell.count("stalled") } else { 0 };
        if finished == cell.runs.len() { cell.mean(|run| run.seconds) } else { f64::INFINITY }
    };
    let rows: Vec<&[Cell]> = cells.chunk_by(|a, b| a.row == b.row).collect();
    let ratios = |wanted: Option<Method>| {
        let of_row = move |row: &&[Cell]| {
            let best = row.iter().map(time).fold(f64::INFINITY, f64::min);
            row.iter()
                .filter(|cell| wanted.is_none_or(|method| cell.method == method))
                .map(|cell| time(cell) / best)
                .collect::<Vec<_>>()
        };
        rows.iter().flat_map(of_row).filter(|ratio| ratio.is_finite()).collect::<Vec<_>>()
    };
    let (mut own, widest) = (ratios(Some(method)), ratios(None).into_iter().fold(10.0, f64::max));
    own.sort_by(f64::total_cmp);
    let share = |count: usize| count as f64 / rows.len() as f64;
    let stairs =
        own.iter().enumerate().flat_map(|(i, &ratio)| [(ratio, share(i)), (ratio, share(i + 1))]);
    stairs.chain(own.last().map(|_| (widest, share(own.len())))).collect()
}

fn draw_modes(folder: &Path, row: Row) -> Result {
    let plan = Plan {
        row,
        method: Method::Accelerated,
        protocol: Protocol::Kkt,
        retraction: Retraction::Nearest,
        seed: 0,
    };
    let x = Instance::generate(row)?.run(plan, f64::INFINITY, &mut ())?.summary.x;
    let series = x.chunks_exact(row.n).enumerate().map(|(colour, mode)| Series {
        label: format!("mode {}", colour + 1),
        colour,
        points: mode
            .iter()
            .enumerate()
            .map(|(i, &value)| (50.0 * i as f64 / row.n as f64, value))
            .collect(),
    });
    let title = format!("Compressed modes {row}");
    Chart { title: &title, x: Axis::Linear("position"), y: Axis::Linear("value"), dots: false }
        .draw(&folder.join("modes.svg"), series.collect())
}
