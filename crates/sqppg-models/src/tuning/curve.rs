//! Held-out fit against the count, and the rule of one standard error (Breiman et al., 1984).

use std::fmt;

use serde::Serialize;
use sqppg::Matrix;

use crate::error::{Result, ensure};

/// What held-out samples are judged by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// The share of their sum of squares that the components span.
    SpannedVariance,
    /// The share of it that their scores predict, by regressions fitted to the training samples.
    PredictedVariance,
    /// The mean correlation between the views' scores.
    Correlation,
}

impl Measure {
    /// A phrase such as `mean correlation`.
    pub fn name(self) -> &'static str {
        match self {
            Self::SpannedVariance => "spanned variance",
            Self::PredictedVariance => "predicted variance",
            Self::Correlation => "mean correlation",
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The held-out fits that chose a count. The best of them is flattered by being the best, so they
/// are no estimate of the fit to new samples.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tuning {
    /// What `held_out` is.
    pub measure: Measure,
    /// By rising count.
    pub points: Vec<TuningPoint>,
    /// Which of them was chosen, from 0: the first whose `held_out` plus `error` reaches the best.
    pub chosen: usize,
}

/// The held-out fit at one count.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TuningPoint {
    /// Variables per component, over all the views that are no outcome.
    pub nonzeros: usize,
    /// The measure, pooled over the folds.
    pub held_out: f64,
    /// The standard error by which it may fall short of the best. For a correlation it is at most 0.02.
    pub error: f64,
}

/// For each count that every fold could fit, a row of figures per held-out sample.
pub(crate) struct Curves {
    figures: Vec<(usize, Matrix)>,
    /// The rows come unit after unit, and these are the units' sizes.
    sizes: Vec<usize>,
}

/// One measure at each count.
pub(crate) struct Curve {
    measure: Measure,
    means: Vec<f64>,
    errors: Vec<f64>,
    pub chosen: usize,
}

impl Curves {
    pub fn pool(
        counts: &[usize],
        by_fold: &[Vec<Option<Matrix>>],
        sizes: Vec<usize>,
    ) -> Result<Self> {
        let mut figures = Vec::new();
        for (place, &count) in counts.iter().enumerate() {
            let parts: Option<Vec<&Matrix>> =
                by_fold.iter().map(|fold| fold[place].as_ref()).collect();
            let Some(parts) = parts else { continue };
            let (rows, columns) = (sizes.iter().sum(), parts[0].columns());
            let column = |j: usize| parts.iter().flat_map(move |part| part.column(j)).copied();
            let pooled =
                Matrix::from_columns(rows, columns, (0..columns).flat_map(column).collect())?;
            if pooled.check_finite().is_ok() {
                figures.push((count, pooled));
            }
        }
        ensure!(!figures.is_empty(), "no count gave components in every fold");
        Ok(Self { figures, sizes })
    }

    pub fn counts(&self) -> Vec<usize> {
        self.figures.iter().map(|(count, _)| *count).collect()
    }

    /// `terms` gives a number for each sample, whose mean is the `measure` and whose spread is its
    /// influence on it. Each count is held to the standard error of its own shortfall from the best.
    pub fn paired(&self, measure: Measure, terms: impl Fn(&Matrix) -> Vec<f64>) -> Curve {
        self.curve(measure, terms, |best, own| best - own, f64::INFINITY)
    }

    /// The same, but every count is held to the standard error of the best, which is wider, or to the
    /// `widest` error if that is less.
    pub fn unpaired(
        &self,
        measure: Measure,
        terms: impl Fn(&Matrix) -> Vec<f64>,
        widest: f64,
    ) -> Curve {
        self.curve(measure, terms, |best, _| best, widest)
    }

    fn curve(
        &self,
        measure: Measure,
        terms: impl Fn(&Matrix) -> Vec<f64>,
        uncertain: impl Fn(f64, f64) -> f64,
        widest: f64,
    ) -> Curve {
        let terms: Vec<Vec<f64>> = self.figures.iter().map(|(_, figures)| terms(figures)).collect();
        let means: Vec<f64> = terms.iter().map(|terms| mean(terms)).collect();
        let best = (0..means.len()).max_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap_or(0);
        let error = |own: &Vec<f64>| {
            let pairs = terms[best].iter().zip(own);
            self.standard_error(
                &pairs.map(|(&best, &own)| uncertain(best, own)).collect::<Vec<_>>(),
            )
        };
        let errors: Vec<f64> = terms.iter().map(|own| error(own).min(widest)).collect();
        let chosen = (0..best).find(|&k| means[k] + errors[k] >= means[best]).unwrap_or(best);
        Curve { measure, means, errors, chosen }
    }

    /// Of the mean of `terms`, where only different units are independent.
    fn standard_error(&self, terms: &[f64]) -> f64 {
        let (centre, units) = (mean(terms), self.sizes.len() as f64);
        let mut deviations = terms.iter().map(|term| term - centre);
        let of_unit = |&size: &usize| deviations.by_ref().take(size).sum::<f64>().powi(2);
        let squares: f64 = self.sizes.iter().map(of_unit).sum();
        (squares * units / (units - 1.0)).sqrt() / terms.len() as f64
    }
}

impl Curve {
    /// With these `totals` of variables per component.
    pub fn summary(&self, totals: impl Iterator<Item = usize>) -> Tuning {
        let point = |(k, nonzeros)| TuningPoint {
            nonzeros,
            held_out: self.means[k],
            error: self.errors[k],
        };
        Tuning {
            measure: self.measure,
            points: totals.enumerate().map(point).collect(),
            chosen: self.chosen,
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curves(terms: [[f64; 4]; 3], sizes: Vec<usize>) -> Curves {
        let fold = terms.map(|terms| Matrix::from_columns(4, 1, terms.to_vec()).ok()).to_vec();
        Curves::pool(&[2, 3, 5], &[fold], sizes).unwrap()
    }

    #[test]
    fn pairing_cancels_what_the_counts_share() {
        // The best has the mean 5 and the standard error √3. The others fall short by 1 ± 0 and ½ ± ½.
        let terms = [[1.0, 1.0, 7.0, 7.0], [2.0, 2.0, 8.0, 6.0], [2.0, 2.0, 8.0, 8.0]];
        let (curves, own) =
            (curves(terms, vec![1; 4]), |figures: &Matrix| figures.values().to_vec());
        let paired = curves.paired(Measure::Correlation, own);
        assert_eq!((paired.chosen, paired.errors), (1, vec![0.0, 0.5, 0.0]));
        let unpaired = curves.unpaired(Measure::Correlation, own, f64::INFINITY);
        assert_eq!(unpaired.chosen, 0);
        assert!((unpaired.errors[0] - 3.0_f64.sqrt()).abs() < 1e-12);
        assert_eq!(curves.unpaired(Measure::Correlation, own, 0.75).chosen, 1);
    }

    #[test]
    fn replicates_count_once_in_the_standard_error() {
        let terms = [2.0, 2.0, 8.0, 8.0];
        assert_eq!(curves([terms; 3], vec![2, 2]).standard_error(&terms), 3.0);
    }
}
