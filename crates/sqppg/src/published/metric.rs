use sqppg_core::method::{Halt, Point};
use sqppg_core::{InputError, Status};
use sqppg_linalg::vector::assign;
use sqppg_quasi_newton::DampedLbfgs;

use crate::options::{Metric, UserMetric};

/// κ₁ and κ₂ of Assumption 3.2, as multiples of the base δ. They are wide, so that they only guard
/// against a degenerate pair and leave the usual diagonal alone.
const LEAST_CURVATURE: f64 = 1e-6;
const MOST_CURVATURE: f64 = 1e12;

/// The diagonal of Bₖ.
pub(super) struct DiagonalMetric {
    diagonal: Vec<f64>,
    source: Source,
}

enum Source {
    Fixed,
    User(UserMetric),
    Lbfgs { operator: DampedLbfgs, base: f64, step: Vec<f64>, change: Vec<f64> },
}

impl DiagonalMetric {
    pub fn new(metric: &Metric, x: &[f64], columns: usize) -> Result<Self, InputError> {
        let n = x.len();
        let mut diagonal = vec![1.0; n];
        let source = match metric {
            &Metric::Fixed(curvature) => {
                diagonal.fill(curvature);
                Source::Fixed
            }
            Metric::User(user) => {
                ask(user, x, &mut diagonal)?;
                Source::User(user.clone())
            }
            &Metric::DiagonalLbfgs { memory, base } => {
                let operator = DampedLbfgs::new(n / columns, columns, memory, base);
                Source::Lbfgs { operator, base, step: vec![0.0; n], change: vec![0.0; n] }
            }
        };
        Ok(Self { diagonal, source })
    }

    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub fn update(
        &mut self,
        old: &Point<'_>,
        new: &Point<'_>,
        multipliers: &[f64],
    ) -> Result<(), Halt> {
        match &mut self.source {
            Source::Fixed => {}
            Source::User(user) => {
                ask(user, &new.x, &mut self.diagonal)
                    .map_err(|error| Halt::new(Status::NumericalFailure, error.to_string()))?;
            }
            Source::Lbfgs { operator, base, step, change } => {
                // The change in ∇f alone has negative curvature throughout sparse PCA.
                old.lagrangian_gradient(multipliers, step);
                new.lagrangian_gradient(multipliers, change);
                sqppg_linalg::vector::axpy(-1.0, step, change);
                assign(step, [&new.x, &old.x], |[new, old]| new - old);
                operator.update(step, change);
                let least = LEAST_CURVATURE * *base;
                let most = MOST_CURVATURE * *base;
                for column in self.diagonal.chunks_exact_mut(operator.diagonal().len()) {
                    assign(column, [operator.diagonal()], |[d]| d.max(least).min(most));
                }
            }
        }
        Ok(())
    }
}

fn ask(user: &UserMetric, x: &[f64], diagonal: &mut [f64]) -> Result<(), InputError> {
    user(x, diagonal);
    match diagonal.iter().position(|d| !(*d > 0.0 && d.is_finite())) {
        Some(i) => {
            InputError::require_positive(&format!("index {i} of the user's metric"), diagonal[i])
        }
        None => Ok(()),
    }
}
