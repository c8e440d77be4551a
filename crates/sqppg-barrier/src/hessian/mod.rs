//! Second derivatives: the problem's own entries, and a few products or differences for the rest.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `probe` | One product with the missing part |
//! | `pattern` | Where that part has entries, from about 3√n products |
//! | `colouring` | Its entries from as few products as its rows are long |

mod colouring;
mod pattern;
mod probe;

use colouring::Colouring;
use probe::{Missing, Probe};
use sqppg_core::Status;
use sqppg_core::method::{Halt, Instance, Point};
use sqppg_linalg::vector::max_norm;
use sqppg_linalg::{SparseMatrix, SymmetricEntries};

use crate::kkt::Kkt;
use crate::model::Model;

/// A pattern is found again after this many Hessians, and then after twice as many each time, since a
/// piecewise function may show more of it elsewhere.
const FIRST_REVIEW: usize = 30;

pub(crate) struct Curvature<'i, 'a> {
    instance: &'i Instance<'a>,
    /// In the user's units.
    matrix: SymmetricEntries,
    multipliers: Vec<f64>,
    uses_entries: bool,
    /// `None` if the entries are complete.
    estimate: Option<Estimate<'i, 'a>>,
}

struct Estimate<'i, 'a> {
    probe: Probe<'i, 'a>,
    colouring: Option<Colouring>,
    most_colours: usize,
    count: usize,
}

impl<'i, 'a> Curvature<'i, 'a> {
    /// An estimate may cost at most `most_colours` products, whose lengths follow the `scales`.
    pub fn new(
        instance: &'i Instance<'a>,
        second_order: bool,
        most_colours: usize,
        scales: &[f64],
    ) -> Self {
        let (m, n) = instance.shape();
        let missing = Missing::of(instance, second_order);
        Self {
            instance,
            matrix: SymmetricEntries::new(n),
            multipliers: vec![0.0; m],
            uses_entries: second_order && !matches!(missing, Some(Missing::Products(_))),
            estimate: missing.map(|missing| Estimate {
                probe: Probe::new(instance, missing, scales),
                colouring: None,
                most_colours,
                count: 0,
            }),
        }
    }

    pub fn products(&self) -> usize {
        self.estimate.as_ref().map_or(0, |estimate| estimate.probe.products)
    }

    /// ∇²f at `point`, in the user's units.
    pub fn of_objective(&mut self, point: &Point<'_>) -> Result<&SparseMatrix, Halt> {
        self.multipliers.fill(0.0);
        self.evaluate(point)?;
        Ok(self.matrix.lower())
    }

    /// Begins the matrix of `kkt` at `point`, for the scaled multipliers `y`.
    pub fn load(
        &mut self,
        model: &Model<'_, '_>,
        point: &Point<'_>,
        y: &[f64],
        kkt: &mut Kkt,
    ) -> Result<(), Halt> {
        model.user_multipliers(y, &mut self.multipliers);
        self.evaluate(point)?;
        kkt.load(model, point, Some(self.matrix.lower()));
        Ok(())
    }

    /// The last Hessian, in the user's units.
    pub fn latest(&self) -> &SparseMatrix {
        self.matrix.lower()
    }

    /// Halts unless the last Hessian was finite, as it must be inside the bounds.
    pub fn require_finite(&self) -> Result<(), Halt> {
        let lower = self.matrix.lower();
        if max_norm(lower.values()).is_finite() {
            return Ok(());
        }
        let (i, j, value) = lower.entries().find(|entry| !entry.2.is_finite()).unwrap_or_default();
        Err(Halt::new(
            Status::NumericalFailure,
            format!("the Hessian is not finite, since hessian[{i}, {j}] is {value}"),
        ))
    }

    fn evaluate(&mut self, point: &Point<'_>) -> Result<(), Halt> {
        self.matrix.clear();
        if self.uses_entries {
            self.instance.add_hessian_entries(&point.x, &self.multipliers, &mut self.matrix)?;
        }
        if let Some(estimate) = &mut self.estimate {
            estimate.add(point, &self.multipliers, &mut self.matrix)?;
        }
        self.matrix.finish();
        Ok(())
    }
}

impl Estimate<'_, '_> {
    fn add(
        &mut self,
        point: &Point<'_>,
        multipliers: &[f64],
        matrix: &mut SymmetricEntries,
    ) -> Result<(), Halt> {
        let is_due = self.count.is_multiple_of(FIRST_REVIEW)
            && (self.count / FIRST_REVIEW).is_power_of_two();
        self.count += 1;
        let colouring = match self.colouring.take() {
            Some(known) if !is_due => known,
            known => {
                let rows = pattern::detect(&mut self.probe, point, self.most_colours)?;
                let found = rows.map(|rows| Colouring::new(rows, known.as_ref()));
                let affordable = found.filter(|found| found.colours() <= self.most_colours);
                affordable.or(known).ok_or_else(|| self.too_dense())?
            }
        };
        self.probe.move_to(point, multipliers);
        self.colouring.insert(colouring).add_entries(&mut self.probe, matrix)
    }

    fn too_dense(&self) -> Halt {
        Halt::refusal(format!(
            "the barrier method would need more than {} gradients or products for each Hessian; give its entries, or use the accelerated method",
            self.most_colours
        ))
    }
}
