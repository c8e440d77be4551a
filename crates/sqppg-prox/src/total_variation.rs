use sqppg_linalg::threads::with_scratch;

use crate::error::check_weight;
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "total variation";
/// The prox loses about as many digits as its steps span, so scales may span this factor and their
/// squares six digits. Neighbours whose difference is penalised share their units in any case.
const WIDEST_SCALES: f64 = 1024.0;

/// h(x) = w·Σ |xᵢ₊₁ − xᵢ|, which makes x piecewise constant.
///
/// The scales of its variables may differ by a factor of 1024. It admits bounds that are the same
/// for all variables.
#[derive(Clone, Debug)]
pub struct TotalVariation {
    weight: f64,
}

impl TotalVariation {
    /// Takes the weight w.
    pub fn new(weight: f64) -> Result<Self, ProxError> {
        Ok(Self { weight: check_weight(NAME, weight)? })
    }
}

/// Solves min ½Σaₖ(yₖ − zₖ)² + λ·TV(y) with aₖ = t₀/tₖ in linear time, by dynamic programming
/// (Johnson, 2013).
///
/// Let Dₖ(v) be the derivative of the least cost of y₀..yₖ with yₖ = v. It is piecewise linear and
/// rising, and Dₖ₊₁(v) = clip(Dₖ(v), ±λ) + aₖ₊₁(v − zₖ₊₁). Given yₖ₊₁, the best yₖ is the nearest
/// point of the interval on which Dₖ is not clipped.
fn denoise(z: &[f64], steps: &[f64], lambda: f64, y: &mut [f64], scratch: &mut [f64]) {
    let n = z.len();
    let (intervals, knots) = scratch.split_at_mut(2 * n);
    let intervals = intervals.as_chunks_mut::<2>().0;
    // A knot is its place, and the change in slope and intercept across it from left to right.
    let knots = knots.as_chunks_mut::<3>().0;
    let (mut front, mut back) = (n, n);
    for k in 0..n {
        let outside = if k == 0 { 0.0 } else { lambda };
        let level = if k + 1 == n { 0.0 } else { lambda };
        let a = steps[0] / steps[k];

        let (mut slope, mut intercept) = (a, -a * z[k] - outside);
        while front < back && slope * knots[front][0] + intercept < -level {
            (slope, intercept) = (slope + knots[front][1], intercept + knots[front][2]);
            front += 1;
        }
        let low = (-level - intercept) / slope;
        front -= 1;
        knots[front] = [low, slope, intercept + level];

        let (mut slope, mut intercept) = (a, -a * z[k] + outside);
        while front + 1 < back && slope * knots[back - 1][0] + intercept > level {
            back -= 1;
            (slope, intercept) = (slope - knots[back][1], intercept - knots[back][2]);
        }
        let high = (level - intercept) / slope;
        knots[back] = [high, -slope, level - intercept];
        back += 1;
        intervals[k] = [low, high];
    }
    let mut next = intervals[n - 1][0];
    for (y, &mut [low, high]) in y.iter_mut().zip(intervals).rev() {
        next = next.min(high).max(low);
        *y = next;
    }
}

impl Prox for TotalVariation {
    fn value(&self, x: &[f64]) -> f64 {
        self.weight * x.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        if input.len() < 2 || self.weight == 0.0 {
            return output.copy_from_slice(input);
        }
        // From this λ on the answer is constant; a larger one would only cancel digits.
        let flat =
            2.0 * input.iter().zip(steps).map(|(z, t)| z.abs() * (steps[0] / t)).sum::<f64>();
        let lambda = (self.weight * steps[0]).min(flat);
        with_scratch(8 * input.len(), |scratch| denoise(input, steps, lambda, output, scratch));
    }

    fn is_polyhedral(&self) -> bool {
        true
    }

    fn conform_scales(&self, scales: &mut [f64]) {
        let largest = WIDEST_SCALES * scales.iter().copied().fold(f64::INFINITY, f64::min);
        for scale in scales {
            *scale = scale.min(largest);
        }
    }

    /// Averages over each run of equal outputs, with the inverse steps as weights.
    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        let mut start = 0;
        for run in at.output.chunk_by(|a, b| a == b && self.weight > 0.0) {
            let range = start..start + run.len();
            start = range.end;
            let (mut sum, mut total_weight) = (0.0, 0.0);
            for k in range.clone() {
                let weight = at.steps[0] / at.steps[k];
                sum += weight * direction[k];
                total_weight += weight;
            }
            out[range].fill(sum / total_weight);
        }
    }

    /// A common clamp never reverses the order of neighbours, so it keeps the subgradient valid.
    fn admit_bounds(&self, lower: &[f64], upper: &[f64], _: &mut [bool]) -> Result<(), ProxError> {
        if [lower, upper].iter().all(|bounds| bounds.iter().all(|&bound| bound == bounds[0])) {
            return Ok(());
        }
        Err(ProxError::NoExactProx { name: NAME, takes: "the same bounds on all its variables" })
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        let weight = self.weight;
        let penalised = (1..dimension).filter(|_| weight > 0.0);
        Some(
            penalised.map(|later| Term::Difference { earlier: later - 1, later, weight }).collect(),
        )
    }
}
