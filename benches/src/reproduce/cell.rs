use super::journal::Run;
use crate::methods::Method;
use crate::row::Row;

/// One method on one row, over all starts.
pub struct Cell {
    pub row: Row,
    pub method: Method,
    pub runs: Vec<Run>,
}

impl Cell {
    pub fn mean(&self, figure: impl Fn(&Run) -> f64) -> f64 {
        self.runs.iter().map(figure).sum::<f64>() / self.runs.len() as f64
    }

    pub fn count(&self, status: &str) -> usize {
        self.runs.iter().filter(|run| run.status == status).count()
    }
}
