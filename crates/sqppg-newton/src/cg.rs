use sqppg_linalg::vector::{axpy, dot, update};

use crate::equation::LinearMap;

/// When [`ConjugateGradient`] stops.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CgLimits {
    /// Stop at ‖b − Gx‖₂ ≤ `residual`.
    pub residual: f64,
    /// The most products with G.
    pub iterations: usize,
    /// Stop on the sphere ‖x‖₂ = `radius`, also along a direction without curvature (Steihaug).
    pub radius: f64,
    /// Stop before a direction p with ⟨p, Gp⟩ ≤ `curvature`·‖p‖².
    pub curvature: f64,
}

impl CgLimits {
    /// Plain CG: no radius, and any positive curvature.
    pub fn new(residual: f64, iterations: usize) -> Self {
        Self { residual, iterations, radius: f64::INFINITY, curvature: 0.0 }
    }
}

/// Which limit stopped CG.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CgEnd {
    /// The residual is small enough.
    Solved,
    /// The products ran out, or the map asked to stop.
    Iterations,
    /// The solution reached the radius.
    Radius,
    /// A direction had too little curvature.
    Curvature,
}

/// How CG ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CgReport {
    /// Which limit stopped it.
    pub end: CgEnd,
    /// Products with G.
    pub iterations: usize,
    /// The least ⟨p, Gp⟩/‖p‖² of any direction.
    pub least_curvature: f64,
    /// ‖b − Gx‖₂ after the last full step.
    pub residual: f64,
}

/// Preconditioned conjugate gradients that watch the curvature, for a symmetric G.
pub struct ConjugateGradient {
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
}

impl ConjugateGradient {
    /// Scratch space for systems of this dimension.
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        Self { residual: zeros(), direction: zeros(), image: zeros() }
    }

    /// Solves G·x = `rhs`, starting from zero.
    pub fn solve(
        &mut self,
        map: &mut dyn LinearMap,
        rhs: &[f64],
        x: &mut [f64],
        limits: CgLimits,
    ) -> CgReport {
        let Self { residual, direction, image } = self;
        x.fill(0.0);
        direction.fill(0.0);
        residual.copy_from_slice(rhs);
        let mut report = CgReport {
            end: CgEnd::Iterations,
            iterations: 0,
            least_curvature: f64::INFINITY,
            residual: 0.0,
        };
        // Infinity makes the first β zero, so the first direction is the preconditioned residual.
        let mut previous_rho = f64::INFINITY;
        loop {
            report.residual = dot(residual, residual).sqrt();
            if report.residual <= limits.residual {
                return CgReport { end: CgEnd::Solved, ..report };
            } else if report.iterations == limits.iterations || map.must_stop() {
                return report;
            }

            // With z = M⁻¹r and ρ = ⟨r, z⟩, the direction p ← z + (ρ/ρ₋)·p is conjugate to the last.
            map.precondition(residual, image);
            let rho = dot(residual, image);
            let beta = rho / previous_rho;
            update(direction, image, |p, z| z + beta * p);
            previous_rho = rho;

            map.apply(direction, image);
            report.iterations += 1;
            let curvature = dot(direction, image);
            let square = dot(direction, direction);
            report.least_curvature = report.least_curvature.min(curvature / square);
            let curved = curvature > limits.curvature * square;
            // The quadratic is least along p at ρ/⟨p, Gp⟩. Without curvature only the sphere stops it.
            let length = if curved { rho / curvature } else { f64::INFINITY };
            let to_sphere = length_to_sphere(x, direction, square, limits.radius);
            if length >= to_sphere || length.is_nan() {
                if to_sphere.is_finite() {
                    axpy(to_sphere, direction, x);
                }
                return CgReport {
                    end: if curved { CgEnd::Radius } else { CgEnd::Curvature },
                    ..report
                };
            }
            axpy(length, direction, x);
            axpy(-length, image, residual);
        }
    }
}

/// The α ≥ 0 with ‖x + αp‖ = radius: the larger root of ‖p‖²α² + 2⟨x, p⟩α = radius² − ‖x‖².
fn length_to_sphere(x: &[f64], p: &[f64], p_square: f64, radius: f64) -> f64 {
    if radius.is_infinite() || p_square == 0.0 {
        return f64::INFINITY;
    }
    let along = dot(x, p);
    let gap = (radius * radius - dot(x, x)).max(0.0);
    ((along * along + p_square * gap).sqrt() - along) / p_square
}
