//! Ways back onto the manifold after a tangent step.

mod along_normals;
mod nearest_point;

pub use along_normals::AlongNormals;
pub use nearest_point::NearestPoint;

use sqppg_core::method::{Halt, Instance, Point};
use sqppg_linalg::threads::with_scratch;
use sqppg_linalg::vector::{assign, norm};
use sqppg_linalg::{orthonormal, transpose};
use sqppg_problems::Mcca;

use crate::tangent::Tangent;

/// A map R with R(x, v) on the manifold, and R(x, v) = x + v + O(‖v‖²) for a tangent v.
pub trait Retraction {
    /// Given x + v in `trial.x`, leaves R(x, v) there, evaluated.
    ///
    /// False means that it failed, and the caller must reject the step.
    fn retract(
        &mut self,
        instance: &Instance<'_>,
        from: &Point<'_>,
        trial: &mut Point<'_>,
    ) -> Result<bool, Halt>;
}

/// The retractions of the Stiefel manifold.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Stiefel {
    /// The polar factor, which is also the nearest point.
    Polar,
    /// The Q of a QR decomposition.
    Qr,
}

impl Stiefel {
    fn orthonormalise(self, x: &mut [f64], rows: usize) -> bool {
        match self {
            Self::Polar => orthonormal::polar(x, rows),
            Self::Qr => orthonormal::qr(x, rows),
        }
    }
}

/// The same for a matrix that is stored by rows.
pub(crate) struct StiefelByRows {
    pub kind: Stiefel,
    pub columns: usize,
}

impl Retraction for StiefelByRows {
    fn retract(
        &mut self,
        instance: &Instance<'_>,
        _: &Point<'_>,
        trial: &mut Point<'_>,
    ) -> Result<bool, Halt> {
        let rows = trial.x.len() / self.columns;
        let done = with_scratch(trial.x.len(), |by_columns| {
            transpose(&trial.x, self.columns, by_columns);
            let done = self.kind.orthonormalise(by_columns, rows);
            transpose(by_columns, rows, &mut trial.x);
            done
        });
        Ok(done && instance.evaluate(trial)?)
    }
}

impl Retraction for Stiefel {
    fn retract(
        &mut self,
        instance: &Instance<'_>,
        _: &Point<'_>,
        trial: &mut Point<'_>,
    ) -> Result<bool, Halt> {
        let rows = trial.x.len() / instance.columns();
        let done = self.orthonormalise(&mut trial.x, rows);
        Ok(done && instance.evaluate(trial)?)
    }
}

/// For MCCA: each view is rescaled to unit variance.
pub(crate) struct ViewRescaling<'a>(pub &'a Mcca);

impl Retraction for ViewRescaling<'_> {
    fn retract(
        &mut self,
        instance: &Instance<'_>,
        _: &Point<'_>,
        trial: &mut Point<'_>,
    ) -> Result<bool, Halt> {
        Ok(self.0.normalize(&mut trial.x) && instance.evaluate(trial)?)
    }
}

/// Whether each constraint is below 1e-12 of the size of its terms.
fn is_on_manifold(point: &Point<'_>) -> bool {
    let length = norm(&point.x);
    point.constraints.iter().zip(&point.row_norms).all(|(c, norm)| c.abs() <= 1e-12 * norm * length)
}

/// Gauss–Newton steps from an evaluated point at any distance. Says whether they arrived.
pub(crate) fn restore_feasibility<'a>(
    instance: &Instance<'a>,
    point: &mut Point<'a>,
) -> Result<bool, Halt> {
    if is_on_manifold(point) {
        return Ok(true);
    }
    let (mut tangent, mut trial) =
        (Tangent::new(point.constraints.len(), false), instance.new_point());
    let (mut step, mut length) = (vec![0.0; point.x.len()], 1.0);
    for _ in 0..200 {
        if length == 1.0 {
            tangent.move_to(point);
            tangent.preimage(point, &point.constraints, &mut step);
        }
        assign(&mut trial.x, [&point.x, &step], |[x, step]| x - length * step);
        if instance.evaluate(&mut trial)? && norm(&trial.constraints) < norm(&point.constraints) {
            std::mem::swap(point, &mut trial);
            length = 1.0;
        } else {
            length *= 0.5;
        }
        if is_on_manifold(point) {
            return Ok(true);
        }
    }
    Ok(false)
}
