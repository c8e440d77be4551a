use sqppg_core::method::Point;
use sqppg_linalg::Matrix;
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, axpy, update};
use sqppg_newton::{LinearMap, LinearSolver};

/// The projection v − Aᵀ(AAᵀ)⁻¹A·v on the tangent space.
pub(crate) struct Tangent {
    /// `None` where AAᵀ is diagonal.
    solver: Option<LinearSolver>,
    /// (AAᵀ)⁻¹A·v of the last projection: for a gradient, its multipliers.
    pub multipliers: Vec<f64>,
}

/// AAᵀ with the rows of A scaled to unit length.
struct Gram<'p>(&'p Point<'p>);

impl LinearMap for Gram<'_> {
    fn dimension(&self) -> usize {
        self.0.row_norms.len()
    }

    fn apply(&mut self, v: &[f64], out: &mut [f64]) {
        assign(out, [v, &self.0.row_norms], |[v, norm]| v / norm);
        with_scratch(self.0.x.len(), |pulled| {
            self.0.jacobian().apply_adjoint(out, pulled);
            self.0.jacobian().apply(pulled, out);
        });
        update(out, &self.0.row_norms, |entry, norm| entry / norm);
    }

    fn prefers_dense(&self) -> bool {
        self.dimension() <= 64 || self.0.jacobian().has_gram()
    }

    fn write_dense(&mut self, out: &mut Matrix) -> bool {
        let (jacobian, norms) = (self.0.jacobian(), &self.0.row_norms);
        with_scratch(self.0.x.len(), |ones| {
            ones.fill(1.0);
            jacobian.weighted_gram(ones, out);
        });
        (0..norms.len()).for_each(|j| {
            update(out.column_mut(j), norms, |entry, norm| entry / (norm * norms[j]))
        });
        jacobian.has_gram()
    }

    fn must_stop(&self) -> bool {
        self.0.must_stop()
    }
}

impl Tangent {
    pub fn new(constraints: usize, orthogonal_normals: bool) -> Self {
        Self {
            solver: (!orthogonal_normals).then(|| LinearSolver::new(constraints)),
            multipliers: vec![0.0; constraints],
        }
    }

    /// Must come before the projections at each new point.
    pub fn move_to(&mut self, point: &Point<'_>) {
        self.solver.iter_mut().for_each(|solver| solver.load(&mut Gram(point)));
    }

    /// out ← Aᵀ(AAᵀ)⁻¹·image, the shortest vector with this image.
    pub fn preimage(&mut self, point: &Point<'_>, image: &[f64], out: &mut [f64]) {
        with_scratch(image.len(), |scaled| {
            assign(scaled, [image, &point.row_norms], |[entry, norm]| entry / norm);
            match &mut self.solver {
                Some(solver) => {
                    solver.solve(&mut Gram(point), 1e-15, scaled, &mut self.multipliers, 1e-12)
                }
                None => self.multipliers.copy_from_slice(scaled),
            }
        });
        update(&mut self.multipliers, &point.row_norms, |entry, norm| entry / norm);
        point.jacobian().apply_adjoint(&self.multipliers, out);
    }

    pub fn project(&mut self, point: &Point<'_>, v: &mut [f64]) {
        with_scratch(self.multipliers.len() + v.len(), |scratch| {
            let (normal, image) = scratch.split_at_mut(v.len());
            point.jacobian().apply(v, image);
            self.preimage(point, image, normal);
            axpy(-1.0, normal, v);
        });
    }
}
