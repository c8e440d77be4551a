//! The weights of the pairs of views.

use sqppg::Matrix;

use crate::error::{Error, Result, ensure};

/// The range of the largest weight. Beyond it either the views' own variances or their covariances
/// would swamp the gradient, and the KKT test would be blind to the others.
const LARGEST: std::ops::RangeInclusive<f64> = 1e-2..=1e2;

/// A symmetric matrix with a row for each view, and zeros on its diagonal.
#[derive(Clone)]
pub(super) struct Design(pub Matrix);

impl Design {
    /// The user's matrix once it is checked, or else a weight of 1 for every pair.
    pub fn new(given: Option<&Matrix>, views: usize) -> Result<Self> {
        let Some(given) = given else {
            return Ok(Self(Matrix::from_fn(views, views, |i, j| f64::from(i != j))));
        };
        let (rows, columns) = (given.rows(), given.columns());
        ensure!(
            (rows, columns) == (views, views),
            "the design is {rows} x {columns}, but must be {views} x {views}: a row and a column for each view, outcomes included"
        );
        given.check_symmetric().map_err(|cause| Error::from(cause).within("the design"))?;
        let weight = |i: usize, j: usize| if i == j { 0.0 } else { given[(i.max(j), i.min(j))] };
        let design = Self(Matrix::from_fn(views, views, weight));
        for (i, j, weight) in design.pairs() {
            ensure!(
                weight >= 0.0,
                "the design gives views {} and {} the weight {weight}, but no weight may be negative",
                i + 1,
                j + 1
            );
        }
        for view in 0..views {
            ensure!(
                design.0.column(view).iter().any(|&weight| weight > 0.0),
                "the design links view {} to no other, so nothing would determine its weights",
                view + 1
            );
        }
        let largest = design.pairs().map(|(.., weight)| weight).fold(0.0, f64::max);
        ensure!(
            LARGEST.contains(&largest),
            "the design's largest weight is {largest:?}, but must be from {} to {}; multiply them all by one number",
            LARGEST.start(),
            LARGEST.end()
        );
        Ok(design)
    }

    /// Each pair of views i < j, with its weight.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.0.rows()).flat_map(move |j| (0..j).map(move |i| (i, j, self.0[(i, j)])))
    }

    /// The same, with weights that add up to 1.
    pub fn shares(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let total: f64 = self.pairs().map(|(.., weight)| weight).sum();
        self.pairs().map(move |(i, j, weight)| (i, j, weight / total))
    }

    pub fn is_uniform(&self) -> bool {
        self.pairs().all(|(.., weight)| weight == 1.0)
    }

    /// The weighted mean of the `correlations` between the views.
    pub fn mean(&self, correlations: &Matrix) -> f64 {
        self.shares().map(|(i, j, share)| share * correlations[(i, j)]).sum()
    }
}
