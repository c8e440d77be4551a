use crate::Interrupted;

/// The cube root of the machine epsilon, which balances truncation and rounding at second order.
const RELATIVE_STEP: f64 = 6e-6;

/// Writes the Jacobian of `function`, row after row, from two evaluations per variable.
///
/// `values` is the function at `x`. Differences are central, or one-sided and still of second
/// order next to a bound or to the edge of the function's domain; no point leaves the `bounds`.
pub fn finite_differences(
    mut function: impl FnMut(&[f64], &mut [f64]) -> Result<(), Interrupted>,
    x: &[f64],
    values: &[f64],
    bounds: Option<(&[f64], &[f64])>,
    jacobian: &mut [f64],
) -> Result<(), Interrupted> {
    let mut differences = Differences::new(x, values, bounds);
    for j in 0..x.len() {
        let column = differences.column(&mut function, j, 1.0)?;
        column.iter().enumerate().for_each(|(i, &slope)| jacobian[i * x.len() + j] = slope);
    }
    Ok(())
}

pub(crate) struct Differences<'a> {
    moved: Vec<f64>,
    values: &'a [f64],
    bounds: Option<(&'a [f64], &'a [f64])>,
    /// The size given to a variable that is near zero.
    typical: f64,
    samples: [Vec<f64>; 2],
}

impl<'a> Differences<'a> {
    pub fn new(x: &[f64], values: &'a [f64], bounds: Option<(&'a [f64], &'a [f64])>) -> Self {
        // Where all of x is small, its units are; but x = 0 says nothing about them.
        let largest = sqppg_linalg::vector::max_norm(x);
        let typical = if largest == 0.0 { 1.0 } else { largest.clamp(1e-2, 1.0) };
        Self {
            moved: x.to_vec(),
            values,
            bounds,
            typical,
            samples: [values.to_vec(), values.to_vec()],
        }
    }

    /// The step that [`column`](Self::column) takes where no bound is in the way.
    pub fn step(&self, j: usize) -> f64 {
        RELATIVE_STEP * self.moved[j].abs().max(self.typical)
    }

    /// The derivatives with respect to variable `j`, with the usual step times `stretch`.
    pub fn column(
        &mut self,
        function: &mut impl FnMut(&[f64], &mut [f64]) -> Result<(), Interrupted>,
        j: usize,
        stretch: f64,
    ) -> Result<&[f64], Interrupted> {
        let (centre, step) = (self.moved[j], stretch * self.step(j));
        let (lower, upper) =
            self.bounds.map_or((f64::NEG_INFINITY, f64::INFINITY), |(l, u)| (l[j], u[j]));
        let (back, forth) = (step.min((centre - lower) / 2.0), step.min((upper - centre) / 2.0));
        let mut stencils = [[-step, step], [forth, 2.0 * forth], [-back, -2.0 * back]];
        if back > forth {
            stencils.swap(1, 2);
        }
        let central = lower <= centre - step && centre + step <= upper;
        self.samples[0].fill(0.0);
        for stencil in &stencils[usize::from(!central)..] {
            let points = stencil.map(|offset| (centre + offset).clamp(lower, upper));
            let [a, b] = points.map(|point| point - centre);
            if a == 0.0 || a == b {
                continue;
            }
            for (point, sample) in points.into_iter().zip(&mut self.samples) {
                self.moved[j] = point;
                let outcome = function(&self.moved, sample);
                self.moved[j] = centre;
                outcome?;
            }
            let [first, second] = &mut self.samples;
            for ((first, second), value) in first.iter_mut().zip(second).zip(self.values) {
                // The slope at zero of the parabola through the three points.
                let (near, far) = ((*first - value) / a, (*second - value) / b);
                let slope = (near * b - far * a) / (b - a);
                // What is left at a minimum is the rounding of x itself.
                let noise = 4.0 * f64::EPSILON * centre.abs() * ((far - near) / (b - a)).abs();
                *first = if slope.abs() <= noise && noise.is_finite() { 0.0 } else { slope };
            }
            if first.iter().all(|slope| slope.is_finite()) {
                break;
            }
        }
        Ok(&self.samples[0])
    }
}
