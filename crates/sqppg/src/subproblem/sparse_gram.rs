//! The lower triangle of D·A·diag(w)·Aᵀ·D for a sparse A.

use sqppg_linalg::SparseMatrix;

/// A variable in more constraints than this, and in far more than most, would fill the matrix.
/// It is left out, and CG makes up for it with about one step.
const LONG_COLUMN: usize = 50;

/// With more left out than this, their diagonal is a better guide for CG than their absence.
const FEW_LEFT_OUT: usize = 20;

#[derive(Default)]
pub(super) struct SparseGram(Option<Plan>);

/// Everything that depends on the pattern of A alone.
struct Plan {
    pattern: SparseMatrix,
    /// Aᵀ without its long rows, holding for each entry its position among A's values.
    by_variable: SparseMatrix,
    left_out: Vec<bool>,
    left_out_count: usize,
    gram: SparseMatrix,
    row: Vec<f64>,
}

impl Plan {
    fn new(jacobian: &SparseMatrix) -> Option<Self> {
        let (m, n) = (jacobian.rows(), jacobian.columns());
        let mut counts = vec![0_usize; n];
        jacobian.entries().for_each(|(_, k, _)| counts[k] += 1);
        let limit = longest_column(&counts, jacobian.values().len());
        let left_out: Vec<bool> = counts.iter().map(|&count| count > limit).collect();
        let kept = jacobian.entries().enumerate().filter(|(_, entry)| !left_out[entry.1]);
        let by_variable = SparseMatrix::from_entries(
            n,
            m,
            kept.map(|(position, (i, k, _))| (k, i, position as f64)),
        )
        .ok()?;

        let (mut starts, mut indices, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; m]);
        for i in 0..m {
            for &j in jacobian.row(i).0.iter().flat_map(|&k| by_variable.row(k as usize).0) {
                if (j as usize) < i && std::mem::replace(&mut seen[j as usize], i) != i {
                    indices.push(j);
                }
            }
            indices[starts[i]..].sort_unstable();
            indices.push(i as u32);
            starts.push(indices.len());
        }
        let values = vec![0.0; indices.len()];
        let gram = SparseMatrix::from_compressed_rows(m, starts, indices, values).ok()?;
        let left_out_count = left_out.iter().filter(|&&out| out).count();
        Some(Self {
            pattern: jacobian.clone(),
            by_variable,
            left_out,
            left_out_count,
            gram,
            row: vec![0.0; m],
        })
    }
}

/// The longest column to keep, so that forming the matrix costs a bounded multiple of reading A.
fn longest_column(counts: &[usize], entries: usize) -> usize {
    let mut sorted = counts.to_vec();
    sorted.sort_unstable();
    let mut budget = 200 * entries + 1_000_000;
    let affordable = sorted.iter().take_while(|&&count| {
        budget.checked_sub(count * count).map(|left| budget = left).is_some()
    });
    let longest = affordable.last().copied().unwrap_or(0);
    longest.min(LONG_COLUMN.max(5 * sorted[sorted.len() / 2]))
}

impl SparseGram {
    /// The matrix plus diag(`give`), and whether no variable was left out of it.
    pub fn form(
        &mut self,
        jacobian: &SparseMatrix,
        weights: &[f64],
        scales: &[f64],
        give: &[f64],
    ) -> Option<(&SparseMatrix, bool)> {
        if !self.0.as_ref().is_some_and(|plan| plan.pattern.has_pattern_of(jacobian)) {
            self.0 = Plan::new(jacobian);
        }
        let Plan { by_variable, left_out, left_out_count, gram, row, .. } = self.0.as_mut()?;
        let kept_diagonal = if *left_out_count > FEW_LEFT_OUT { 1.0 } else { 1e-6 };
        let mut next = 0;
        for i in 0..jacobian.rows() {
            let (variables, values) = jacobian.row(i);
            for (k, value) in variables
                .iter()
                .map(|&k| k as usize)
                .zip(values)
                .filter(|&(k, _)| weights[k] != 0.0)
            {
                if left_out[k] {
                    row[i] += kept_diagonal * weights[k] * value * value;
                }
                let (others, positions) = by_variable.row(k);
                for (&j, &position) in
                    others.iter().zip(positions).take_while(|&(&j, _)| j as usize <= i)
                {
                    row[j as usize] += value * weights[k] * jacobian.values()[position as usize];
                }
            }
            for slot in 0..gram.row(i).0.len() {
                let j = gram.row(i).0[slot] as usize;
                gram.values_mut()[next] = std::mem::take(&mut row[j]) * scales[i] * scales[j];
                next += 1;
            }
            gram.values_mut()[next - 1] += give[i];
        }
        Some((gram, *left_out_count == 0))
    }
}
