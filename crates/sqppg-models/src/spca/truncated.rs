//! Choosing the variables directly, by the truncated power method (Yuan and Zhang, 2013).
//!
//! Each component is sought in S with the earlier scores regressed out, so it is the adjusted
//! variance that is made large. The number of variables is halved step by step, which finds better
//! sets than cutting to the target at once.

use sqppg::Matrix;
use sqppg_linalg::SymmetricOperator;
use sqppg_linalg::decompose::orthonormalize;
use sqppg_linalg::vector::{axpy, dot, max_norm, norm, scale};

use crate::Penalty;
use crate::spectrum::image;

const MOST_STEPS: usize = 100;

/// An entry this small beside the largest has been cancelled by the constraints.
const CANCELLED: f64 = 1e-9;

/// Orthonormal columns of `count` nonzeros each, found from `start`, if there are any.
pub(super) fn select(
    covariance: &dyn SymmetricOperator,
    start: &Matrix,
    count: usize,
    penalty: Penalty,
) -> Option<Matrix> {
    if penalty.shared && start.columns() > 1 {
        return shared(covariance, start, count);
    }
    let mut search = Search {
        covariance,
        count,
        nonnegative: penalty.nonnegative,
        found: Vec::new(),
        explained: Vec::new(),
    };
    for j in 0..start.columns() {
        let x = search.next(start.column(j))?;
        let mut pull = search.pull(&x);
        let variance = dot(&x, &pull);
        scale(if variance > 0.0 { variance.sqrt().recip() } else { 0.0 }, &mut pull);
        search.explained.push(pull);
        search.found.push(x);
    }
    Matrix::from_columns(start.rows(), start.columns(), search.found.concat()).ok()
}

struct Search<'a> {
    covariance: &'a dyn SymmetricOperator,
    count: usize,
    nonnegative: bool,
    found: Vec<Vec<f64>>,
    /// The vectors q for which S − Σqqᵀ is the covariance that the scores so far leave.
    explained: Vec<Vec<f64>>,
}

impl Search<'_> {
    fn pull(&self, x: &[f64]) -> Vec<f64> {
        let mut pull = vec![0.0; x.len()];
        self.covariance.apply(x, &mut pull);
        self.explained.iter().for_each(|q| axpy(-dot(q, x), q, &mut pull));
        pull
    }

    fn next(&self, start: &[f64]) -> Option<Vec<f64>> {
        let taken = |i: usize| self.nonnegative && self.found.iter().any(|x| x[i] != 0.0);
        let mut open: Vec<usize> = (0..start.len()).filter(|&i| !taken(i)).collect();
        let (mut pull, mut keep) = (self.pull(start), open.len());
        if pull.iter().map(|x| x * x.abs()).sum::<f64>() < 0.0 {
            scale(-1.0, &mut pull);
        }
        let mut best: Option<(f64, Vec<f64>)> = None;
        for _ in 0..MOST_STEPS {
            keep = (keep / 2).max(self.count);
            let x = self.truncate(&pull, &mut open, keep)?;
            pull = self.pull(&x);
            let variance = dot(&x, &pull);
            if best.as_ref().is_some_and(|best| variance <= (1.0 + 1e-4) * best.0) {
                break;
            }
            best = (keep == self.count).then_some((variance, x));
        }
        best.map(|best| best.1)
    }

    /// The unit vector nearest to `pull` on its `keep` largest open entries that is orthogonal to
    /// the earlier components. A variable that orthogonality cancels is closed, and replaced.
    fn truncate(&self, pull: &[f64], open: &mut Vec<usize>, keep: usize) -> Option<Vec<f64>> {
        let size = |i: usize| if self.nonnegative { pull[i] } else { pull[i].abs() };
        loop {
            let support = largest(open, keep, size).to_vec();
            let gather = |whole: &[f64]| support.iter().map(|&i| whole[i]).collect::<Vec<f64>>();
            let mut part = gather(pull);
            if self.nonnegative {
                part.iter_mut().for_each(|x| *x = x.max(0.0));
            }
            let least = CANCELLED * max_norm(&part);
            let mut basis: Vec<Vec<f64>> = Vec::new();
            for mut earlier in self.found.iter().map(|x| gather(x)) {
                basis.iter().for_each(|b| axpy(-dot(b, &earlier), b, &mut earlier));
                let length = norm(&earlier);
                if length > CANCELLED {
                    scale(length.recip(), &mut earlier);
                    axpy(-dot(&earlier, &part), &earlier, &mut part);
                    basis.push(earlier);
                }
            }
            let in_use = |i: usize| self.found.iter().any(|x| x[i] != 0.0);
            match (0..support.len()).find(|&k| part[k].abs() <= least && in_use(support[k])) {
                Some(k) if open.len() > self.count => _ = open.swap_remove(k),
                _ => {
                    let (mut x, length) = (vec![0.0; pull.len()], norm(&part));
                    support.iter().zip(part).for_each(|(&i, value)| x[i] = value / length);
                    return (length > least).then_some(x);
                }
            }
        }
    }
}

/// Moves the `keep` indices of the largest `size` to the front, and returns them.
fn largest(indices: &mut [usize], keep: usize, size: impl Fn(usize) -> f64) -> &[usize] {
    if keep < indices.len() {
        indices.select_nth_unstable_by(keep, |&a, &b| size(b).total_cmp(&size(a)).then(a.cmp(&b)));
    }
    &indices[..keep.min(indices.len())]
}

/// The same method on whole rows.
fn shared(covariance: &dyn SymmetricOperator, start: &Matrix, count: usize) -> Option<Matrix> {
    let (rows, columns) = (start.rows(), start.columns());
    if count < columns {
        return None;
    }
    let (mut x, mut keep, mut variance) = (start.clone(), rows, 0.0);
    let mut indices: Vec<usize> = (0..rows).collect();
    for _ in 0..MOST_STEPS {
        let pull = image(covariance, &x);
        if keep == count {
            let before = std::mem::replace(&mut variance, dot(x.values(), pull.values()));
            if variance <= (1.0 + 1e-4) * before {
                break;
            }
        }
        keep = (keep / 2).max(count);
        // A row's share in the span of SX, weighted as the variance is.
        let weights: Vec<f64> =
            (0..columns).map(|j| norm(pull.column(j)).max(f64::MIN_POSITIVE)).collect();
        let sizes: Vec<f64> = (0..rows)
            .map(|i| (0..columns).map(|j| pull[(i, j)].powi(2) / weights[j]).sum())
            .collect();
        let support = largest(&mut indices, keep, |i| sizes[i]);
        let part =
            orthonormalize(Matrix::from_fn(keep, columns, |k, j| pull[(support[k], j)]).as_faer());
        x = Matrix::zeros(rows, columns);
        (0..columns).for_each(|j| {
            support.iter().zip(part.column(j)).for_each(|(&i, &value)| x[(i, j)] = value)
        });
    }
    Some(x)
}
