use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector;

use crate::error::check_length;
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "box of bounds";

/// A regulariser under bounds on the variables. The solvers evaluate nothing outside them.
///
/// ```
/// use sqppg_prox::{Bounded, L1, Prox};
///
/// let h = Bounded::new(L1::new(0.5)?, vec![0.0; 2], vec![1.0, f64::INFINITY])?;
/// let mut y = [0.0; 2];
/// h.prox(&[3.0, -3.0], &[1.0; 2], &mut y);
/// assert_eq!(y, [1.0, 0.0]);
/// # Ok::<(), sqppg_prox::ProxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bounded<H> {
    inner: H,
    lower: Vec<f64>,
    upper: Vec<f64>,
    clamp_input: Vec<bool>,
}

impl<H: Prox> Bounded<H> {
    /// Bounds `inner`; use [`Zero`](crate::Zero) for a box alone, and ±∞ for a free side.
    ///
    /// Refuses, by name, a combination that has no exact prox.
    pub fn new(mut inner: H, mut lower: Vec<f64>, mut upper: Vec<f64>) -> Result<Self, ProxError> {
        check_length(NAME, lower.len(), upper.len())?;
        inner.check_dimension(lower.len())?;
        check_order(&lower, &upper)?;
        if let Some((inner_lower, inner_upper)) = inner.bounds() {
            vector::update(&mut lower, inner_lower, f64::max);
            vector::update(&mut upper, inner_upper, f64::min);
            check_order(&lower, &upper)?;
        }
        let mut clamp_input = vec![false; lower.len()];
        inner.absorb_bounds(&lower, &upper);
        inner.admit_bounds(&lower, &upper, &mut clamp_input)?;
        if !clamp_input.contains(&true) {
            clamp_input.clear();
        }
        Ok(Self { inner, lower, upper, clamp_input })
    }

    /// Calls `job` with the argument that the inner prox sees.
    fn with_inner_input<R>(&self, input: &[f64], job: impl FnOnce(&[f64]) -> R) -> R {
        if self.clamp_input.is_empty() {
            return job(input);
        }
        with_scratch(input.len(), |clamped| {
            for (i, z) in input.iter().enumerate() {
                clamped[i] =
                    if self.clamp_input[i] { z.clamp(self.lower[i], self.upper[i]) } else { *z };
            }
            job(clamped)
        })
    }

    /// out ← `values`, but zero where `y` is on a bound.
    fn mask(&self, y: &[f64], values: &[f64], out: &mut [f64]) {
        let inputs = [&self.lower, y, &self.upper, values];
        vector::assign(
            out,
            inputs,
            |[lower, y, upper, v]| if (lower < y) & (y < upper) { v } else { 0.0 },
        );
    }

    /// out ← M·map(M·direction), where M zeroes the entries on a bound.
    fn masked(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64], map: Map<H>) {
        self.with_inner_input(at.input, |input| {
            with_scratch(out.len(), |image| {
                self.mask(at.output, direction, out);
                map(&self.inner, ProxPoint { input, ..at }, out, image);
                self.mask(at.output, image, out);
            });
        });
    }

    /// The subgradient of the inner regulariser that, with the bounds' help, comes nearest.
    fn inner_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        if self.clamp_input.is_empty() {
            return self.inner.nearest_subgradient(x, target, out);
        }
        // The bounds of these entries make a cone, which takes up whatever points out of it.
        with_scratch(x.len(), |in_cone| {
            for (i, &slope) in target.iter().enumerate() {
                let bound = if slope < 0.0 { self.lower[i] } else { self.upper[i] };
                in_cone[i] = if self.clamp_input[i] && bound.is_finite() { 0.0 } else { slope };
            }
            self.inner.nearest_subgradient(x, in_cone, out)
        })
    }
}

