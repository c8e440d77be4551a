use crate::error::{check_center, check_length};
use crate::l1::clip;
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "l1 ball";
/// A point counts as inside, and as on the surface, to within this share of the radius and centre.
/// That covers the rounding of a sum of many thousand terms.
const SURFACE: f64 = 1e-13;
/// The search for θ ends in a few steps. The limit only guards against input that is not finite.
const MAX_ROOT_STEPS: usize = 200;

/// The constraint ‖x − center‖₁ ≤ radius. It gives exact zeros, and takes any bounds and scales.
///
/// Its prox is that of θ·‖x − center‖₁ within the bounds, for the least *price* θ that reaches the ball.
#[derive(Clone, Debug)]
pub struct L1Ball {
    radius: f64,
    /// `None` for the origin.
    center: Option<Vec<f64>>,
    /// Those that were put on top of it, without which its price would be wrong.
    bounds: Option<(Vec<f64>, Vec<f64>)>,
    /// What rounding may add to a distance.
    slack: f64,
}

impl L1Ball {
    /// The ball around the origin.
    pub fn new(radius: f64) -> Result<Self, ProxError> {
        if !(radius.is_finite() && radius >= 0.0) {
            return Err(ProxError::Radius { value: radius });
        }
        Ok(Self { radius, center: None, bounds: None, slack: SURFACE * radius })
    }

    /// The ball around `center`. Entries that do not move come back equal to it, bit for bit.
    pub fn around(radius: f64, center: Vec<f64>) -> Result<Self, ProxError> {
        let ball = Self::new(radius)?;
        check_center(&center)?;
        let slack = ball.slack + f64::EPSILON * sqppg_linalg::vector::sum_norm(&center);
        Ok(Self { center: Some(center), slack, ..ball })
    }

    fn center(&self, i: usize) -> f64 {
        self.center.as_ref().map_or(0.0, |center| center[i])
    }

    fn range(&self, i: usize) -> (f64, f64) {
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        self.bounds.as_ref().map_or(free, |(lower, upper)| (lower[i], upper[i]))
    }

    fn clamp(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.range(i);
        value.max(lower).min(upper)
    }

    /// That of the nearest point within the bounds.
    fn distance(&self, x: &[f64]) -> f64 {
        x.iter().enumerate().map(|(i, &x)| (self.clamp(i, x) - self.center(i)).abs()).sum()
    }

    /// The sign of yᵢ − centerᵢ if that entry is off its centre and its bounds, and otherwise zero.
    fn free_sign(&self, i: usize, y: f64) -> f64 {
        let (lower, upper) = self.range(i);
        if lower < y && y < upper && y != self.center(i) {
            (y - self.center(i)).signum()
        } else {
            0.0
        }
    }

    /// Writes the prox for a price. Returns how far it is outside, and how fast that falls with the price.
    fn shrink(&self, input: &[f64], steps: &[f64], price: f64, output: &mut [f64]) -> (f64, f64) {
        let mut rate = 0.0;
        for (i, y) in output.iter_mut().enumerate() {
            let offset = input[i] - self.center(i);
            *y = self.clamp(i, self.center(i) + (offset - clip(offset, price * steps[i])));
            rate += steps[i] * self.free_sign(i, *y).abs();
        }
        (self.distance(output) - self.radius, rate)
    }

    /// The slopes of |xᵢ − centerᵢ|, as an interval.
    fn slopes(&self, i: usize, x: f64) -> (f64, f64) {
        let center = self.center(i);
        (if x > center { 1.0 } else { -1.0 }, if x < center { -1.0 } else { 1.0 })
    }

    /// The element nearest to `target` of the `price` times those slopes plus the bounds' normal cone.
    /// With it comes the slope at that end, or zero if `target` is inside.
    fn nearest_slope(&self, i: usize, x: f64, target: f64, price: f64) -> (f64, f64) {
        let ((least, most), (lower, upper)) = (self.slopes(i, x), self.range(i));
        if target < price * least && x > lower {
            (price * least, least)
        } else if target > price * most && x < upper {
            (price * most, most)
        } else {
            (target, 0.0)
        }
    }

    /// The price at which the subgradients at x come nearest to `target`. It is zero inside the ball.
    fn best_price(&self, x: &[f64], target: &[f64]) -> f64 {
        if self.distance(x) < self.radius - self.slack {
            return 0.0;
        }
        falling_root(sqppg_linalg::vector::max_norm(target), |price| {
            let (mut pull, mut rate) = (0.0, 0.0);
            for i in 0..x.len() {
                let (nearest, slope) = self.nearest_slope(i, x[i], target[i], price);
                pull += (target[i] - nearest) * slope;
                rate += slope * slope;
            }
            (pull, rate)
        })
    }

