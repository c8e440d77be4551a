//! Choosing the variables directly, by the truncated power method (Yuan and Zhang, 2013).
//!
//! Each component is sought in S with the earlier scores regressed out, so it is the adjusted
//! variance that is made large. The number of variables is halved step by step, which finds better
//! sets than cutting to the target at once. Each component keeps the best of several starts.

use sqppg::Matrix;
use sqppg_linalg::SymmetricOperator;
use sqppg_linalg::decompose::orthonormalize;
use sqppg_linalg::vector::{axpy, dot, max_norm, norm, scale};

use crate::selection::{CANCELLED, Request, gather, heavier_sign, largest, scatter};
use crate::solution::nonzeros;
use crate::spectrum::image;

/// Steps from one start. Halving takes at most 30, and settling a few.
const MOST_STEPS: usize = 100;

/// A step or a start must add this share to the variance to count as better.
const GAIN: f64 = 1e-4;

/// Orthonormal columns with the counts of the `request`, if there are any.
pub(super) fn select(covariance: &dyn SymmetricOperator, request: &Request<'_>) -> Option<Matrix> {
    let (rows, columns) = (covariance.dimension(), request.counts.len());
    if request.penalty.shared && columns > 1 {
        return select_shared(covariance, request);
    }
    let mut search = Search {
        covariance,
        count: 0,
        nonnegative: request.penalty.nonnegative,
        found: Vec::new(),
        in_use: vec![false; rows],
        explained: Vec::new(),
    };
    for (j, &count) in request.counts.iter().enumerate() {
        search.count = count.min(rows);
        let given = request.starts.iter().map(|start| start.column(j).to_vec());
        let ends = given.chain(request.random(j, rows)).filter_map(|start| search.next(&start));
        let x = best(ends)?;
        search.accept(x);
    }
    Matrix::from_columns(rows, columns, search.found.concat()).ok()
}

/// Of points with their variances, the first that no later one clearly beats.
fn best<T>(ends: impl Iterator<Item = (f64, T)>) -> Option<T> {
    let better =
        |best: (f64, T), end: (f64, T)| if end.0 > (1.0 + GAIN) * best.0 { end } else { best };
    ends.reduce(better).map(|(_, x)| x)
}

struct Search<'a> {
    covariance: &'a dyn SymmetricOperator,
    count: usize,
    nonnegative: bool,
    found: Vec<Vec<f64>>,
    /// Whether each variable is in a component so far.
    in_use: Vec<bool>,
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

    fn accept(&mut self, x: Vec<f64>) {
        let mut pull = self.pull(&x);
        let variance = dot(&x, &pull);
        scale(if variance > 0.0 { variance.sqrt().recip() } else { 0.0 }, &mut pull);
        self.explained.push(pull);
        self.in_use.iter_mut().zip(&x).for_each(|(in_use, x)| *in_use |= *x != 0.0);
        self.found.push(x);
    }

    /// The next component from this `start`, after its adjusted variance.
    fn next(&self, start: &[f64]) -> Option<(f64, Vec<f64>)> {
        let taken = |i: usize| self.nonnegative && self.in_use[i];
        let mut open: Vec<usize> = (0..start.len()).filter(|&i| !taken(i)).collect();
        let (mut pull, mut keep) = (self.pull(start), nonzeros(start).min(open.len()));
        scale(heavier_sign(&pull), &mut pull);
        let mut best: Option<(f64, Vec<f64>)> = None;
        for _ in 0..MOST_STEPS {
            keep = (keep / 2).max(self.count);
            let x = self.truncate(&pull, &mut open, keep)?;
            pull = self.pull(&x);
            let variance = dot(&x, &pull);
            if best.as_ref().is_some_and(|best| variance <= (1.0 + GAIN) * best.0) {
                break;
            }
            best = (keep == self.count).then_some((variance, x));
        }
        best
    }

    /// The unit vector nearest to `pull` on its `keep` largest open entries that is orthogonal to
    /// the earlier components. A variable that orthogonality cancels is closed, and replaced.
    fn truncate(&self, pull: &[f64], open: &mut Vec<usize>, keep: usize) -> Option<Vec<f64>> {
        let size = |i: usize| if self.nonnegative { pull[i] } else { pull[i].abs() };
        loop {
            let support = largest(open, keep, size).to_vec();
            let mut part = gather(pull, &support);
            if self.nonnegative {
                part.iter_mut().for_each(|x| *x = x.max(0.0));
            }
            let least = CANCELLED * max_norm(&part);
            let mut basis: Vec<Vec<f64>> = Vec::new();
            for mut earlier in self.found.iter().map(|x| gather(x, &support)) {
                basis.iter().for_each(|b| axpy(-dot(b, &earlier), b, &mut earlier));
                let length = norm(&earlier);
                if length > CANCELLED {
                    scale(length.recip(), &mut earlier);
                    axpy(-dot(&earlier, &part), &earlier, &mut part);
                    basis.push(earlier);
                }
            }
            match (0..support.len()).find(|&k| part[k].abs() <= least && self.in_use[support[k]]) {
                Some(k) if open.len() > self.count => _ = open.swap_remove(k),
                _ => {
                    let length = norm(&part);
                    scale(length.recip(), &mut part);
                    return (length > least).then(|| scatter(&part, &support, pull.len()));
                }
            }
        }
    }
}

/// The same method on whole rows.
fn select_shared(covariance: &dyn SymmetricOperator, request: &Request<'_>) -> Option<Matrix> {
    let (rows, columns) = (covariance.dimension(), request.counts.len());
    let count = request.counts[0].min(rows);
    if count < columns {
        return None;
    }
    let given = request.starts.iter().map(|&start| start.clone());
    let random = request.random(0, rows * columns);
    let random = random.filter_map(|values| Matrix::from_columns(rows, columns, values).ok());
    best(given.chain(random).map(|start| shared(covariance, start, count)))
}

/// The components on `count` rows that are reached from `x`, after their variance.
fn shared(covariance: &dyn SymmetricOperator, mut x: Matrix, count: usize) -> (f64, Matrix) {
    let (rows, columns) = (x.rows(), x.columns());
    let (mut keep, mut variance) = (usize::MAX, 0.0);
    let mut indices: Vec<usize> = (0..rows).collect();
    for _ in 0..MOST_STEPS {
        let pull = image(covariance, &x);
        if keep == count {
            let before = std::mem::replace(&mut variance, dot(x.values(), pull.values()));
            if variance <= (1.0 + GAIN) * before {
                break;
            }
        }
        keep = (keep.min(rows) / 2).max(count);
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
    (variance, x)
}
