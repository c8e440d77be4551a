//! The rows of the paper's tables, with the figures that it prints for them.

use clap::ValueEnum;

use crate::methods::Method;
use crate::row::{Family, Row};

/// Tables 5.1 to 5.4 of Wei and Yang (2024), as printed, misprints included.
const TABLES: &str = include_str!("../paper-tables.csv");

/// The paper's T, I, L and S: seconds, iterations, objective and share of zeros.
pub type Figures = [f64; 4];

fn entries() -> impl Iterator<Item = (Row, Method, Figures)> {
    TABLES.lines().skip(1).filter_map(|line| {
        let cells: Vec<&str> = line.split(',').collect();
        let number = |i: usize| cells.get(i)?.parse::<f64>().ok();
        let row = Row {
            family: Family::from_str(cells[0], false).ok()?,
            n: number(1)? as usize,
            k: number(2)? as usize,
            weight: number(3)?,
        };
        Some((
            row,
            Method::from_str(cells[4], false).ok()?,
            [number(5)?, number(6)?, number(7)?, number(8)?],
        ))
    })
}

pub fn rows() -> Vec<Row> {
    entries().filter(|entry| entry.1 == Method::SqpPg).map(|entry| entry.0).collect()
}

pub fn figures(row: Row, method: Method) -> Option<Figures> {
    entries().find(|entry| (entry.0, entry.1) == (row, method)).map(|entry| entry.2)
}

#[test]
fn the_tables_have_48_rows_of_five_methods() {
    assert_eq!((rows().len(), entries().count()), (48, 240));
    assert_eq!(figures(rows()[0], Method::ManpgAda), Some([0.0652, 671.8, 8.544, 0.9135]));
}
