use super::cell::Cell;
use crate::format::{name, significant};
use crate::methods::Protocol;
use crate::paper::{self, Figures};

fn figures(cell: &Cell) -> Figures {
    [
        cell.mean(|run| run.seconds),
        cell.mean(|run| run.iterations as f64),
        cell.mean(|run| run.objective),
        cell.mean(|run| run.zeros),
    ]
}

pub fn csv(cells: &[Cell]) -> String {
    let mut text = "family,n,k,weight,method,seconds,iterations,objective,zeros,stationarity,infeasibility,evaluations,starts,timed_out\n".to_owned();
    for cell @ Cell { row, method, runs } in cells {
        let [seconds, iterations, objective, zeros] = figures(cell);
        let (stationarity, infeasibility) =
            (cell.mean(|run| run.stationarity), cell.mean(|run| run.infeasibility));
        text +=
            &format!("{},{},{},{},{},", name(&row.family), row.n, row.k, row.weight, name(method));
        text += &format!(
            "{seconds:.6},{iterations:.1},{objective:.6},{zeros:.4},{stationarity:.2e},{infeasibility:.2e},"
        );
        text += &format!(
            "{:.1},{},{}\n",
            cell.mean(|run| run.evaluations as f64),
            runs.len(),
            cell.count("time-limit")
        );
    }
    text
}

fn line(cell: &Cell, protocol: Protocol) -> String {
    let format = |[seconds, iterations, objective, zeros]: Figures| {
        [
            significant(seconds, 3),
            format!("{iterations:.0}"),
            significant(objective, 5),
            format!("{zeros:.3}"),
        ]
    };
    let theirs = paper::figures(cell.row, cell.method).map(format).unwrap_or_default();
    let pairs: Vec<String> = format(figures(cell))
        .iter()
        .zip(theirs)
        .map(|(ours, theirs)| format!("{ours} | {theirs}"))
        .collect();
    // Under the paper's protocol a method's own rule ends its run as `stalled`.
    let unusual = ["time-limit", "iteration-limit", "numerical-failure", "stalled"];
    let unusual = unusual.into_iter().filter(|&status| {
        cell.count(status) > 0 && (status != "stalled" || protocol == Protocol::Kkt)
    });
    let notes: Vec<String> = unusual
        .map(|status| format!("{status} in {} of {}", cell.count(status), cell.runs.len()))
        .collect();
    let residual = cell.mean(|run| run.stationarity.max(run.infeasibility));
    format!(
        "| {} | {} | {} | {residual:.0e} | {} |\n",
        cell.row,
        name(&cell.method),
        pairs.join(" | "),
        notes.join(", ")
    )
}

pub fn markdown(heading: &str, cells: &[Cell], protocol: Protocol) -> String {
    let mut text = format!(
        "{heading}\n\nT is seconds, I iterations, L the objective and S the share of zeros, each a mean over the starts "
    );
    text += "with the paper's figure to its right. KKT is the residual reached, recomputed outside the solver.\n";
    for family in cells.chunk_by(|a, b| a.row.family == b.row.family) {
        text += &format!(
            "\n## {}\n\n| (n, k, weight) | Method | T | paper | I | paper | L | paper | S | paper | KKT | Cut short |\n",
            family[0].row.family
        );
        text += &format!("| --- | --- |{} --- |\n", " ---: |".repeat(9));
        text.extend(family.iter().map(|cell| line(cell, protocol)));
    }
    text
}
