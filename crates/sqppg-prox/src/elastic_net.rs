use sqppg_linalg::vector;

use crate::error::check_weight;
use crate::l1::{clip, nearest_slope};
use crate::{Prox, ProxError, ProxPoint, Term};

/// h(x) = l1·‖x‖₁ + (l2/2)·‖x‖₂².
#[derive(Clone, Debug)]
pub struct ElasticNet {
    l1: f64,
    l2: f64,
}

impl ElasticNet {
    /// Takes the weights of the two terms.
    pub fn new(l1: f64, l2: f64) -> Result<Self, ProxError> {
        Ok(Self { l1: check_weight("elastic net", l1)?, l2: check_weight("elastic net", l2)? })
    }
}

impl Prox for ElasticNet {
    fn value(&self, x: &[f64]) -> f64 {
        self.l1 * vector::sum_norm(x) + 0.5 * self.l2 * vector::dot(x, x)
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        let Self { l1, l2 } = *self;
        vector::assign(output, [input, steps], |[z, t]| (z - clip(z, l1 * t)) / (1.0 + l2 * t));
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn is_polyhedral(&self) -> bool {
        self.l2 == 0.0
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        let Self { l1, l2 } = *self;
        vector::assign(out, [at.output, at.steps, direction], |[y, t, v]| {
            if y != 0.0 || l1 == 0.0 { v / (1.0 + l2 * t) } else { 0.0 }
        });
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        vector::assign(out, [x, target], |[x, target]| {
            nearest_slope(self.l1, x, target) + self.l2 * x
        });
        true
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        if self.l1 > 0.0 {
            terms.extend((0..dimension).map(|index| Term::Absolute { index, weight: self.l1 }));
        }
        if self.l2 > 0.0 {
            terms.extend((0..dimension).map(|index| Term::Square { index, weight: self.l2 }));
        }
        Some(terms)
    }
}
