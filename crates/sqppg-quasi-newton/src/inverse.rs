use sqppg_linalg::vector::{axpy, dot, scale};

/// A pair counts only if the cosine between its projected halves exceeds this.
const LEAST_COSINE: f64 = 1e-8;

/// The L-BFGS inverse H on a subspace that moves, such as the tangent space of an active face.
///
/// Pairs are kept as given, and used through a projection P that the caller supplies.
pub struct InverseLbfgs {
    /// Oldest first; only the first `count` are in use.
    pairs: Vec<Pair>,
    count: usize,
}

struct Pair {
    raw: [Vec<f64>; 2],
    step: Vec<f64>,
    change: Vec<f64>,
    /// ⟨s, y⟩ after projection; zero if the pair is skipped.
    curvature: f64,
    /// ⟨s, y⟩/⟨y, y⟩ after projection.
    inverse_scale: f64,
    projected: bool,
    coefficient: f64,
}

impl Pair {
    fn project(&mut self, project: &mut impl FnMut(&[f64], &mut [f64])) {
        project(&self.raw[0], &mut self.step);
        project(&self.raw[1], &mut self.change);
        let (curvature, square) = (dot(&self.step, &self.change), dot(&self.change, &self.change));
        let least = LEAST_COSINE * square.sqrt() * dot(&self.step, &self.step).sqrt();
        self.curvature = if curvature > least && square > 0.0 { curvature } else { 0.0 };
        (self.inverse_scale, self.projected) = (curvature / square, true);
    }
}

impl InverseLbfgs {
    /// An empty memory of `memory` pairs.
    pub fn new(dimension: usize, memory: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        let pair = || Pair {
            raw: [zeros(), zeros()],
            step: zeros(),
            change: zeros(),
            curvature: 0.0,
            inverse_scale: 0.0,
            projected: false,
            coefficient: 0.0,
        };
        Self { pairs: std::iter::repeat_with(pair).take(memory).collect(), count: 0 }
    }

    /// Forgets all pairs.
    pub fn reset(&mut self) {
        self.count = 0;
    }

    /// Adds a step and its change of gradient, dropping the oldest pair if the memory is full.
    pub fn update(&mut self, step: &[f64], change: &[f64]) {
        if self.count < self.pairs.len() {
            self.count += 1;
        } else if self.count > 0 {
            self.pairs.rotate_left(1);
        }
        if let Some(pair) = self.pairs[..self.count].last_mut() {
            pair.raw[0].copy_from_slice(step);
            pair.raw[1].copy_from_slice(change);
            pair.projected = false;
        }
    }

    /// Brings the pairs into today's subspace, where `project(v, out)` writes P·v.
    ///
    /// Projections are dear, so the oldest pair serves as a probe: the others keep their earlier
    /// projections unless it has moved by more than the share `drift` of its length.
    pub fn project(&mut self, drift: f64, mut project: impl FnMut(&[f64], &mut [f64])) {
        let pairs = &mut self.pairs[..self.count];
        let moved = pairs.first().filter(|oldest| oldest.projected).is_none_or(|oldest| {
            drift == 0.0
                || sqppg_linalg::threads::with_scratch(oldest.change.len(), |today| {
                    project(&oldest.raw[1], today);
                    axpy(-1.0, &oldest.change, today);
                    dot(today, today) > drift * drift * dot(&oldest.change, &oldest.change)
                })
        });
        pairs
            .iter_mut()
            .filter(|pair| moved || !pair.projected)
            .for_each(|pair| pair.project(&mut project));
    }

    /// v ← H·v by the two-loop recursion. Returns false, leaving v, if no pair has curvature.
    pub fn apply(&mut self, v: &mut [f64]) -> bool {
        let usable = |pair: &&mut Pair| pair.projected && pair.curvature > 0.0;
        let mut newest_scale = None;
        for pair in self.pairs[..self.count].iter_mut().rev().filter(usable) {
            newest_scale.get_or_insert(pair.inverse_scale);
            pair.coefficient = dot(&pair.step, v) / pair.curvature;
            axpy(-pair.coefficient, &pair.change, v);
        }
        let Some(newest_scale) = newest_scale else { return false };
        scale(newest_scale, v);
        for pair in self.pairs[..self.count].iter_mut().filter(usable) {
            axpy(pair.coefficient - dot(&pair.change, v) / pair.curvature, &pair.step, v);
        }
        true
    }
}
