use crate::SparseMatrix;

/// A sparse symmetric matrix that is filled entry by entry, again and again.
///
/// It keeps every position that it has ever been given, and the whole diagonal. So its pattern soon
/// stops changing, and filling it then neither sorts nor allocates.
///
/// ```
/// use sqppg_linalg::SymmetricEntries;
///
/// let mut matrix = SymmetricEntries::new(2);
/// matrix.add(0, 1, 3.0);
/// matrix.add(1, 1, 2.0);
/// assert!(matrix.finish(), "the pattern has grown");
/// assert_eq!((matrix.lower().get(1, 0), matrix.lower().get(1, 1)), (3.0, 2.0));
/// ```
#[derive(Clone, Debug)]
pub struct SymmetricEntries {
    lower: SparseMatrix,
    /// Entries at new positions, until `finish`.
    pending: Vec<(u32, u32, f64)>,
    /// The position after that of the last entry. Entries usually come in order.
    next: usize,
}

impl SymmetricEntries {
    /// A zero matrix of this order, which must fit in 32 bits.
    pub fn new(order: usize) -> Self {
        Self { lower: SparseMatrix::zero_diagonal(order), pending: Vec::new(), next: 0 }
    }

    /// Adds `value` at (i, j), and so at (j, i) too. Give each such pair once, in either order.
    ///
    /// Like indexing a slice, it panics if an index is not below the order.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let (row, column) = (i.max(j), i.min(j) as u32);
        let range = self.lower.starts()[row]..self.lower.starts()[row + 1];
        let indices = self.lower.indices();
        let position = if range.contains(&self.next) && indices[self.next] == column {
            self.next
        } else if i == j {
            range.end - 1
        } else if let Ok(offset) = indices[range.clone()].binary_search(&column) {
            range.start + offset
        } else {
            return self.pending.push((row as u32, column, value));
        };
        self.lower.values_mut()[position] += value;
        self.next = position + 1;
    }

    /// Adds `factor` times a symmetric matrix that is given in full, row after row. Only the nonzero
    /// entries of its lower triangle are read. A smaller matrix goes to the first rows and columns.
    pub fn add_dense(&mut self, factor: f64, values: &[f64]) {
        let order = values.len().isqrt();
        assert_eq!(values.len(), order * order);
        for i in 0..order {
            for (j, &value) in values[i * order..][..=i].iter().enumerate() {
                if value != 0.0 {
                    self.add(i, j, factor * value);
                }
            }
        }
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        self.lower.values_mut().fill(0.0);
        self.pending.clear();
        self.next = 0;
    }

    /// Takes in the entries at new positions, and says whether there were any.
    pub fn finish(&mut self) -> bool {
        if self.pending.is_empty() {
            return false;
        }
        self.lower = self.lower.with_more_entries(&std::mem::take(&mut self.pending));
        true
    }

    /// The lower triangle, as of the last [`finish`](Self::finish).
    pub fn lower(&self) -> &SparseMatrix {
        &self.lower
    }

    /// The entry at (i, i), for writing.
    #[inline]
    pub fn diagonal_mut(&mut self, i: usize) -> &mut f64 {
        let position = self.lower.starts()[i + 1] - 1;
        &mut self.lower.values_mut()[position]
    }
}
