use std::collections::VecDeque;

use sqppg_core::method::Point;
use sqppg_linalg::vector::{max_norm, sum_norm};

/// The run has stalled after this many steps with neither a lower merit nor a shorter direction.
const PATIENCE: usize = 5000;

/// The ℓ₁ merit function Φ(x; μ) = f + h + μ‖c‖₁ of (3.2), and its recent values.
pub(super) struct Merit {
    /// μ.
    pub penalty: f64,
    recent: VecDeque<f64>,
    memory: usize,
    /// The least merit and the least ‖V‖²_B so far, and the steps since either fell.
    records: (f64, f64, usize),
}

impl Merit {
    pub fn new(penalty: f64, memory: usize, first: &Point<'_>) -> Self {
        let records = (f64::INFINITY, f64::INFINITY, 0);
        let mut merit =
            Self { penalty, recent: VecDeque::with_capacity(memory + 1), memory, records };
        merit.remember(first, f64::INFINITY);
        merit
    }

    pub fn value(&self, point: &Point<'_>) -> f64 {
        point.objective + self.penalty * sum_norm(&point.violations)
    }

    /// Rule (3.3), which makes V a direction of descent.
    pub fn raise_penalty(&mut self, multipliers: &[f64]) {
        let needed = max_norm(multipliers) + 1.0;
        if self.penalty < needed {
            self.penalty = needed.max(2.0 * self.penalty);
            self.records.0 = f64::INFINITY;
        }
    }

    /// Φₖ of (3.4).
    pub fn reference(&self, current: &Point<'_>) -> f64 {
        self.recent.iter().copied().fold(self.value(current), f64::max)
    }

    /// Records an accepted point, and says whether the run is still getting anywhere.
    pub fn remember(&mut self, point: &Point<'_>, square_length: f64) -> bool {
        if self.recent.len() > self.memory {
            self.recent.pop_front();
        }
        let value = self.value(point);
        self.recent.push_back(value);
        let (least, shortest, idle) = self.records;
        self.records = if value < least - 1e-13 * value.abs() || square_length < 0.9 * shortest {
            (value.min(least), square_length.min(shortest), 0)
        } else {
            (least, shortest, idle + 1)
        };
        idle < PATIENCE
    }
}