    fn holds_back(&self, input: &[f64]) -> bool {
        self.distance(input) > self.radius
    }
}

/// The root in [0, `high`] of a falling, piecewise linear function, which gives its value and its rate
/// of fall. Newton's step is exact on the root's own piece, and bisection leads there.
fn falling_root(mut high: f64, mut function: impl FnMut(f64) -> (f64, f64)) -> f64 {
    let (mut low, mut root) = (0.0, 0.0);
    for _ in 0..MAX_ROOT_STEPS {
        let (value, rate) = function(root);
        if value > 0.0 {
            low = root
        } else {
            high = root
        }
        let newton = root + value / rate;
        let resolution = f64::EPSILON * high;
        if value == 0.0 || (newton - root).abs() <= f64::EPSILON * root || high - low <= resolution
        {
            break;
        }
        root = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
    }
    root
}

impl Prox for L1Ball {
    fn value(&self, x: &[f64]) -> f64 {
        if self.distance(x) <= self.radius + self.slack { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        if !self.holds_back(input) {
            return output.iter_mut().enumerate().for_each(|(i, y)| *y = self.clamp(i, input[i]));
        }
        let to_center = |i: usize| (input[i] - self.center(i)).abs() / steps[i];
        let highest = 2.0 * (0..input.len()).map(to_center).fold(0.0, f64::max);
        let price = falling_root(highest, |price| self.shrink(input, steps, price, output));
        let (outside, rate) = self.shrink(input, steps, price, output);
        if rate > 0.0 {
            // A far input leaves its own rounding in the output, which one more step removes.
            for (i, y) in output.iter_mut().enumerate() {
                *y = self.clamp(i, *y - self.free_sign(i, *y) * steps[i] * outside / rate);
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.center.as_ref().map_or(dimension, Vec::len), dimension)
    }

    fn is_polyhedral(&self) -> bool {
        true
    }

    fn conform_scales(&self, _scales: &mut [f64]) {}

    /// The free entries move freely, less the multiple of T·s that keeps ⟨s, y⟩, where s has their signs.
    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.jacobian_diagonal(at, out);
        sqppg_linalg::vector::update(out, direction, |is_free, v| is_free * v);
        if !self.holds_back(at.input) {
            return;
        }
        let sign = |i: usize| self.free_sign(i, at.output[i]);
        let growth: f64 = (0..out.len()).map(|i| sign(i) * out[i]).sum();
        let rate: f64 = (0..out.len()).map(|i| sign(i).abs() * at.steps[i]).sum();
        if rate > 0.0 {
            (0..out.len()).for_each(|i| out[i] -= sign(i) * at.steps[i] * growth / rate);
        }
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        let is_held_back = self.holds_back(at.input);
        for (i, &y) in at.output.iter().enumerate() {
            let (lower, upper) = self.range(i);
            out[i] = if is_held_back {
                self.free_sign(i, y).abs()
            } else {
                f64::from(lower < y && y < upper)
            };
        }
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        let price = self.best_price(x, target);
        (0..x.len()).for_each(|i| out[i] = self.nearest_slope(i, x[i], target[i], price).0);
        true
    }

    fn bounds(&self) -> Option<(&[f64], &[f64])> {
        self.bounds.as_ref().map(|(lower, upper)| (lower.as_slice(), upper.as_slice()))
    }

    fn bound_multipliers(&self, x: &[f64], subgradient: &[f64], out: &mut [f64]) {
        let price = self.best_price(x, subgradient);
        for (i, z) in out.iter_mut().enumerate() {
            let ((least, most), (lower, upper)) = (self.slopes(i, x[i]), self.range(i));
            let held_back = subgradient[i].clamp(price * least, price * most) - subgradient[i];
            *z = if x[i] == lower || x[i] == upper { held_back } else { 0.0 };
        }
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        let ball = Term::Ball { indices: (0..dimension).collect(), radius: self.radius };
        let centers = Term::centers(self.center.as_deref().unwrap_or_default());
        Some(centers.chain([ball]).collect())
    }

    fn absorb_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        self.bounds = Some((lower.to_vec(), upper.to_vec()));
    }

    fn admit_bounds(&self, lower: &[f64], upper: &[f64], _: &mut [bool]) -> Result<(), ProxError> {
        if (0..lower.len()).any(|i| self.range(i) != (lower[i], upper[i])) {
            return Err(ProxError::NoExactProx {
                name: NAME,
                takes: "any, but only by value and with its own center",
            });
        }
        let center: Vec<f64> = (0..lower.len()).map(|i| self.center(i)).collect();
        match self.distance(&center) {
            distance if distance > self.radius + self.slack => {
                Err(ProxError::BallMissesBounds { radius: self.radius, distance })
            }
            _ => Ok(()),
        }
    }
}
