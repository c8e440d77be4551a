use crate::{Prox, ProxPoint, Term};

/// h = 0, for smooth problems.
#[derive(Clone, Copy, Debug, Default)]
pub struct Zero;

impl Prox for Zero {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, input: &[f64], _: &[f64], output: &mut [f64]) {
        output.copy_from_slice(input);
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn is_polyhedral(&self) -> bool {
        true
    }

    fn jacobian_product(&self, _: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        out.copy_from_slice(direction);
    }

    fn nearest_subgradient(&self, _: &[f64], _: &[f64], out: &mut [f64]) -> bool {
        out.fill(0.0);
        true
    }

    fn terms(&self, _: usize) -> Option<Vec<Term>> {
        Some(Vec::new())
    }
}
