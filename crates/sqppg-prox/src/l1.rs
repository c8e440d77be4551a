use sqppg_linalg::vector;

use crate::error::{check_length, check_weight};
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "l1 norm";

/// h(x) = Σ wᵢ |xᵢ|.
#[derive(Clone, Debug)]
pub struct L1(Weights);

#[derive(Clone, Debug)]
enum Weights {
    Equal(f64),
    Each(Vec<f64>),
}

impl L1 {
    /// One weight for all variables.
    pub fn new(weight: f64) -> Result<Self, ProxError> {
        Ok(Self(Weights::Equal(check_weight(NAME, weight)?)))
    }

    /// A weight for each variable; zero leaves it unpenalised.
    pub fn weighted(weights: Vec<f64>) -> Result<Self, ProxError> {
        weights.iter().try_for_each(|&weight| check_weight(NAME, weight).map(drop))?;
        Ok(Self(Weights::Each(weights)))
    }

    /// outᵢ ← rule(wᵢ, aᵢ, bᵢ).
    #[inline(always)]
    fn map(&self, out: &mut [f64], a: &[f64], b: &[f64], rule: impl Fn(f64, f64, f64) -> f64) {
        match &self.0 {
            &Weights::Equal(w) => vector::assign(out, [a, b], move |[a, b]| rule(w, a, b)),
            Weights::Each(w) => vector::assign(out, [w, a, b], |[w, a, b]| rule(w, a, b)),
        }
    }
}

/// The point of [−limit, limit] nearest to `value`.
#[inline(always)]
pub(crate) fn clip(value: f64, limit: f64) -> f64 {
    let below = if value > limit { limit } else { value };
    if below < -limit { -limit } else { below }
}

/// The element of w·∂|x| nearest to `target`.
#[inline(always)]
pub(crate) fn nearest_slope(weight: f64, x: f64, target: f64) -> f64 {
    if x == 0.0 { clip(target, weight) } else { weight.copysign(x) }
}

impl Prox for L1 {
    fn value(&self, x: &[f64]) -> f64 {
        match &self.0 {
            Weights::Equal(weight) => weight * vector::sum_norm(x),
            Weights::Each(weights) => weights.iter().zip(x).map(|(w, x)| w * x.abs()).sum(),
        }
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        self.map(output, input, steps, |w, z, step| z - clip(z, w * step));
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        match &self.0 {
            Weights::Equal(_) => Ok(()),
            Weights::Each(weights) => check_length(NAME, weights.len(), dimension),
        }
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn is_polyhedral(&self) -> bool {
        true
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.map(
            out,
            at.output,
            direction,
            |w, y, v| if (y != 0.0) | (w == 0.0) { v } else { 0.0 },
        );
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        self.map(
            out,
            at.output,
            at.output,
            |w, y, _| if (y != 0.0) | (w == 0.0) { 1.0 } else { 0.0 },
        );
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        self.map(out, x, target, nearest_slope);
        true
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        let weight_of = |index: usize| match &self.0 {
            Weights::Equal(weight) => *weight,
            Weights::Each(weights) => weights[index],
        };
        let penalised = (0..dimension).filter(|&index| weight_of(index) > 0.0);
        Some(penalised.map(|index| Term::Absolute { index, weight: weight_of(index) }).collect())
    }
}