type Map<H> = fn(&H, ProxPoint<'_>, &[f64], &mut [f64]);

fn check_order(lower: &[f64], upper: &[f64]) -> Result<(), ProxError> {
    let holds = |i: &usize| {
        lower[*i] <= upper[*i] && lower[*i] < f64::INFINITY && upper[*i] > f64::NEG_INFINITY
    };
    match (0..lower.len()).find(|i| !holds(i)) {
        Some(index) => {
            Err(ProxError::EmptyBounds { index, lower: lower[index], upper: upper[index] })
        }
        None => Ok(()),
    }
}

impl<H: Prox> Prox for Bounded<H> {
    fn value(&self, x: &[f64]) -> f64 {
        let inside = x.iter().zip(&self.lower).zip(&self.upper).all(|((x, l), u)| l <= x && x <= u);
        if inside { self.inner.value(x) } else { f64::INFINITY }
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        self.with_inner_input(input, |input| self.inner.prox(input, steps, output));
        vector::update(output, &self.lower, |y, lower| if y < lower { lower } else { y });
        vector::update(output, &self.upper, |y, upper| if y > upper { upper } else { y });
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.lower.len(), dimension)
    }

    fn is_separable(&self) -> bool {
        self.inner.is_separable()
    }

    fn is_polyhedral(&self) -> bool {
        self.inner.is_polyhedral()
    }

    fn conform_steps(&self, steps: &mut [f64]) {
        self.inner.conform_steps(steps);
    }

    fn conform_scales(&self, scales: &mut [f64]) {
        self.inner.conform_scales(scales);
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.masked(at, direction, out, H::jacobian_product);
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        self.with_inner_input(at.input, |input| {
            with_scratch(out.len(), |diagonal| {
                self.inner.jacobian_diagonal(ProxPoint { input, ..at }, diagonal);
                self.mask(at.output, diagonal, out);
            });
        });
    }

    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.masked(at, direction, out, H::project_on_face);
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        let known = self.inner_subgradient(x, target, out);
        for i in 0..x.len() {
            let pressed = (x[i] == self.lower[i] && target[i] < out[i])
                || (x[i] == self.upper[i] && target[i] > out[i]);
            if pressed {
                out[i] = target[i];
            }
        }
        known
    }

    fn bounds(&self) -> Option<(&[f64], &[f64])> {
        Some((&self.lower, &self.upper))
    }

    fn bound_multipliers(&self, x: &[f64], subgradient: &[f64], out: &mut [f64]) {
        if self.inner_subgradient(x, subgradient, out) {
            vector::axpy(-1.0, subgradient, out);
        } else {
            // x is the clamped prox of x + tξ, and what the clamp removed is t times the multiplier.
            let step = vector::max_norm(x).max(1e-100) / vector::max_norm(subgradient).max(1e-100);
            let input: Vec<f64> =
                x.iter().zip(subgradient).map(|(x, slope)| x + step * slope).collect();
            self.with_inner_input(&input, |input| {
                self.inner.prox(input, &vec![step; x.len()], out)
            });
            vector::update(out, x, |free, x| (x - free) / step);
        }
        for (i, z) in out.iter_mut().enumerate() {
            let active = (x[i] == self.lower[i] && *z > 0.0) || (x[i] == self.upper[i] && *z < 0.0);
            *z = if active { *z } else { 0.0 };
        }
        if self.inner.bounds().is_some() {
            let rest: Vec<f64> =
                subgradient.iter().zip(&*out).map(|(slope, z)| slope + z).collect();
            let mut inner = vec![0.0; x.len()];
            self.inner.bound_multipliers(x, &rest, &mut inner);
            vector::axpy(1.0, &inner, out);
        }
    }

    fn absorb_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        self.inner.absorb_bounds(lower, upper);
    }

    fn admit_bounds(
        &self,
        lower: &[f64],
        upper: &[f64],
        clamp_input: &mut [bool],
    ) -> Result<(), ProxError> {
        self.inner.admit_bounds(lower, upper, clamp_input)
    }

    fn terms(&self, dimension: usize) -> Option<Vec<Term>> {
        self.inner.terms(dimension)
    }
}
