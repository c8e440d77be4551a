//! Runs under the protocol that all measurements of speed share.

use crate::error::Result;
use crate::methods::{Instance, Method, Outcome, Plan, Protocol, Retraction};
use crate::row::Row;

pub fn plan(row: Row, method: Method, seed: u64) -> Plan {
    Plan { row, method, protocol: Protocol::Kkt, retraction: Retraction::Fastest, seed }
}

pub fn solved(instance: &Instance, row: Row, seed: u64) -> Result<Outcome> {
    solved_by(Method::Accelerated, instance, row, seed)
}

/// A figure means nothing unless the answer passes the outside check.
pub fn solved_by(method: Method, instance: &Instance, row: Row, seed: u64) -> Result<Outcome> {
    let outcome = instance.run(plan(row, method, seed), f64::INFINITY, &mut ())?;
    if outcome.solved() {
        Ok(outcome)
    } else {
        Err(format!("{} {row}, start {seed}: {}", row.family, outcome.summary).into())
    }
}

/// By how much an objective is worse than another, in per cent of that one's size.
pub fn percent_above(objective: f64, other: f64) -> f64 {
    100.0 * (objective - other) / other.abs()
}
