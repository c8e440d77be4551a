use sqppg_linalg::threads::with_scratch;

use crate::error::{check_disjoint, check_index, check_length};
use crate::{Prox, ProxError, ProxPoint, Term};

const NAME: &str = "sum over blocks";

/// A sum of regularisers, each on its own block of variables.
///
/// ```
/// use sqppg_prox::{BlockSum, L1, Prox, TotalVariation};
///
/// let h = BlockSum::new(5).with(0..2, L1::new(1.0)?)?.with([2, 4], TotalVariation::new(2.0)?)?;
/// assert_eq!(h.value(&[1.0, -1.0, 0.0, 7.0, 3.0]), 8.0);
/// # Ok::<(), sqppg_prox::ProxError>(())
/// ```
pub struct BlockSum<'a> {
    dimension: usize,
    blocks: Vec<(Vec<usize>, Box<dyn Prox + 'a>)>,
    bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a> BlockSum<'a> {
    /// An empty sum on this many variables. A variable in no block is not penalised.
    pub fn new(dimension: usize) -> Self {
        Self { dimension, blocks: Vec::new(), bounds: None }
    }

    /// Adds `h` on the variables at `indices`, which no other block may use.
    pub fn with(
        mut self,
        indices: impl IntoIterator<Item = usize>,
        h: impl Prox + 'a,
    ) -> Result<Self, ProxError> {
        let indices: Vec<usize> = indices.into_iter().collect();
        let earlier = self.blocks.iter().flat_map(|block| &block.0);
        check_index(NAME, check_disjoint(earlier.chain(&indices))?, self.dimension)?;
        h.check_dimension(indices.len())?;
        if let Some((lower, upper)) = h.bounds() {
            let free =
                || (vec![f64::NEG_INFINITY; self.dimension], vec![f64::INFINITY; self.dimension]);
            let all = self.bounds.get_or_insert_with(free);
            for (k, &i) in indices.iter().enumerate() {
                (all.0[i], all.1[i]) = (lower[k], upper[k]);
            }
        }
        if !indices.is_empty() {
            self.blocks.push((indices, Box::new(h)));
        }
        Ok(self)
    }

    /// Calls `job` on each block's entries of the `inputs` and of `out`.
    fn each<const N: usize>(
        &self,
        inputs: [&[f64]; N],
        out: &mut [f64],
        mut job: impl FnMut(&dyn Prox, [&[f64]; N], &mut [f64]),
    ) {
        for (indices, h) in &self.blocks {
            let len = indices.len();
            with_scratch((N + 1) * len, |scratch| {
                let sources = inputs.iter().copied().chain([&*out]);
                for (part, source) in scratch.chunks_exact_mut(len).zip(sources) {
                    part.iter_mut().zip(indices).for_each(|(entry, &i)| *entry = source[i]);
                }
                let (parts, result) = scratch.split_at_mut(N * len);
                job(h, std::array::from_fn(|k| &parts[k * len..][..len]), result);
                indices.iter().zip(result).for_each(|(&i, entry)| out[i] = *entry);
            });
        }
    }
}

fn gather(all: &[f64], indices: &[usize]) -> Vec<f64> {
    indices.iter().map(|&i| all[i]).collect()
}

impl Prox for BlockSum<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let mut total = 0.0;
        with_scratch(x.len(), |unused| self.each([x], unused, |h, [x], _| total += h.value(x)));
        total
    }

    fn prox(&self, input: &[f64], steps: &[f64], output: &mut [f64]) {
        output.copy_from_slice(input);
        self.each([input, steps], output, |h, [input, steps], output| h.prox(input, steps, output));
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), ProxError> {
        check_length(NAME, self.dimension, dimension)
    }

    fn is_separable(&self) -> bool {
        self.blocks.iter().all(|block| block.1.is_separable())
    }

    fn is_polyhedral(&self) -> bool {
        self.blocks.iter().all(|block| block.1.is_polyhedral())
    }

    fn conform_steps(&self, steps: &mut [f64]) {
        self.each([], steps, |h, [], steps| h.conform_steps(steps));
    }

    fn conform_scales(&self, scales: &mut [f64]) {
        self.each([], scales, |h, [], scales| h.conform_scales(scales));
    }

    fn jacobian_product(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        out.copy_from_slice(direction);
        self.each([at.input, at.steps, at.output, direction], out, |h, [z, t, y, v], out| {
            h.jacobian_product(ProxPoint::new(z, t, y), v, out);
        });
    }

    fn jacobian_diagonal(&self, at: ProxPoint<'_>, out: &mut [f64]) {
        out.fill(1.0);
        self.each([at.input, at.steps, at.output], out, |h, [z, t, y], out| {
            h.jacobian_diagonal(ProxPoint::new(z, t, y), out);
        });
    }

    fn project_on_face(&self, at: ProxPoint<'_>, direction: &[f64], out: &mut [f64]) {
        out.copy_from_slice(direction);
        self.each([at.input, at.steps, at.output, direction], out, |h, [z, t, y, v], out| {
            h.project_on_face(ProxPoint::new(z, t, y), v, out);
        });
    }

    fn nearest_subgradient(&self, x: &[f64], target: &[f64], out: &mut [f64]) -> bool {
        let mut known = true;
        out.fill(0.0);
        self.each([x, target], out, |h, [x, target], out| {
            known &= h.nearest_subgradient(x, target, out)
        });
        known
    }

    fn bounds(&self) -> Option<(&[f64], &[f64])> {
        self.bounds.as_ref().map(|(lower, upper)| (lower.as_slice(), upper.as_slice()))
    }

    fn bound_multipliers(&self, x: &[f64], subgradient: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.each([x, subgradient], out, |h, [x, slope], out| h.bound_multipliers(x, slope, out));
    }

    fn absorb_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        for (indices, h) in &mut self.blocks {
            h.absorb_bounds(&gather(lower, indices), &gather(upper, indices));
        }
        // A block may now have bounds of its own, and multipliers for them.
        if self.blocks.iter().any(|(_, h)| h.bounds().is_some()) {
            self.bounds = Some((lower.to_vec(), upper.to_vec()));
        }
    }

    fn admit_bounds(
        &self,
        lower: &[f64],
        upper: &[f64],
        clamp_input: &mut [bool],
    ) -> Result<(), ProxError> {
        for (indices, h) in &self.blocks {
            let (lower, upper) = (gather(lower, indices), gather(upper, indices));
            let mut marks = vec![false; indices.len()];
            h.admit_bounds(&lower, &upper, &mut marks)?;
            indices.iter().zip(marks).for_each(|(&i, mark)| clamp_input[i] = mark);
        }
        Ok(())
    }

    fn terms(&self, _: usize) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        for (indices, h) in &self.blocks {
            terms.extend(h.terms(indices.len())?.into_iter().map(|term| term.moved_to(indices)));
        }
        Some(terms)
    }
}
