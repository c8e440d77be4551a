use crate::error::{check_disjoint, check_index, check_length, check_weight};
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "group l2 norm";
/// Newton's method for a group's length rises to its root, and is there in a few steps. The limit
/// only guards against input that is not finite.
const MAX_NEWTON_STEPS: usize = 100;

/// h(x) = w·Σ ‖x restricted to a group‖₂, which sets whole groups to zero.
///
/// Its variables may have any scales. It admits bounds that are zero or infinite.
#[derive(Clone, Debug)]
pub struct GroupL2 {
    weight: f64,
    groups: Vec<Vec<usize>>,
    largest: Option<usize>,
    /// The number of variables, where the groups are the rows of a matrix.
    exact_dimension: Option<usize>,
}

impl GroupL2 {
    /// Takes disjoint lists of indices. A variable in no list is not penalised.
    pub fn new(weight: f64, groups: Vec<Vec<usize>>) -> Result<Self, ProxError> {
        let largest = check_disjoint(groups.iter().flatten())?;
        Ok(Self { weight: check_weight(NAME, weight)?, groups, largest, exact_dimension: None })
    }

    /// One group for each row of a matrix that is stored by columns.
    pub fn rows(weight: f64, rows: usize, columns: usize) -> Result<Self, ProxError> {
        let groups = (0..rows).map(|i| (0..columns).map(|j| i + j * rows).collect()).collect();
        Ok(Self { exact_dimension: Some(rows * columns), ..Self::new(weight, groups)? })
    }

    fn penalised(&self) -> impl Iterator<Item = &[usize]> {
        self.groups.iter().map(Vec::as_slice).filter(|group| !group.is_empty() && self.weight > 0.0)
    }

    /// ρ = ‖y‖ on a group whose steps t differ.
    ///
    /// The prox is yᵢ = ρ·qᵢ with qᵢ = zᵢ/(ρ + w·tᵢ), so ρ solves ‖q‖ = 1, or is zero if ‖q‖ ≤ 1 there.
    /// 1/‖q‖ is concave and nearly linear in ρ, as in the equation of a trust region.
    fn length_of_prox(&self, group: &[usize], input: &[f64], steps: &[f64]) -> f64 {
        let mut length = 0.0;
        for _ in 0..MAX_NEWTON_STEPS {
            let (mut square, mut slope) = (0.0, 0.0);
            for &i in group {
                let denominator = length + self.weight * steps[i];
                let q = input[i] / denominator;
                square += q * q;
                slope += q * q / denominator;
            }
            let next = length + (square.sqrt() - 1.0) * square / slope;
            if next <= length || next.is_nan() {
                break;
            }
            length = next;
        }
        length
    }
}

fn inner(group: &[usize], a: &[f64], b: &[f64]) -> f64 {
    group.iter().map(|&i| a[i] * b[i]).sum()
}

fn norm(group: &[usize], x: &[f64]) -> f64 {
    inner(group, x, x).sqrt()
}

impl Prox for GroupL2 {
    fn value(&self, x: &[f64]) -> f64 {
        self.weight * self.penalised().map(|group| norm(group, x)).sum::<f64>()
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        output.copy_from_slice(input);
        for group in self.penalised() {
            let step = steps[group[0]];
            let length = if group.iter().all(|&i| steps[i] == step) {
                norm(group, input) - self.weight * step
            } else {
                self.length_of_prox(group, input, steps)
            };
            for &i in group {
                let kept = length / (length + self.weight * steps[i]);
                output[i] = if length > 0.0 { kept * input[i] } else { 0.0 };
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.exact_dimension.unwrap_or(dimension), dimension)?;
        check_index(NAME, self.largest, dimension)
    }

    fn conform_steps(&self, steps: &mut [f64]) {
        for group in self.penalised() {
            let shortest = group.iter().map(|&i| steps[i]).fold(f64::INFINITY, f64::min);
            group.iter().for_each(|&i| steps[i] = shortest);
        }
    }

    fn conform_scales(&self, _scales: &mut [f64]) {}

    /// On a surviving group z = y + w·T·y/ρ. With K = diag(ρ/(ρ + w·tᵢ)), the Sherman–Morrison
    /// formula inverts its derivative to J = K + (I − K)·y·yᵀK/⟨y, K·y⟩.
    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        out.copy_from_slice(direction);
        for group in self.penalised() {
            let length = norm(group, at.output);
            if length == 0.0 {
                group.iter().for_each(|&i| out[i] = 0.0);
                continue;
            }
            let kept = |i: usize| length / (length + self.weight * at.steps[i]);
            let with_y =
                |v: &[f64]| group.iter().map(|&i| at.output[i] * kept(i) * v[i]).sum::<f64>();
            let along = with_y(direction) / with_y(at.output);
            for &i in group {
                out[i] = kept(i) * direction[i] + (1.0 - kept(i)) * along * at.output[i];
            }
        }
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        out.fill(1.0);
        for group in self.penalised().filter(|group| group.iter().all(|&i| at.output[i] == 0.0)) {
            group.iter().for_each(|&i| out[i] = 0.0);
        }
    }

    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        self.jacobian_diagonal(at, out);
        sqppg_linalg::vector::update(out, direction, |mask, v| mask * v);
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        out.fill(0.0);
        for group in self.penalised() {
            let (source, factor) = match norm(group, x) {
                0.0 => (target, (self.weight / norm(group, target)).min(1.0)),
                length => (x, self.weight / length),
            };
            group.iter().for_each(|&i| out[i] = factor * source[i]);
        }
        true
    }

    /// Scaling keeps a point in a cone, so projecting first and shrinking after is exact.
    fn admit_bounds(
        &self,
        lower: &[f64],
        upper: &[f64],
        clamp_input: &mut [bool],
    ) -> Result<(), ProxError> {
        for &i in self.penalised().flatten() {
            if [lower[i], upper[i]].iter().any(|&bound| bound != 0.0 && bound.is_finite()) {
                return Err(ProxError::NoExactProx {
                    name: NAME,
                    takes: "bounds that are zero or infinite",
                });
            }
            clamp_input[i] = true;
        }
        Ok(())
    }

    fn terms(&self, _: usize) -> Option<Vec<Term>> {
        let weight = self.weight;
        let term = |group: &[usize]| match *group {
            [index] => Term::Absolute { index, weight },
            _ => Term::Norm { indices: group.to_vec(), weight },
        };
        Some(self.penalised().map(term).collect())
    }
}
