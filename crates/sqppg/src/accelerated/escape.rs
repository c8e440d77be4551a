//! What to do at a stationary point of the violation, which may be only a saddle or a maximum.

use sqppg_core::Status;
use sqppg_core::method::{Halt, Point};
use sqppg_linalg::vector::max_norm;

/// The sizes of the successive jumps, relative to x.
const JUMPS: [f64; 3] = [0.05, 0.5, 2.0];

#[derive(Default)]
pub(super) struct Escape {
    attempts: usize,
    /// The least violation at any such point, and that point.
    best: Option<(f64, Vec<f64>)>,
}

impl Escape {
    /// A point to try next; or, when enough have been tried, the error holds the best one seen.
    pub fn next_start(&mut self, stuck: &Point<'_>) -> Result<Vec<f64>, Vec<f64>> {
        let here = (max_norm(&stuck.violations), stuck.x.clone());
        let best = self.best.take().filter(|best| best.0 < here.0).unwrap_or(here);
        let x = &self.best.insert(best).1;
        let size = JUMPS.get(self.attempts).ok_or_else(|| x.clone())?
            * Some(max_norm(x)).filter(|size| *size > 1e-8).unwrap_or(1.0);
        self.attempts += 1;
        // Sines of the integers have no symmetry that a problem could share.
        let direction = |i: usize| ((1 + i + self.attempts * x.len()) as f64).powi(2).sin();
        Ok(x.iter().enumerate().map(|(i, x)| x + size * direction(i)).collect())
    }
}

pub(super) fn infeasible(point: &Point<'_>) -> Halt {
    let vanishes =
        point.violations.iter().zip(&point.row_norms).any(|(&c, &norm)| c != 0.0 && norm == 0.0);
    let cause = if vanishes {
        "the Jacobian vanishes here"
    } else {
        "their violation has a local minimum here"
    };
    Halt::new(
        Status::Infeasible,
        format!("the constraints could not be met ({cause}; if they can be, try another start)"),
    )
}
